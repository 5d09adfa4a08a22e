"""The statistics of a Summary, worked out from the counts and the fits."""
