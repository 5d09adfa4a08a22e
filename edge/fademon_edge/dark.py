"""Measures each input with no light, and keeps the result for the daemon."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from fademon_edge.atomic_write import write_whole
from fademon_edge.board.calibration import FULL_SCALE_V, read_calibration
from fademon_edge.board.identity import read_eeprom
from fademon_edge.board.registers import RATE_HZ
from fademon_edge.board.source import Source
from fademon_edge.config import Config, LinkConfig
from fademon_edge.daemon.link import chain_plan
from fademon_edge.drivers import acquire, open_source, source_name
from fademon_edge.pipeline import Pipeline
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.merge import merge
from fademon_protocol.tally import Tally

KEPT_AT = "var/lib/fademon/dark.json"
_MOST_OFFSET = 0.05  # of full scale
_LEAST_BANDWIDTH = 0.1  # of white noise's; fading light has about 0.02
_PARTS = 10  # of the measurement, whose levels show how it drifts
_AGAIN = "cover the detector, and run `fademon dark`"


@dataclass(frozen=True)
class Dark:
    """What one input reads with no light: its level, and its noise."""

    range: str
    level_v: float  # at the input, whatever the polarity
    noise_v: float  # RMS, after the filter
    slope_v_per_s: float  # RMS
    signal_path: str  # which the noise depends on
    # Versions before 0.4 kept none of the rest.
    uncertainty_v: float | None = None  # of the level, as a standard deviation
    date: str | None = None  # ISO 8601
    volts_per_count: float | None = None  # these two turn the level back into the converter's code
    offset_counts: float | None = None


def measure_dark(
    config: Config,
    links: Sequence[LinkConfig],
    seconds: float,
    force: bool = False,
    date: datetime | None = None,
) -> dict[int, Dark]:
    """Acquires for that many seconds, and gives each link's dark reading, by input number.

    Unless forced, it refuses a signal that looks like light. `date` is by default the board's,
    which has no clock that outlasts a power cut.
    """
    source = open_source(config)
    pipelines = {}
    for link in links:
        plan = chain_plan(config, replace(link, invert=False), source.formats[link.input], 0.0)
        part_s = max(seconds / _PARTS, 1 / plan.design.rate_hz)
        pipelines[link.input] = Pipeline(plan, block_s=part_s)
    tallies: dict[int, list[Tally]] = {number: [] for number in pipelines}
    for chunk in acquire(source, seconds):
        if pipeline := pipelines.get(chunk.input):
            blocks = pipeline.feed(chunk.samples, chunk.position, chunk.clipped)
            tallies[chunk.input] += [block.tally for block in blocks]
    darks = {}
    for link in links:
        rest = [block.tally for block in pipelines[link.input].flush()]
        dark = _dark_of(tallies[link.input] + rest, config, link, source)
        measured = (date or datetime.now(timezone.utc)).isoformat(timespec="seconds")
        darks[link.input] = replace(dark, date=measured)
        if not force and (sign := _sign_of_light(dark, config.filter.cutoff_hz)):
            raise FademonError(
                f"{link.name} seems to have light, as {sign}: cover the detector, "
                "or add --force if it is covered"
            )
    return darks


def keep_dark(root: Path, darks: dict[int, Dark]) -> None:
    """Stores these readings on the board under `root`. Other inputs keep their earlier ones."""
    try:
        earlier = kept_darks(root)
    except InputError:
        earlier = {}
    entries = {number: asdict(dark) for number, dark in (earlier | darks).items()}
    write_whole(root / KEPT_AT, json.dumps(entries, indent=2) + "\n")


def with_kept_dark(config: Config) -> Config:
    """The configuration, with each link's stored dark level and noise filled in.

    A link's own `dark_v` wins over the kept level.
    """
    if not (darks := kept_darks(config.root)):
        return config
    signal_path = _signal_path(config, source_name(config))
    links = (
        _darkened(config.root, link, darks.get(link.input), signal_path) for link in config.links
    )
    return replace(config, links=tuple(links))


def kept_darks(root: Path) -> dict[int, Dark]:
    """The readings that the board under `root` keeps, by input. Raises InputError if damaged."""
    path, known = root / KEPT_AT, {field.name for field in fields(Dark)}
    try:
        darks = {
            int(number): Dark(**{key: entry[key] for key in known & entry.keys()})
            for number, entry in json.loads(path.read_bytes()).items()
        }
        if all(map(_is_sound, darks.values())):
            return darks
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is unreadable or damaged: run `fademon-edge dark` again")


def _is_sound(dark: Dark) -> bool:
    numbers: list[Any] = [dark.level_v, dark.noise_v, dark.slope_v_per_s]
    if (dark.date, dark.volts_per_count) != (None, None):
        numbers += [dark.uncertainty_v, dark.offset_counts, dark.volts_per_count]
        if not (isinstance(dark.date, str) and numbers[-1] > 0):
            return False
    return math.isfinite(sum(numbers))


def _darkened(root: Path, link: LinkConfig, dark: Dark | None, signal_path: str) -> LinkConfig:
    if dark is None:
        return link
    if dark.range != link.range:
        notice = f"the dark level was measured on {dark.range}, and is not used: {_AGAIN}"
        return replace(link, dark_notice=notice)
    dark = _on_todays_scale(root, link, dark)
    if dark.signal_path == signal_path:
        link = replace(link, dark_noise_v=dark.noise_v, dark_slope_v_per_s=dark.slope_v_per_s)
    else:
        link = replace(link, dark_notice=f"the dark noise is that of {dark.signal_path}: {_AGAIN}")
    if link.dark_v is not None:
        return link
    if dark.date is None:
        notice = (
            "the dark level was measured by an earlier version, whose equaliser may have shifted "
            f"it by tens of counts, and must be measured again: {_AGAIN}"
        )
        link = replace(link, dark_notice=notice)
    return replace(
        link, dark_v=dark.level_v, dark_uncertainty_v=dark.uncertainty_v, dark_date=dark.date
    )


def _on_todays_scale(root: Path, link: LinkConfig, dark: Dark) -> Dark:
    """The converter's code with no light stays what it was when the calibration is changed."""
    if dark.volts_per_count is None or dark.offset_counts is None:
        return dark
    found = read_calibration(read_eeprom(root), link.input, link.range, link.calibration_gain)
    today = found.for_adc_codes(RATE_HZ)
    ratio = today.volts_per_count / dark.volts_per_count
    shift_v = (dark.offset_counts - today.offset_counts) * today.volts_per_count
    return replace(
        dark,
        level_v=ratio * dark.level_v + shift_v,
        noise_v=ratio * dark.noise_v,
        slope_v_per_s=ratio * dark.slope_v_per_s,
        uncertainty_v=ratio * (dark.uncertainty_v or 0.0),
    )


def _signal_path(config: Config, source: str) -> str:
    settings = config.filter
    counting = f", counting at {settings.count_rate_hz:g} Hz" if settings.count_rate_hz else ""
    return f"the {source} driver and a {settings.shape} {settings.cutoff_hz:g} Hz filter{counting}"


def _dark_of(parts: list[Tally], config: Config, link: LinkConfig, source: Source) -> Dark:
    tally, form = merge(parts), source.formats[link.input]
    counted = tally.counted
    if counted is None or counted.samples < 100:
        raise FademonError(f"{link.name} gave too few samples: raise --seconds")
    if tally.clipped_samples:
        raise FademonError(f"{link.name} is clipping: cover the detector, and check the jumpers")
    level_v = counted.total / counted.samples
    noise_v = math.sqrt(max(counted.total_squares / counted.samples - level_v**2, 0.0))
    steps = counted.samples - len(counted.segment_lengths)
    slope = math.sqrt(counted.total_step_squares / steps) * tally.settings.rate_hz
    # Drift does not average away, so the parts' scatter is not divided by the root of their number.
    least_s = max(part.observed_s for part in parts) / 2
    drift_v = float(np.std([part.mean or 0.0 for part in parts if part.observed_s > least_s]))
    rounding_v = form.volts_per_count / math.sqrt(12) if source.name == "stock" else 0.0
    return Dark(
        link.range,
        level_v,
        noise_v if slope else 0.0,
        slope,
        _signal_path(config, source.name),
        uncertainty_v=math.hypot(drift_v, rounding_v),
        volts_per_count=form.volts_per_count,
        offset_counts=form.offset_counts,
    )


def _sign_of_light(dark: Dark, cutoff_hz: float) -> str | None:
    """Weak, steady light cannot be told from an offset."""
    if abs(dark.level_v) > _MOST_OFFSET * FULL_SCALE_V[dark.range]:
        return f"it reads {dark.level_v:.3g} V"
    white_slope = 2 * math.pi * cutoff_hz / math.sqrt(3) * dark.noise_v
    if dark.slope_v_per_s < _LEAST_BANDWIDTH * white_slope:
        return f"it wanders by {1e3 * dark.noise_v:.3g} mV, too slowly for receiver noise"
    return None
