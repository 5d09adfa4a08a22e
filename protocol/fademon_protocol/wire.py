"""Messages to and from ZeroMQ frames: a topic, then a msgpack map."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from fademon_protocol import messages
from fademon_protocol.grid import Samples
from fademon_protocol.messages import Header, Message, TallyMessage
from fademon_protocol.packing import DecodeError, Fields, pack_floats, pack_map, require
from fademon_protocol.tally import Tally
from fademon_protocol.tally_codec import decode_tally, encode_tally
from fademon_protocol.trace import Trace, decode_trace, encode_trace

PROTOCOL_VERSION = 1
DEFAULT_PORT = 5555  # missed blocks are served on the next one
MAX_MESSAGE_BYTES = 2**20
MAX_REQUEST_BYTES = 2**10
_MAX_SAMPLES = 2**14

TOPICS: dict[str, type[Message]] = {
    "tally": messages.TallyMessage,
    "rolling": messages.RollingMessage,
    "health": messages.HealthMessage,
    "envelope": messages.EnvelopeMessage,
    "alarm": messages.AlarmMessage,
    "raw": messages.RawMessage,
}
_TOPIC_OF = {kind: name for name, kind in TOPICS.items()}

Decoded = TypeVar("Decoded")
_Reader = Callable[[Fields, str], Any]


def topic(name: str, link: str | None = None) -> bytes:
    """The prefix to subscribe to, for one link or for all. Each part ends with a slash."""
    return (f"{name}/" if link is None else f"{name}/{link}/").encode()


def encode(message: Message) -> list[bytes]:
    """A message as its two ZeroMQ frames: the topic, then the payload."""
    return [topic(_TOPIC_OF[type(message)], message.header.link), encode_payload(message)]


def decode(frames: Sequence[bytes]) -> Message | None:
    """The message in two ZeroMQ frames; None for a topic that this version does not know.

    Raises DecodeError for anything else that is amiss.
    """
    if len(frames) != 2:
        raise DecodeError(f"a message has 2 frames, not {len(frames)}")
    kind = TOPICS.get(frames[0].partition(b"/")[0].decode(errors="replace"))
    return decode_payload(kind, frames[1]) if kind else None


def encode_payload(message: object) -> bytes:
    """A message, a request or a reply as msgpack bytes, with the protocol's version."""
    return pack_map({"protocol": PROTOCOL_VERSION, **_to_map(message)})


def decode_payload(kind: type[Decoded], payload: bytes) -> Decoded:
    """The message of that kind in these msgpack bytes. Raises DecodeError."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise DecodeError(f"a message of {len(payload)} bytes is over {MAX_MESSAGE_BYTES}")
    fields = Fields.unpack(payload)
    if (version := fields.count("protocol")) != PROTOCOL_VERSION:
        raise DecodeError(
            f"the sender speaks protocol {version} and this fademon {PROTOCOL_VERSION}: "
            "upgrade the older one"
        )
    decoded: Decoded = _from_map(kind, fields)
    if isinstance(decoded, TallyMessage):
        require(1e-6 <= decoded.block_s <= 3600 and decoded.end_s < 1e11, "block_s")
    return decoded


def _to_map(message: object) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in vars(message).items():
        if isinstance(value, Header):
            fields.update(vars(value))
        else:
            fields[name] = _to_wire(value)
    return fields


def _to_wire(value: object) -> object:
    if isinstance(value, Tally):
        return encode_tally(value)
    if isinstance(value, Trace):
        return encode_trace(value)
    if isinstance(value, np.ndarray):
        return pack_floats(value)
    if isinstance(value, tuple):
        return [_to_wire(item) for item in value]
    return _to_map(value) if dataclasses.is_dataclass(value) else value


def _from_map(kind: Any, fields: Fields) -> Any:
    """Fields that `kind` does not have are ignored, so that later versions can add some."""
    return kind(**{name: read(fields, name) for name, read in _readers(kind).items()})


@cache
def _readers(kind: Any) -> dict[str, _Reader]:
    return {name: _reader(hint) for name, hint in typing.get_type_hints(kind).items()}


def _reader(hint: Any) -> _Reader:
    """How to read and check a field, from its annotation."""
    simple: dict[Any, _Reader] = {
        int: Fields.count,
        float: Fields.number,
        str: Fields.text,
        bool: Fields.flag,
        bytes: Fields.binary,
        Samples: lambda fields, name: fields.samples(name, _MAX_SAMPLES),
        Tally: lambda fields, name: decode_tally(fields.map(name)),
        Trace: lambda fields, name: decode_trace(fields.map(name)),
        Header: _read_header,
    }
    if hint in simple:
        return simple[hint]
    if dataclasses.is_dataclass(hint):
        return lambda fields, name: _from_map(hint, fields.map(name))
    read = _reader(typing.get_args(hint)[0])
    if typing.get_origin(hint) is tuple:
        length = None if ... in typing.get_args(hint) else len(typing.get_args(hint))
        return partial(_read_tuple, read, length)
    return lambda fields, name: read(fields, name) if fields.has(name) else None


def _read_tuple(read: _Reader, length: int | None, fields: Fields, name: str) -> tuple[Any, ...]:
    items = fields.items(name)
    require(length in (None, len(items)), name)
    return tuple(read(Fields({name: item}), name) for item in items)


def _read_header(fields: Fields, _: str) -> Header:
    header: Header = _from_map(Header, fields)
    require(messages.is_link_name(header.link), "link")
    require(0 < len(header.boot) <= 64 and header.boot.isalnum(), "boot")
    return header
