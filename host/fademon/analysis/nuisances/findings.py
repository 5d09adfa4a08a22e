"""All that spoils one record, and the levels at which each does."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.changes import Change, find_change
from fademon.analysis.nuisances.keying import find_baud
from fademon.analysis.nuisances.lines import Line, find_line
from fademon.analysis.nuisances.noise import is_all_channel

_HARMFUL_SHIFT = 0.1  # of a level, which is 0.4 dB
_HARMFUL_RISE = 0.4  # of the signal's own; in quadrature, that adds 10 % to the crossings
_LEAST_DARK_SHARE = 1e-4
_RINGING = 0.001  # of the mean; the filter undershoots a full blockage by less
_ALL_OVER_FAST = 1.15  # white noise has 1.07 times that RMS in all, and coloured noise more
_NOISE_REACH = 4.5  # deviations
_HARMFUL_DARK_SHARE = 0.005  # so many are worth a warning even if noise may explain them

# Those that spoil design answers. Each can bring about the later ones, as noise does the last.
_CAUSES = ("changed", "data_on_beam", "spectral_line", "noise", "below_dark")


def chief_cause(codes: Collection[str]) -> str | None:
    """Of these warnings' codes, the one for which to withhold a design answer; None if none."""
    return next((code for code in _CAUSES if code in codes), None)


@dataclass(frozen=True, eq=False)
class Nuisances:
    """What was found in a record besides fading and noise. None where there was nothing."""

    normalised: Normalised
    change: Change | None
    baud: float | None
    line: Line | None
    below_dark: float | None  # how far the lowest sample lies below dark, over the mean
    noise_rms: float

    @staticmethod
    def of(normalised: Normalised, fast_rms: float) -> Nuisances:
        """Looks for each. `fast_rms` is that of the top three octaves, relative to the mean."""
        baud, line = find_baud(normalised), find_line(normalised)
        noise_rms = 0.0 if is_all_channel(normalised) else fast_rms * _ALL_OVER_FAST
        depth = -normalised.counted.minimum / normalised.mean
        explained = _RINGING + _NOISE_REACH * noise_rms
        least_share = _LEAST_DARK_SHARE if depth > explained else _HARMFUL_DARK_SHARE
        is_below = depth > _RINGING and normalised.curves.dark_share >= least_share
        return Nuisances(
            normalised,
            find_change(normalised),
            baud,
            line,
            depth if is_below else None,
            noise_rms,
        )

    @property
    def noise_reaches_dark(self) -> bool:
        """Whether there are samples below dark that noise explains."""
        depth = -self.normalised.counted.minimum / self.normalised.mean
        return _RINGING < depth <= _RINGING + _NOISE_REACH * self.noise_rms

    def moving(self, irradiance: float) -> list[str]:
        """The codes of those that move a level, given over the mean, or the outage there."""
        least = _HARMFUL_SHIFT * irradiance
        spoils = {
            "changed": self.change,
            "data_on_beam": self.baud,
            "spectral_line": self.line and self.line.amplitude >= least,
            # Noise spoils only the levels within its reach. An offset moves them all.
            "below_dark": self.below_dark
            and (
                self.below_dark >= irradiance
                or self.below_dark - _NOISE_REACH * self.noise_rms >= least
            ),
        }
        return [code for code, found in spoils.items() if found]

    def miscounting(self, irradiance: float) -> list[str]:
        """The codes of those that spoil the count of fades at a level, given over the mean."""
        codes = self.moving(irradiance)
        if self.line and "spectral_line" not in codes:
            rise_per_s = self.normalised.mean_rise_per_s(np.array([irradiance]))[0]
            if 2 * self.line.amplitude * self.line.frequency_hz >= _HARMFUL_RISE * rise_per_s:
                codes.append("spectral_line")
        return codes
