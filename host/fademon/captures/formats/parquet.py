"""Parquet, through pyarrow, which is an extra."""

from __future__ import annotations

import warnings
from typing import Any

from fademon.captures.columns.header_keys import names_unit
from fademon.captures.formats.libraries import check_size, missing_library
from fademon.captures.formats.parts import frame_part, read_parts, with_units
from fademon.captures.recording import Recording, SourceFile, refusing_damage

MAGIC = b"PAR1\x15"  # with the start of the first header, since text may start with PAR1

_REQUIREMENT = "pyarrow>=19.0.1"
_VALUE_BYTES = 8


def read_parquet(source: SourceFile) -> Recording:
    """The chosen column. An index that pandas saved is an index again."""
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise missing_library("Parquet", _REQUIREMENT) from error
    with refusing_damage("Parquet"), warnings.catch_warnings(action="ignore"):
        file = pyarrow.parquet.ParquetFile(
            source.file, pre_buffer=False, page_checksum_verification=True
        )
        facts = file.metadata
        groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
        size_bytes = max(
            sum(group.total_byte_size for group in groups),  # runs of one value stay packed in this
            sum(group.num_rows for group in groups) * facts.num_columns * _VALUE_BYTES,
        )
        check_size(size_bytes, "it unpacks to", "save fewer columns, or save them as HDF5")
        table = file.read(use_threads=False)
        table.validate(full=True)
        if table.num_rows != facts.num_rows:
            raise ValueError(f"it holds {table.num_rows} of its {facts.num_rows} rows")
        frame = _with_plain_types(pyarrow, table).to_pandas(date_as_object=False, use_threads=False)
        units = {
            field.name: unit
            for field in table.schema
            for key, unit in _settings(field).items()
            if names_unit(key)
        }
        frame.columns = with_units(frame.columns, units)
        settings = {**frame.attrs, **_settings(table.schema)}
    settings = {key: value for key, value in settings.items() if isinstance(key, str)}
    return read_parts("Parquet", [frame_part("", frame, settings)], source.options)


def _settings(described: Any) -> dict[str, str]:
    pairs = (described.metadata or {}).items()
    return {key.decode(errors="replace"): value.decode(errors="replace") for key, value in pairs}


def _with_plain_types(pyarrow: Any, table: Any) -> Any:
    """pandas would make Python objects of decimals and of times of day."""
    for place, field in enumerate(table.schema):
        column = table.column(place)
        if pyarrow.types.is_decimal(field.type):
            column = column.cast(pyarrow.float64())
        elif pyarrow.types.is_time(field.type):
            column = column.cast(pyarrow.time64("ns")).cast("int64").cast(pyarrow.duration("ns"))
        else:
            continue
        table = table.set_column(place, field.with_type(column.type), column)
    return table
