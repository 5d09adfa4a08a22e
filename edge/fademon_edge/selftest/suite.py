"""The self-test's checks, in order."""

from __future__ import annotations

import platform
from collections.abc import Iterator

import msgpack
import numpy as np
import zmq

from fademon_edge.board.identity import identify, read_eeprom
from fademon_edge.board.memory import reserved_region
from fademon_edge.checks import Check, failure
from fademon_edge.config import Config
from fademon_edge.drivers import acquire, open_source
from fademon_edge.selftest.known_answers import check_kernels
from fademon_edge.selftest.tone import ToneWatch
from fademon_edge.selftest.trial import try_daemon
from fademon_edge.selftest.vendor_volts import compare_volts
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError

_LAPS = 2.5  # of the ring, so that the tone crosses its seam twice


def self_test(config: Config, seconds: float, has_tone: bool) -> Iterator[Check]:
    """Each check of the software and the board in turn. The daemon is tried for `seconds`.

    With `has_tone`, the inputs carry a sine, which shows whether the ring is continuous.
    """
    yield Check("software", versions())
    yield check_kernels()
    try:
        yield from _hardware_checks(config, seconds, has_tone)
    except FademonError as error:
        yield failure("board", error)


def versions() -> str:
    """The versions of fademon, Python and the libraries that it uses, in words."""
    return (
        f"fademon {__version__}, Python {platform.python_version()} on {platform.machine()}, "
        f"numpy {np.__version__}, pyzmq {zmq.__version__}, libzmq {zmq.zmq_version()}, "
        f"msgpack {'.'.join(map(str, msgpack.version))}"
    )


def _hardware_checks(config: Config, seconds: float, has_tone: bool) -> Iterator[Check]:
    source = open_source(config)
    identity, region = identify(config.root, read_eeprom(config.root)), reserved_region(config.root)
    yield Check(
        "board",
        f"{identity.model}, OS {identity.os_version or 'unknown'}, the {source.name} driver, "
        f"{region.size / 2**20:g} MiB reserved at {region.start:#x}",
    )
    for link in config.links:
        form = source.formats[link.input]
        yield Check(
            "calibration",
            f"{link.name}: input {link.input} on {link.range}, {1e6 * form.volts_per_count:.2f} uV "
            f"a count, offset {form.offset_counts:.1f}, from {form.calibration}",
        ).unless(not form.doubt, "warn", form.doubt or "")
    yield from try_daemon(config, source, seconds)
    if has_tone:
        yield from _follow_tone(config, seconds)
    else:
        yield Check("continuity", "not tested", "skip", "feed a 23.7 kHz sine, and add --tone")
    yield from compare_volts(config)


def _follow_tone(config: Config, seconds: float) -> Iterator[Check]:
    source = open_source(config)
    watches = {number: ToneWatch(form.rate_hz) for number, form in source.formats.items()}
    for chunk in acquire(source, max(seconds, _LAPS * source.ring_s)):
        watches[chunk.input].feed(chunk.samples, chunk.position)
    faults = source.take_faults()
    for link in config.links:
        yield watches[link.input].check(link.name).unless(not faults, "FAIL", "; ".join(faults))
