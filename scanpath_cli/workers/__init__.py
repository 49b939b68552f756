"""Runs tasks in a process pool or on a cluster."""
