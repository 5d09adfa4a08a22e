"""Fade statistics by brute force, straight from their definitions. Shares no code with fademon."""

import itertools

import numpy as np


def faded_samples(segments, level):
    return sum(int(np.sum(np.asarray(segment, float) <= level)) for segment in segments)


def upward_crossings(segments, level):
    below = [np.asarray(segment, float) <= level for segment in segments]
    return sum(int(np.sum(faded[:-1] & ~faded[1:])) for faded in below)


def runs(segments, level):
    """Every run, as (faded, length, cut by an end of its segment)."""
    found = []
    for segment in segments:
        faded = np.asarray(segment, float) <= level
        bounds = [0, *(np.flatnonzero(faded[1:] != faded[:-1]) + 1), len(faded)]
        for start, end in itertools.pairwise(bounds):
            found.append((bool(faded[start]), int(end - start), start == 0 or end == len(faded)))
    return found


def packet_outage(segments, level, window):
    """The share of all windows that hold a faded sample; None if no window fits."""
    spoiled = windows = 0
    for segment in segments:
        if len(segment) >= window:
            so_far = np.concatenate([[0], np.cumsum(np.asarray(segment, float) <= level)])
            spoiled += int(np.sum(so_far[window:] > so_far[:-window]))
            windows += len(segment) - window + 1
    return spoiled / windows if windows else None
