"""A paragraph that says how the figures were obtained, and the works that it cites."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from fademon.analysis.summary import Summary
from fademon.figures.entries import Entry, Settings, labelled_summaries
from fademon.figures.numbers import quantity, seconds, setting
from fademon.paper.latex import caution_comments, escaped
from fademon_protocol import __version__

BIBTEX = f"""@misc{{fademon,
  author = {{{{The fademon authors}}}},
  title  = {{fademon: live fade statistics for optical wireless links}},
  note   = {{Software, version {__version__}}}
}}

@misc{{salcedo-serrano,
  author = {{Salcedo-Serrano, Pedro and Khalighi, Mohammad-Ali and Boluda-Ruiz, Rub{{\\'e}}n and
            Garrido-Balsells, Jos{{\\'e}} Mar{{\\'i}}a and Garc{{\\'i}}a-Zambrana, Antonio}},
  title  = {{Second-Order Fade Statistics in Underwater Optical Wireless Communications in
            Air-Bubble and Turbidity-Impaired Environments}}
}}
"""
_MODELS = {
    "gg": "a generalized Gamma distribution",
    "mixture": "a mixture of two generalized Gamma distributions",
    "lognormal": "a log-normal distribution",
    "egg": "a mixture of an exponential and a generalized Gamma distribution",
    "gamma-gamma": "a gamma-gamma distribution",
}


def methods_latex(entries: Sequence[Entry]) -> str:
    """The paragraph, as LaTeX. The records' warnings follow it as comments."""
    labelled = labelled_summaries(entries)
    by_label = {label: entry[2] for (label, _), entry in zip(labelled, entries, strict=True)}

    def each(phrase_of: Callable[[str, Summary], str]) -> str:
        """One phrase if it holds for all records, and else each with the records' labels."""
        labels: dict[str, list[str]] = {}
        for label, summary in labelled:
            labels.setdefault(phrase_of(label, summary), []).append(label)
        if len(labels) == 1:
            return escaped(next(iter(labels)))
        return escaped(_listed([f"{x} ({'; '.join(where)})" for x, where in labels.items() if x]))

    simulated = [label for label, summary in labelled if getattr(summary, "simulated", False)]
    asked = dict.fromkeys(t.as_asked for _, summary in labelled for t in summary.thresholds)
    sentences = [
        f"Fade statistics were computed with fademon {__version__}~\\cite{{fademon}}, following "
        "the definitions of Salcedo-Serrano et al.~\\cite{salcedo-serrano}.",
        f"The data of {escaped(_listed(simulated))} are simulated." * bool(simulated),
        f"The signal was sampled at {each(lambda _, x: _exact(x.sample_rate_hz, 'S/s'))} and "
        f"observed for {each(lambda _, x: seconds(x.observed_s))}.",
        _sentence("It was {}.", each(lambda label, x: _prepared(x, by_label[label]))),
        f"Fades were counted at {each(lambda _, x: _filtered(x))}.",
        _sentence(
            f"The {'thresholds were' if len(asked) > 1 else 'threshold was'} {{}}.",
            escaped(_thresholds(list(asked))),
        ),
        "The outage is the share of samples at or below a threshold, the level crossing rate "
        "(LCR) is the number of upward crossings for each second observed, and the average fade "
        "duration (AFD) is the outage over the LCR.",
        "Their 95\\,\\% confidence intervals come from the scatter between at most 16 consecutive "
        "batches of each record.",
        _sentence(
            "The irradiance over its mean was fitted with {}.", each(lambda _, x: _fitted(x))
        ),
    ]
    noisy = [t for _, x in labelled for t in x.thresholds if "noise" in t.warning_codes]
    if noisy:
        sentences.append("Receiver noise added crossings to the count.")
    if any(each.plateau_cutoff_hz for each in noisy):
        sentences.append(
            "Figures without noise were read where the LCR no longer depends on the cutoff."
        )
    if len(labelled) == 2:
        sentences.append(
            "The intervals of ratios were recovered from those of the two records, and a "
            "difference is reported where it holds at the 5\\,\\% level after Bonferroni's "
            "correction."
        )
    if not all(by_label.values()):
        sentences.append(
            "% Add any dark level, inversion or cropping: a Summary does not hold them."
        )
    return "".join(f"{each}\n" for each in sentences if each) + caution_comments(labelled)


def _sentence(frame: str, phrase: str) -> str:
    return frame.format(phrase) if phrase else ""


def _listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _exact(value: float, unit: str) -> str:
    """To six digits, less trailing zeros."""
    digits, _, unit = quantity(value, unit, 6).partition(" ")
    return f"{digits.rstrip('0').rstrip('.') if '.' in digits else digits}\N{NO-BREAK SPACE}{unit}"


def _prepared(summary: Summary, settings: Settings) -> str:
    steps = []
    start_s, end_s, dark = (settings.get(key) for key in ("start_s", "end_s", "dark"))
    if start_s or end_s:
        steps.append(f"taken from {start_s or 0:g} s to {f'{end_s:g} s' if end_s else 'the end'}")
    if settings.get("loss"):
        steps.append("converted from a loss in decibels")
    if settings.get("invert"):
        steps.append("inverted")
    if dark is not None:
        steps.append(f"corrected for a dark reading of {dark:g}".replace("-", "\N{MINUS SIGN}", 1))
    if summary.lost_samples:
        steps.append(f"analysed without {summary.lost_samples:,} samples that were lost")
    return _listed(steps)


def _filtered(summary: Summary) -> str:
    rate = _exact(summary.counting_rate_hz, "S/s")
    if not summary.cutoff_hz:
        return f"{rate}, with no filter"
    shape = "a Gaussian" if summary.filter == "gaussian" else "a"
    cutoff = _exact(summary.cutoff_hz, "Hz")
    return f"{rate}, after {shape} low-pass filter with its half-power point at {cutoff}"


def _thresholds(asked: list[tuple[float, str]]) -> str:
    kinds = {"dB": " from each record's mean", "dBm": "", "V": " above the dark level"}
    groups = (
        (_listed([setting(*each) for each in asked if each[1] == unit]), reference)
        for unit, reference in kinds.items()
    )
    return ", and ".join(listed + reference for listed, reference in groups if listed)


def _fitted(summary: Summary) -> str:
    if (fits := summary.fits) is None:
        return ""
    method = "maximum likelihood" if fits.method == "likelihood" else "least squares"
    return f"{_MODELS.get(fits.model, fits.model)}, by {method}"
