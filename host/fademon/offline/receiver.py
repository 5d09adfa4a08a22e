"""What the user says of the detector and the source behind a recording."""

from __future__ import annotations

import math
from numbers import Real

from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver


def receiver_of(volts_per_watt: float | None, sent_w: float | None) -> Receiver:
    for name, value in (("volts per watt", volts_per_watt), ("the power sent", sent_w)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} is {value!r}: give a positive number")
    return Receiver(volts_per_watt, sent_w)
