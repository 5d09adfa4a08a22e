"""A researcher's day through the real commands: two timed runs, a comparison, and the figures."""

import csv
import json
import os

import pytest
from scipy.io import loadmat

from fademon.simulation import SCENARIOS
from fademon.simulation.process import EmulatedBoard
from fademon_protocol import __version__
from support.daemon import daemon_on
from support.host import host_on
from support.processes import fademon, run, wait_for

SECONDS = 8
STEPS = (("small-tap", "tap & small", "2 L/min"), ("large-tap", "large_bubbles", "8 L/min"))
TABLES = ("power", "pdf-fit", "cdf-fits", "ber", "fades", "comparison")
FIGURES = ("lcr", "afd", "pdf", "cdf", "survival", "packet-outage", "lcr-2", "lcr-hz-against-air")


@pytest.mark.toolchain
def test_from_two_timed_runs_to_a_comparison_and_a_folder_of_figures(tmp_path):
    with (
        EmulatedBoard(scenario=STEPS[0][0], seed=1) as board,
        daemon_on(board.root, tmp_path) as daemon,
        host_on(tmp_path, daemon.address) as host,
    ):

        def command(*arguments):
            variables = os.environ | {"FADEMON_URL": host.address}
            return run(fademon(*arguments), cwd=tmp_path, env=variables, check=True)

        for scenario, label, air in STEPS:
            board.set_scenario(scenario)
            changed = host.link("tank")["end"]
            wait_for(lambda at=changed: host.link("tank")["end"] > at + 1, "the new channel")
            timed = ("--seconds", SECONDS, "--wait", "--condition", f"air = {air}")
            command("runs", "start", label, *timed)
        said = command("compare", 1, 2, "--threshold", -3, "--figures", "paper")
        answer = json.loads(command("compare", 1, 2, "--threshold", -3, "--json").stdout)
        a, b = (host.get(f"/runs/{number}/summary", threshold_db=-3) for number in (1, 2))
        lengths_s = [each["end"] - each["start"] for each in host.get("/runs")]

    assert lengths_s == pytest.approx([SECONDS] * 2, abs=0.1)
    assert said.stdout.startswith("B (large_bubbles) differs from A (tap & small) by more than")
    assert "simulated" in said.stderr
    (ratios,) = answer["thresholds"]
    assert ratios["lcr_ratio"] == b["thresholds"][0]["lcr_hz"] / a["thresholds"][0]["lcr_hz"]
    small, large = (SCENARIOS[scenario].lcr_hz(10**-0.3) for scenario, *_ in STEPS)
    assert ratios["lcr_ratio"] == pytest.approx(large / small, rel=0.45)

    paper = tmp_path / "paper"
    for name in FIGURES:
        assert (paper / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert len((paper / f"{name}.csv").read_text().splitlines()) > 2
    for name in TABLES:
        assert r"tap \& small" in (paper / f"table-{name}.tex").read_text()
    rates_hz = [each["thresholds"][0]["lcr_hz"] for each in (a, b)]
    with (paper / "lcr-hz-against-air.csv").open() as file:
        points = [(float(row["air (L/min)"]), float(row["lcr_hz"])) for row in csv.DictReader(file)]
    assert points == list(zip((2, 8), rates_hz, strict=True))
    assert loadmat(paper / "results.mat")["lcr_hz"].tolist() == [rates_hz]
    methods = (paper / "methods.tex").read_text()
    assert f"fademon {__version__}" in methods and "are simulated" in methods
    assert "@misc{salcedo-serrano" in (paper / "references.bib").read_text()
