"""The JSON file that `fademon record` writes beside its WAV: calibration, settings and gaps."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver

_MOST_BYTES = 1 << 26
_Count = Annotated[int, Field(ge=0, lt=2**42)]
_Order = Annotated[int, Field(ge=1, le=8)]
_Ratio = Annotated[int, Field(ge=1, le=2**20)]
_Corner = Annotated[float, Field(gt=0)]


class Sidecar(BaseModel, allow_inf_nan=False):
    """What a WAV from `fademon record` cannot hold: its calibration, settings and gaps.

    Volts above dark = (count - offset_counts) * volts_per_count - receiver.dark_v.
    """

    fademon_recording: Literal[1] = 1
    id: str  # 16 letters, also in the WAV, so that the two cannot be mismatched
    link: str
    started: str  # by the host's clock, in ISO 8601
    boot: str  # these two place the first sample among the live tallies
    first_position: _Count
    rate_hz: float = Field(gt=0)
    volts_per_count: float  # negative for inverted polarity
    offset_counts: float
    clip_counts: tuple[float, float] | None
    calibration: str
    receiver: Receiver
    cutoff_hz: float | None  # of the live figures and the dark noise; the samples are unfiltered
    filter_shape: str | None
    gaps: list[tuple[_Count, _Count]] = []  # how many samples the file holds before it; its length
    cic: tuple[_Order, _Ratio] | None = None  # these two as in the raw message
    shelf_hz: tuple[_Corner, _Corner] | None = None

    def analysed_as_live(
        self, given: Receiver, cutoff_hz: float | None, filter_shape: str | None
    ) -> tuple[Receiver, list[str]]:
        """What the board knew of the receiver, under what was given; and any warning."""
        receiver = replace(
            self.receiver,
            volts_per_watt=given.volts_per_watt or self.receiver.volts_per_watt,
            sent_w=given.sent_w or self.receiver.sent_w,
        )
        is_same = cutoff_hz == self.cutoff_hz and filter_shape == self.filter_shape
        if is_same or self.cutoff_hz is None:
            return receiver, []
        options = f"--cutoff {self.cutoff_hz:g} --filter {self.filter_shape}"
        without_noise = replace(receiver, dark_noise_v=None, dark_slope_v_per_s=None)
        return without_noise, [f"the board filtered differently: {options} gives its live figures"]


def sidecar_path(recording: Path) -> Path:
    """Where the sidecar of that WAV file lies."""
    return recording.with_name(f"{recording.name}.json")


def read_sidecar(wav: Path, recording_id: str) -> Sidecar:
    """The sidecar of a WAV that carries that id.

    Without it the WAV is refused, because its dark level and its gaps would be unknown.
    """
    path = sidecar_path(wav)
    sidecar = _read(path if path.exists() else sidecar_path(wav.resolve()))
    if sidecar.id != recording_id:
        raise InputError(f"{path.name} belongs to another recording: put the right one beside it")
    return sidecar


def _read(path: Path) -> Sidecar:
    try:
        with path.open("rb") as file:
            sidecar = Sidecar.model_validate_json(file.read(_MOST_BYTES))
    except OSError as error:
        raise InputError(
            f"its calibration and gaps are in {path.name} ({error.strerror}): "
            "keep that file beside it, and rename the two together"
        ) from None
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"])) or "its JSON"
        raise InputError(f"{path.name} is damaged, at {where}: copy it again") from None
    in_order = all(one[0] < next_one[0] for one, next_one in itertools.pairwise(sidecar.gaps))
    if not in_order or sidecar.volts_per_count == 0:
        raise InputError(f"{path.name} is damaged, in its gaps or its scale: copy it again")
    return sidecar
