"""The limits of a check of treatment records. They stand here so that --help need not load the check."""

DEFAULT_TOLERANCE_MM = 2.0
MOST_TOLERANCE_MM = 50.0
