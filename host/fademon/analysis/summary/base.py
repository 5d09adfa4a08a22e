"""The base of every part of a Summary, and number types that turn NaN and infinity into null."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _interval(bounds: Any) -> list[float] | None:
    defined = bounds is not None and all(map(math.isfinite, bounds))
    return [float(bound) for bound in bounds] if defined else None


def _series(values: Any) -> list[float | None]:
    listed = np.asarray(values, dtype=np.float64).tolist()
    return [value if math.isfinite(value) else None for value in listed]


Number = Annotated[float | None, BeforeValidator(_finite)]
Bounds = Annotated[list[float] | None, BeforeValidator(_interval)]
Series = Annotated[list[float | None], BeforeValidator(_series)]


_LONGEST_LIST_PRINTED = 8


class _Abridged(str):
    __repr__ = str.__str__


class Part(BaseModel):
    """A frozen part of a Summary or of an API answer. Its fields are attributes."""

    model_config = ConfigDict(
        frozen=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,
    )

    if not TYPE_CHECKING:  # or every misspelt field would pass

        def __getattr__(self, name: str) -> Any:
            """A part that an earlier version pickled reads its newer fields as their defaults."""
            if field := type(self).model_fields.get(name):
                return field.get_default(call_default_factory=True)
            return super().__getattr__(name)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """A curve is printed as its length, so that the statistics beside it can be found."""
        for name, value in super().__repr_args__():
            is_long = isinstance(value, list) and len(value) > _LONGEST_LIST_PRINTED
            yield name, _Abridged(f"[{len(value)} values]") if is_long else value

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """As the constructor, but typed to take arrays for lists."""
        return cls(**fields)

    def to_dict(self) -> dict[str, Any]:
        """Every field as plain dictionaries, lists and numbers, with None for what is undefined."""
        return self.model_dump(mode="json")

    def to_json(self, indent: int | None = None) -> str:
        """Every field as JSON text, with null for what is undefined. `indent` is in spaces."""
        return self.model_dump_json(indent=indent)
