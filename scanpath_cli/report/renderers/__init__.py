"""Each turns blocks or a drawing into one format, and knows nothing of plans."""
