"""The host's TOML configuration. docs/reference/host.md lists the keys."""

from __future__ import annotations

import math
import os
import typing
from pathlib import Path
from typing import Annotated, Any, Self

import platformdirs
from pydantic import Field, ValidationError, model_validator

from fademon.alarms import Delivery, RuleTables
from fademon.alarms.config import ConfigSection
from fademon.monitor.storage.schema import TIERS
from fademon_protocol.errors import InputError
from fademon_protocol.toml_tables import read_toml, suggest

DEFAULT_WEB_PORT = 8000

_TRACE_BYTES_A_SECOND = 9000  # the most on disk: noise, in blocks that fill pages badly
_LEAST_TRACE_S = 15.0  # or an alarm would find the time before it gone


def default_data_dir() -> Path:
    """The folder for history where none is given: FADEMON_DATA_DIR, or the system's usual one."""
    return Path(os.environ.get("FADEMON_DATA_DIR") or platformdirs.user_data_dir("fademon"))


class Web(ConfigSection):
    """The `[web]` table: where the server listens, and the token that it asks for."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=DEFAULT_WEB_PORT, ge=0, le=65535)
    token: str | None = Field(default=None, repr=False)


class Overview(ConfigSection):
    """The `[overview]` table: the window and threshold of each link's headline statistics."""

    window_s: float = Field(default=10.0, gt=0, le=600)
    threshold_db: float = Field(default=-3.0, ge=-60, le=20)


class Metrics(ConfigSection):
    """The `[metrics]` table: the thresholds and packet lengths that `/metrics` covers.

    The overview's threshold is covered too, whether it is listed or not.
    """

    thresholds_db: tuple[Annotated[float, Field(ge=-60, le=20)], ...] = Field(
        default=(-3.0, -6.0, -10.0), max_length=16
    )
    packets_s: tuple[Annotated[float, Field(gt=0, le=600)], ...] = Field(
        default=(0.001, 0.01), max_length=16
    )


class Retention(ConfigSection):
    """The `[retention]` table: how long each resolution of history is kept.

    A named run keeps every resolution until it is deleted.
    """

    block_hours: float = Field(default=3.0, gt=0, le=1e6)
    minute_days: float = Field(default=7.0, gt=0, le=1e5)
    hour_days: float | None = Field(default=None, gt=0, le=1e5)  # None: for good
    trace_hours: float | None = Field(default=None, gt=0, le=1e6)  # None: as long as blocks
    trace_disk_share: float = Field(default=0.1, gt=0, le=1)

    @model_validator(mode="after")
    def _coarser_lasts_longer(self) -> Self:
        if not self.block_hours / 24 <= self.minute_days <= (self.hour_days or self.minute_days):
            raise ValueError("keep minutes at least as long as blocks, and hours as minutes")
        return self

    def kept_s(self) -> dict[int, float]:
        """How many seconds each tier is kept for.

        A tier that has no key goes with the finer one.
        """
        blocks, minutes = self.block_hours * 3600, self.minute_days * 86400
        hours = (self.hour_days or math.inf) * 86400
        return dict(zip(TIERS, (blocks, blocks, minutes, minutes, hours, hours), strict=True))

    def trace_kept_s(self, disk_bytes: float, links: int) -> float:
        """How many seconds of each link's latest trace are kept, on a disk of that size."""
        fitting_s = self.trace_disk_share * disk_bytes / max(links, 1) / _TRACE_BYTES_A_SECOND
        return max(min((self.trace_hours or self.block_hours) * 3600, fitting_s), _LEAST_TRACE_S)


class HostConfig(ConfigSection):
    """The host's whole configuration, with every default filled in."""

    boards: tuple[str, ...] = ()
    data_dir: Path = Field(default_factory=default_data_dir)
    web: Web = Web()
    overview: Overview = Overview()
    metrics: Metrics = Metrics()
    retention: Retention = Retention()
    rules: RuleTables = ()
    delivery: Delivery = Delivery()


def read_config(path: Path) -> HostConfig:
    """The configuration in a TOML file. Raises InputError, naming the key that is wrong.

    A relative `data_dir` starts from the file's own folder.
    """
    table = read_toml(path)
    try:
        config = HostConfig.model_validate(table)
        data_dir = path.parent / config.data_dir.expanduser()
    except ValidationError as error:
        raise InputError(f"{path}: {_first_problem(error)}") from None
    except (RuntimeError, ValueError):
        raise InputError(f"{path}: data_dir names an unknown home: write it in full") from None
    return config.model_copy(update={"data_dir": data_dir}) if "data_dir" in table else config


def _first_problem(error: ValidationError) -> str:
    # A mistyped key often causes the other problems, so it comes first.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    *section, last = problem["loc"]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] != "extra_forbidden":
        return f"{key!r}: {problem['msg'].removeprefix('Value error, ')}"
    return f"there is no key {key!r}; {suggest(str(last), _keys_of(section))}"


def _keys_of(section: list[str | int]) -> list[str]:
    kind: Any = HostConfig
    for part in section:
        is_index = isinstance(part, int)
        kind = typing.get_args(kind)[0] if is_index else kind.model_fields[part].annotation
    return list(kind.model_fields)
