"""Whether a channel holds a loss, of which more is less light."""

from __future__ import annotations

import re

import numpy as np

from fademon.captures.channels import listing
from fademon.captures.recording import Recording
from fademon.captures.stores import BLOCK_SAMPLES, Scratch
from fademon.captures.units import fold, split_label, without_groups

_LOSS = re.compile(
    r"loss(?!less)|att[eé]nua[tcz]i[oó]n|d(?:ä|ae|a)mpfung|verlust|perte|p[eé]rdida|extinction"
    r"|损耗|衰减|減衰|損失|затухан|потер|(?<![a-z])(?:att|attn|atten|fspl)(?![a-z])"
)
_SHORT_FOR_LOSS = re.compile(r"(?<![a-z])(?:pl|il|tl|trsl|fade depth)(?![a-z])")  # plain beside dB
# `Power after attenuation` is light, and `packet loss` is neither.
_OTHER_QUANTITY = re.compile(
    r"after|before|with|corrected|compensated|minus|packet|frame|ratio|rate|coeff|factor|%|percent"
    r"|attenuator|(?:power|level|signal|gain)(?![ _]?(?:loss|att))"
)


def is_loss_by_name(recording: Recording, unit: str | None) -> tuple[bool, list[str]]:
    """Whether the name plainly says a loss in dB, and what to tell the user of a likely one."""
    labels = [label for label in (*recording.other_names, recording.channel) if label]
    named = [label for label in labels if _names_a_loss(_quantity(label))]
    if not named or unit not in ("dB", "dBm", None):
        return False, []
    name, remedy = listing(named[:1]), "give --loss if a higher value is less light"
    quantity = _quantity(named[0])
    if _OTHER_QUANTITY.search(quantity) or not (unit == "dB" or _LOSS.search(quantity)):
        return False, [f"{name} may be a loss, but was read as light: {remedy}"] * (unit != "dBm")
    if unit == "dBm":
        return False, [
            f"{name} is named as a loss, but was read as light in dBm: {remedy}, with --unit dB"
        ]
    values = recording.store.read(0, min(len(recording.store), BLOCK_SAMPLES), Scratch())
    values = values[np.isfinite(values)]
    if len(values) and np.mean(values < 0) > 0.95:
        return False, [
            f"{name} is named as a loss, but is negative, so was read as a gain: {remedy}"
            + ("" if unit else ", or else --unit dB")
        ]
    if unit is None and not (values > 1).any():
        return False, [
            f"{name} is named as a loss, but has no unit and may be a share of the light: "
            "give --loss if it is in dB, or --invert --dark 1 if it is a share"
        ]
    return True, [
        f"took {name} as a loss in dB, so a higher value is less light; --no-loss reads it as light"
    ]


def _quantity(label: str) -> str:
    own = re.sub(r"(?i)/(?:data|values?)$|\[\d+\]$", "", split_label(label)[0])
    return fold(without_groups(own)).replace("_", " ")


def _names_a_loss(quantity: str) -> bool:
    return bool(_LOSS.search(quantity) or _SHORT_FOR_LOSS.search(quantity))
