"""Columns for small tables: two signals, a temperature, lost rows and time stamps."""

import datetime

import numpy as np

ROWS = 200
N = np.arange(ROWS)
_RANDOM = np.random.default_rng(6)
POWER, OTHER = _RANDOM.uniform(0.2, 3, (2, ROWS)).round(4)
HEAT = _RANDOM.uniform(22, 24, ROWS).round(1)
LOST = np.isin(N, (0, 70, 71, 199))
MOMENTS = [datetime.datetime(2023, 12, 31, 23, 58, 30) + datetime.timedelta(0, int(n)) for n in N]


def gapped(values):
    return np.where(LOST, np.nan, values)


def stamps(spelling):
    return [f"{at:{spelling}}" for at in MOMENTS]
