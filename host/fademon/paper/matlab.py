"""Summaries as one MATLAB file."""

from __future__ import annotations

import io
import math
import re
from typing import Any

import numpy as np
from scipy.io import savemat

from fademon.array_files import MAT_ABOUT
from fademon.figures.conditions import Conditions
from fademon.figures.flat_rows import threshold_rows
from fademon.figures.labelled import Labelled

# Every other field stays within `summary`, or `load` would hide MATLAB's mean, filter and pdf.
_VECTORS = ("threshold_db", "outage", "lcr_", "afd_")


def as_mat(labelled: Labelled, conditions: Conditions) -> bytes:
    """A struct `summary` for each record, and the fades as matrices of thresholds by records."""
    records = [
        {
            "label": label,
            "conditions": [{"name": k, "value": v[index]} for k, v in conditions.items()],
            **summary.to_dict(),
        }
        for index, (label, summary) in enumerate(labelled)
    ]
    variables: dict[str, Any] = {"summary": _converted(records)}
    by_threshold = [
        dict(
            zip(
                (each.as_asked for each in summary.thresholds), threshold_rows(summary), strict=True
            )
        )
        for _, summary in labelled
    ]
    if shared := [key for key in by_threshold[0] if all(key in own for own in by_threshold)]:
        columns = [[own[key] for key in shared] for own in by_threshold]
        for name in (name for name in columns[0][0] if name.startswith(_VECTORS)):
            variables[name] = np.array([[row[name] for row in own] for own in columns]).T
    file = io.BytesIO()
    savemat(file, variables, long_field_names=True, do_compression=True, oned_as="column")
    return MAT_ABOUT + file.getvalue()[len(MAT_ABOUT) :]  # in place of SciPy's date


def _converted(value: Any) -> Any:
    """JSON's values as MATLAB's: null is NaN, and a list of objects is a struct array."""
    if isinstance(value, dict):
        return _converted([value]) if value else np.zeros((0, 0))
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if not isinstance(value, list):
        return math.nan if value is None else value if isinstance(value, bool) else float(value)
    if value and isinstance(value[0], dict):
        names = {key: re.sub(r"\W", "_", key) for each in value for key in each}
        structs = np.empty((len(value), 1), dtype=[(name, object) for name in names.values()])
        for row, each in enumerate(value):
            for key, name in names.items():
                structs[name][row, 0] = _converted(each.get(key))
        return structs
    if value and isinstance(value[0], str):
        return np.array([_converted(each) for each in value], dtype=object)
    return np.array(value, dtype=np.float64)
