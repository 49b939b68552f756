"""The order that leaves the least interplay with breathing whose period and phase are not known."""
