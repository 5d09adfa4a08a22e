"""The flags that say what a Summary is asked for, in groups that several commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import options

if TYPE_CHECKING:
    from collections.abc import Callable

Asked = dict[str, Any]  # by field of Query; None where the flag was not given

ThresholdsDbm = Annotated[
    list[float] | None,
    typer.Option("--threshold-dbm", metavar="DBM", help="As optical power; may repeat."),
]
ThresholdsV = Annotated[
    list[float] | None,
    typer.Option("--threshold-v", metavar="V", help="In volts above dark; may repeat."),
]
VoltsPerWatt = Annotated[
    float | None,
    typer.Option("--volts-per-watt", metavar="V/W", help="The detector's gain, to give power."),
]
Sent = Annotated[
    float | None, typer.Option("--sent", metavar="WATTS", help="Power sent, to give path loss.")
]


def with_question(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of thresholds, packets and fits, in place of `question`."""
    return options.with_flags_of(_question, "question", command)


def with_targets(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags of the design targets, in place of `targets`."""
    return options.with_flags_of(_targets, "targets", command)


def _flag(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _question(
    thresholds: options.Thresholds = None,
    thresholds_dbm: ThresholdsDbm = None,
    thresholds_v: ThresholdsV = None,
    packets: options.Packets = None,
    model: options.Model = "auto",
    method: options.Method = "least-squares",
) -> Asked:
    return {
        "thresholds_db": thresholds or None,
        "thresholds_dbm": thresholds_dbm,
        "thresholds_v": thresholds_v,
        "packets_s": packets or None,
        "model": model,
        "method": method,
    }


def _targets(
    outage: Annotated[
        float | None, _flag("--outage", "SHARE", "For the margin. Default: 0.01.")
    ] = None,
    ber: Annotated[float | None, _flag("--ber", "SHARE", "Target. Default: 0.0038.")] = None,
    snr: Annotated[
        float | None, _flag("--snr", "DB", "Default: the SNR that meets --ber on average.")
    ] = None,
    pop: Annotated[
        float | None, _flag("--pop", "SHARE", "Target packet outage. Default: 0.1.")
    ] = None,
    fade_share: Annotated[
        float | None, _flag("--fade-share", "SHARE", "Fades to outlast. Default: 0.99.")
    ] = None,
    erasure_share: Annotated[
        float | None, _flag("--erasure-share", "SHARE", "What the code recovers. Default: 1.")
    ] = None,
    codeword_loss: Annotated[
        float | None, _flag("--codeword-loss", "SHARE", "For the code's span. Default: 0.01.")
    ] = None,
    round_trip: Annotated[
        float | None, _flag("--round-trip", "SECONDS", "Replay selective-repeat ARQ with it.")
    ] = None,
    overhead: Annotated[
        float | None, _flag("--overhead", "SECONDS", "Of each ARQ packet. Default: 0.0001.")
    ] = None,
    packet_rate: Annotated[
        float | None, _flag("--packet-rate", "HZ", "For the netem line. Default: 1000.")
    ] = None,
    dark_error: Annotated[
        float | None,
        _flag("--dark-error", "SHARE", "Of the mean, that dark may be off by. Default: 0.005."),
    ] = None,
) -> Asked:
    return {
        "target_outage": outage,
        "target_ber": ber,
        "snr_db": snr,
        "target_pop": pop,
        "fade_share": fade_share,
        "erasure_share": erasure_share,
        "codeword_loss": codeword_loss,
        "round_trip_s": round_trip,
        "overhead_s": overhead,
        "packet_rate_hz": packet_rate,
        "dark_error": dark_error,
    }
