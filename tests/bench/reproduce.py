"""Sets our figures for the four simulated scenarios beside those of Salcedo-Serrano et al.

    python tests/bench/reproduce.py [SECONDS]

Each scenario runs as the paper's did: 240 s at 2.5 MS/s, through the 5 kHz filter.
"""

import sys

from fademon.analysis import Query, Rollup
from fademon.analysis.build_summary import summarize
from fademon.figures.plain_text import number, table
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol.messages import Receiver

RATE_HZ = 2_500_000
BLOCK_S = 0.5
SENT_W = 0.116  # what the paper's path losses imply; its text says 115 mW

PREFACE = """\
THE INPUT IS SIMULATED: the paper's recordings are not public. Each cell is ours / the paper's.

  calibration  The simulator was built from this figure. Agreement checks only our own chain.
  derived      It follows from the paper's fit, which the simulator draws from, or from a formula.
  independent  A measurement that the simulator was told nothing about.
"""

# From the paper's text, which gives them as approximate.
SMALL_BUBBLES = {"small-tap", "small-turbid"}
LCR_AT_MINUS_6_DB_HZ, LCR_AT_MEAN_HZ = 10, 100
AFD_AT_MINUS_10_DB_MS = {"large-tap": 10, "large-turbid": 1}

NOTES = """
The BER formula is inferred from the paper's thresholds. The SNR that it prints for large-turbid
does not follow from its own fit. The short fades that it found in turbid water may be receiver
noise, and this simulation has none. Mixture parameters are barely identifiable: compare CDFs."""


def summary_of(name, seconds):
    paper = SCENARIOS[name].published
    channel = Channel(name, RATE_HZ, seed=0)
    pipeline = Pipeline(ChainPlan(design_filter(RATE_HZ)), block_s=BLOCK_S)
    blocks = []
    step = pipeline.block_input_samples
    for position in range(0, round(seconds * RATE_HZ), step):
        blocks += pipeline.feed(channel.read(step), position)
    rollup = Rollup.of_blocks([(block.index, block.tally) for block in blocks], BLOCK_S)
    query = Query([paper.threshold_db, 0, -6, -10], snr_db=paper.snr_db)
    return summarize(rollup, query, Receiver(sent_w=SENT_W), "W", paper.received_mw / 1000)


def figures(name, summary):
    """Rows of label, kind, ours and the paper's."""
    scenario, design = SCENARIOS[name], summary.design
    paper = scenario.published
    at_table, at_mean, at_6_db, at_10_db = summary.thresholds
    yield "received power, mW", "calibration", 1000 * summary.received_w, paper.received_mw
    yield "path loss, dB", "calibration", summary.path_loss_db, paper.path_loss_db
    yield "scintillation index", "derived", summary.scintillation_index, paper.scintillation_index
    shape = "one-peak" if name in SMALL_BUBBLES else "blockage"
    yield "shape of the density", "calibration", summary.fits.shape, shape
    ours, theirs = summary.fits.cdf.components, scenario.components
    for index, part in enumerate(("low part", "main part"), start=-2):
        for key in ("weight", "a", "d", "p"):
            both = (getattr(c[index], key) if len(c) >= -index else None for c in (ours, theirs))
            yield f"CDF fit, {part}: {key}", "calibration", *both
    gaps = abs(scenario.cdf(summary.cdf.irradiance) - summary.cdf.fitted)
    yield "largest gap between the CDF fits", "calibration", gaps.max(), None
    yield "SNR for a mean BER of 3.8e-3, dB", "derived", design.required_snr_db, paper.snr_db
    yield "threshold at the paper's SNR, dB", "derived", design.ber_threshold_db, paper.threshold_db
    yield "LCR there, /s", "calibration", at_table.lcr_hz, paper.lcr_hz
    yield "LCR there by A2, /s", "calibration", at_table.lcr_a2_hz, paper.lcr_hz
    yield "LCR there by A1, /s", "derived", at_table.lcr_a1_hz, None
    yield "AFD there, ms", "derived", 1000 * at_table.afd_s, 1000 * paper.afd_s
    small = name in SMALL_BUBBLES
    yield "LCR at -6 dB, /s", "independent", at_6_db.lcr_hz, LCR_AT_MINUS_6_DB_HZ if small else None
    yield "LCR at 0 dB, /s", "independent", at_mean.lcr_hz, LCR_AT_MEAN_HZ if small else None
    afd_ms = at_10_db.afd_s and 1000 * at_10_db.afd_s
    yield "AFD at -10 dB, ms", "independent", afd_ms, AFD_AT_MINUS_10_DB_MS.get(name)


def cell(label, _kind, *both):
    def text(value):
        if isinstance(value, str):
            return value
        return f"{value:.2f}" if label.endswith(", dB") and value is not None else number(value)

    return " / ".join(map(text, both))


def main(seconds=240.0):
    print(PREFACE, flush=True)
    columns = []
    for name in SCENARIOS:
        print(f"running {name} for {seconds:g} s", file=sys.stderr)
        columns.append(list(figures(name, summary_of(name, seconds))))
    rows = [[*row[0][:2], *(cell(*each) for each in row)] for row in zip(*columns, strict=True)]
    print(table([["figure", "kind", *SCENARIOS], *rows]), NOTES, sep="\n")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
