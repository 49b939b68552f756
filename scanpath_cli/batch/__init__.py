"""Unattended runs over many files: finding the plans, skipping finished ones, and the summary."""
