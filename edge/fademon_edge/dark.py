"""Measures each input with no light, and keeps the result for the daemon."""

from __future__ import annotations

import json
import logging
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from fademon_edge.atomic_write import write_whole
from fademon_edge.board.calibration import FULL_SCALE_V
from fademon_edge.config import Config, LinkConfig
from fademon_edge.daemon.link import chain_plan
from fademon_edge.drivers import acquire, open_source, source_name
from fademon_edge.pipeline import Pipeline
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.merge import merge
from fademon_protocol.tally import Tally

_KEPT_AT = "var/lib/fademon/dark.json"
_MOST_OFFSET = 0.05  # of full scale
_LEAST_BANDWIDTH = 0.1  # of white noise's; fading light has about 0.02

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dark:
    """What one input reads with no light: its level, and its noise."""

    range: str
    level_v: float  # at the input, whatever the polarity
    noise_v: float  # RMS, after the filter
    slope_v_per_s: float  # RMS
    signal_path: str  # which the noise depends on


def measure_dark(
    config: Config, links: Sequence[LinkConfig], seconds: float, force: bool = False
) -> dict[int, Dark]:
    """Acquires for that many seconds, and gives each link's dark reading, by input number.

    Unless forced, it refuses a signal that looks like light.
    """
    source = open_source(config)
    pipelines = {
        link.input: Pipeline(
            chain_plan(config, replace(link, invert=False), source.formats[link.input], 0.0)
        )
        for link in links
    }
    tallies: dict[int, list[Tally]] = {number: [] for number in pipelines}
    for chunk in acquire(source, seconds):
        if pipeline := pipelines.get(chunk.input):
            blocks = pipeline.feed(chunk.samples, chunk.position, chunk.clipped)
            tallies[chunk.input] += [block.tally for block in blocks]
    darks = {}
    for link in links:
        rest = [block.tally for block in pipelines[link.input].flush()]
        tally = merge(tallies[link.input] + rest)
        darks[link.input] = dark = _dark_of(tally, link, _signal_path(config, source.name))
        if not force and (sign := _sign_of_light(dark, config.filter.cutoff_hz)):
            raise FademonError(
                f"{link.name} seems to have light, as {sign}: cover the detector, "
                "or add --force if it is covered"
            )
    return darks


def keep_dark(root: Path, darks: dict[int, Dark]) -> None:
    """Stores these readings on the board under `root`. Other inputs keep their earlier ones."""
    try:
        earlier = _kept(root)
    except InputError:
        earlier = {}
    fields = {number: asdict(dark) for number, dark in (earlier | darks).items()}
    write_whole(root / _KEPT_AT, json.dumps(fields, indent=2) + "\n")


def with_kept_dark(config: Config) -> Config:
    """The configuration, with each link's stored dark level and noise filled in.

    A link's own `dark_v` wins over the kept level.
    """
    if not (darks := _kept(config.root)):
        return config
    signal_path = _signal_path(config, source_name(config))
    links = (_darkened(link, darks.get(link.input), signal_path) for link in config.links)
    return replace(config, links=tuple(links))


def _darkened(link: LinkConfig, dark: Dark | None, signal_path: str) -> LinkConfig:
    if dark is None:
        return link
    again = "run `fademon-edge dark` again"
    if dark.range != link.range:
        _log.warning("%s: the dark level was measured on %s: %s", link.name, dark.range, again)
        return link
    if link.dark_v is None:
        link = replace(link, dark_v=dark.level_v)
    if dark.signal_path != signal_path:
        _log.warning("%s: the dark noise is that of %s: %s", link.name, dark.signal_path, again)
        return link
    return replace(link, dark_noise_v=dark.noise_v, dark_slope_v_per_s=dark.slope_v_per_s)


def _signal_path(config: Config, source: str) -> str:
    settings = config.filter
    counting = f", counting at {settings.count_rate_hz:g} Hz" if settings.count_rate_hz else ""
    return f"the {source} driver and a {settings.shape} {settings.cutoff_hz:g} Hz filter{counting}"


def _dark_of(tally: Tally, link: LinkConfig, signal_path: str) -> Dark:
    counted = tally.counted
    if counted is None or counted.samples < 100:
        raise FademonError(f"{link.name} gave too few samples: raise --seconds")
    if tally.clipped_samples:
        raise FademonError(f"{link.name} is clipping: cover the detector, and check the jumpers")
    level_v = counted.total / counted.samples
    noise_v = math.sqrt(max(counted.total_squares / counted.samples - level_v**2, 0.0))
    steps = counted.samples - len(counted.segment_lengths)
    slope = math.sqrt(counted.total_step_squares / steps) * tally.settings.rate_hz
    return Dark(link.range, level_v, noise_v if slope else 0.0, slope, signal_path)


def _sign_of_light(dark: Dark, cutoff_hz: float) -> str | None:
    """Weak, steady light cannot be told from an offset."""
    if abs(dark.level_v) > _MOST_OFFSET * FULL_SCALE_V[dark.range]:
        return f"it reads {dark.level_v:.3g} V"
    white_slope = 2 * math.pi * cutoff_hz / math.sqrt(3) * dark.noise_v
    if dark.slope_v_per_s < _LEAST_BANDWIDTH * white_slope:
        return f"it wanders by {1e3 * dark.noise_v:.3g} mV, too slowly for receiver noise"
    return None


def _kept(root: Path) -> dict[int, Dark]:
    path = root / _KEPT_AT
    try:
        darks = {int(n): Dark(**fields) for n, fields in json.loads(path.read_bytes()).items()}
        if all(math.isfinite(d.level_v + d.noise_v + d.slope_v_per_s) for d in darks.values()):
            return darks
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is unreadable or damaged: run `fademon-edge dark` again")
