"""MATLAB's tables, timetables, datetimes, durations and strings, from v7 and v7.3 files alike."""

from __future__ import annotations

import json
import posixpath
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fademon.captures.channels import listing
from fademon.captures.formats.libraries import (
    check_size,
    on_disk,
    require_library,
    run_isolated,
    scratch_folder,
)
from fademon.captures.formats.parts import Part, frame_part, read_parts, with_units
from fademon.captures.formats.variables import (
    Metadata,
    Variable,
    in_memory,
    inherited,
    read_variables,
)
from fademon.captures.recording import Recording, SourceFile
from fademon_protocol.errors import InputError

CLASSES = ("table", "timetable", "datetime", "duration", "string")


@dataclass
class Workspace:
    """What a MATLAB file holds, as far as it can be told without mat-io."""

    variables: list[Variable] = field(default_factory=list)
    settings: dict[str, dict[str, object]] = field(default_factory=dict)  # by structure
    objects: list[str] = field(default_factory=list)  # the paths of those of CLASSES
    unpacked_bytes: int = 0  # at least as many as mat-io would load
    warnings: list[str] = field(default_factory=list)


def read_workspace(source: SourceFile, kind: str, workspace: Workspace) -> Recording:
    """The chosen channel among a file's arrays and tables."""
    tables: list[Part] = []
    if workspace.objects:
        try:
            tables = _add_objects(workspace, _load(source, kind, workspace))
        except InputError as error:
            if not workspace.variables:
                raise
            workspace.warnings.append(f"left out {listing(workspace.objects)}, since {error}")
    variables = [
        replace(variable, settings=inherited(workspace.settings, variable.group))
        for variable in workspace.variables
    ]
    arrays = [Part("", partial(read_variables, kind, variables))] if variables or not tables else []
    recording = read_parts(kind, arrays + tables, source.options)
    recording.warnings[:0] = dict.fromkeys(workspace.warnings)
    return recording


def _load(source: SourceFile, kind: str, workspace: Workspace) -> list[tuple[list[str], Any]]:
    require_library("matio", "a MATLAB table or time", "mat-io>=1.0.2")
    size_bytes = max(source.size, workspace.unpacked_bytes)
    check_size(size_bytes, "it holds tables or times, and unpacks to", "save plain vectors")
    names = dict.fromkeys(path.partition("/")[0] for path in workspace.objects)
    with scratch_folder() as folder, on_disk(source) as path:
        run_isolated("objects.py", kind, size_bytes, path, folder / "objects.npz", *names)
        with np.load(folder / "objects.npz", allow_pickle=False) as arrays:
            listed = json.loads(arrays["listed"].item())
            return [(facts, arrays[str(at)]) for at, facts in enumerate(listed)]


def _add_objects(workspace: Workspace, loaded: Sequence[tuple[list[str], Any]]) -> list[Part]:
    """Times and strings join the workspace's arrays and settings. Each table is a part."""
    tables = defaultdict(list)
    for (path, role, column, unit), values in loaded:
        group, leaf = posixpath.split(path)
        if role in ("column", "index"):
            tables[path].append((role, column, unit, values))
        elif values.size > 1:
            workspace.variables.append(replace(in_memory(values, path)[0], group=group))
        elif values.size and values.dtype.kind != "M":
            is_span = values.dtype.kind == "m"
            setting = f"{values.ravel()[0] / np.timedelta64(1, 's')} s" if is_span else values
            workspace.settings.setdefault(group, {})[leaf] = setting
    return [
        _table(path, columns, inherited(workspace.settings, posixpath.dirname(path)))
        for path, columns in tables.items()
    ]


def _table(path: str, entries: Sequence[tuple[str, str, str, Any]], settings: Metadata) -> Part:
    import pandas

    frame = pandas.DataFrame({name: each for role, name, _, each in entries if role == "column"})
    frame.columns = with_units(frame.columns, {name: unit for _, name, unit, _ in entries})
    for role, name, _, values in entries:
        if role == "index":
            frame.index = pandas.Index(values, name=name)
    return frame_part(path, frame, settings)
