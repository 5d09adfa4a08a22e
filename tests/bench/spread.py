import numpy as np


def spread(values, form):
    """The median, then the quartiles, each in that format."""
    low, median, high = np.percentile(values, [25, 50, 75])
    return f"{median:{form}} ({low:{form}} to {high:{form}})"
