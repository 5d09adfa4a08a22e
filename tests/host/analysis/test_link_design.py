"""Design answers against closed forms and brute force, and the command that prints them."""

import json
import re
import sys

import numpy as np
import pytest
from scipy import optimize, special

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.analysis.estimates.link_design import link_design
from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.findings import Nuisances
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support import processes, reference
from support.channels import rollup_of
from support.tools import ROOT

RATE_HZ = 10_000


@pytest.fixture(scope="module")
def samples():
    drawn = Channel("small-tap", RATE_HZ).read(120 * RATE_HZ).astype(float)
    return drawn / drawn.mean()


@pytest.fixture(scope="module")
def rollup(samples):
    return rollup_of(samples, RATE_HZ)


@pytest.fixture(scope="module")
def recording(samples, tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "link.npy"
    np.save(path, samples)
    return path


@pytest.mark.parametrize("outage", [0.2, 0.01, 0.001])
def test_margin_is_the_quantile_of_the_samples(samples, rollup, outage):
    design = summarize(rollup, Query(target_outage=outage)).design
    assert design.margin_source == "measured"
    assert design.margin_db == pytest.approx(-10 * np.log10(np.quantile(samples, outage)), abs=0.01)


@pytest.mark.parametrize("error", [0.0, 0.02])
def test_margin_moves_with_the_dark_level_as_the_shifted_samples_would(samples, rollup, error):
    design = summarize(rollup, Query(dark_error=error)).design
    for found_db, shift in (
        (design.margin_dark_low_db, error),
        (design.margin_dark_high_db, -error),
    ):
        shifted = samples + shift
        assert found_db == pytest.approx(
            -10 * np.log10(np.quantile(shifted, 0.01) / shifted.mean()), abs=0.01
        )
    assert summarize(rollup, Query(dark_error=0.3)).design.margin_dark_high_db is None


def test_margins_interval_covers_the_closed_form():
    level = optimize.brentq(lambda level: SCENARIOS["small-tap"].cdf(level) - 0.01, 1e-6, 1)
    covered, widths_db = 0, []
    for seed in range(60):
        rollup = rollup_of(Channel("small-tap", 2000, seed).read(20_000), 2000, block_s=1)
        normalised = Normalised(
            rollup.tally, rollup.tally.counted, rollup.scatter, rollup.tally.mean
        )
        with np.errstate(all="ignore"):
            design = link_design(normalised, None, Query(), Nuisances.of(normalised, 0.0))
        low_db, high_db = design.margin_ci_db
        covered += low_db <= -10 * np.log10(level) <= high_db
        widths_db.append(high_db - low_db)
    assert covered >= 54
    assert np.median(widths_db) < 2


def test_margin_for_fades_too_rare_to_have_been_seen_comes_from_the_fit(rollup):
    design = summarize(rollup, Query(target_outage=1e-7, target_ber=1e-9)).design
    level = optimize.brentq(lambda level: SCENARIOS["small-tap"].cdf(level) - 1e-7, 1e-6, 1)
    assert (design.margin_source, design.snr_source) == ("fit", "fit")
    assert design.margin_db == pytest.approx(-10 * np.log10(level), abs=1)


def test_no_margin_or_snr_is_enough_for_a_link_that_goes_dark(samples):
    blocked = np.where(samples > 0.5, samples, 0)
    design = summarize(rollup_of(blocked, RATE_HZ), Query()).design
    assert (design.margin_db, design.required_snr_db, design.ber_threshold_db) == (None, None, None)


def test_required_snr_gives_the_target_mean_ber(samples, rollup):
    design = summarize(rollup, Query(target_ber=1e-3)).design
    amplitude = np.sqrt(2 * 10 ** (design.required_snr_db / 10))
    assert special.ndtr(-samples * amplitude).mean() == pytest.approx(1e-3, rel=0.005)
    assert design.ber_outage == pytest.approx(
        np.mean(special.ndtr(-samples * amplitude) > 1e-3), 0.01
    )


def test_the_papers_snr_gives_its_threshold_lcr_and_afd(rollup):
    design = summarize(rollup, Query(snr_db=13.99)).design
    assert design.ber_threshold_db == pytest.approx(-4.24, abs=0.01)
    assert (design.ber_lcr_hz, design.ber_afd_s) == pytest.approx((21.1, 2.84e-3), rel=0.05)


def test_longest_packet_just_meets_its_target(samples, rollup):
    missed, met, unseen = summarize(rollup, Query([0, -6, -40], target_pop=0.2)).thresholds
    window = round(met.design.longest_packet_s * RATE_HZ)
    assert reference.packet_outage([samples], 10**-0.6, window) == pytest.approx(0.2, rel=0.02)
    assert (missed.design.longest_packet_s, unseen.design.longest_packet_s) == (None, None)


def test_interleaver_outlasts_its_share_of_fades(samples, rollup):
    (threshold,) = summarize(rollup, Query([-3], fade_share=0.95, erasure_share=0.25)).thresholds
    fades = [n for faded, n, _ in reference.runs([samples], 10**-0.3) if faded]
    expected_s = 4 * np.quantile(fades, 0.95) / RATE_HZ
    assert threshold.design.interleaver_span_s == pytest.approx(expected_s, rel=0.03)


@pytest.mark.parametrize("packet_rate_hz", [100, 1000, 50_000])
def test_netem_has_the_transitions_of_the_trace_cut_into_packets(samples, rollup, packet_rate_hz):
    (threshold,) = summarize(rollup, Query([-3], packet_rate_hz=packet_rate_hz)).thresholds
    faded = np.repeat(samples <= 10**-0.3, 5)
    lost = faded.reshape(-1, 5 * RATE_HZ // packet_rate_hz).any(axis=1)
    p, r = lost[1:][~lost[:-1]].mean(), 1 - lost[1:][lost[:-1]].mean()
    netem = threshold.design.netem
    assert (netem.p, netem.r, netem.loss) == pytest.approx((p, r, lost.mean()), rel=0.02)
    written = re.fullmatch(r"tc .* loss gemodel ([\d.]+)% ([\d.]+)% 100% 0%", netem.command)
    assert [float(each) / 100 for each in written.groups()] == pytest.approx([p, r], rel=0.02)


def design_command(recording, *options):
    return processes.run(processes.fademon("design", recording, "--rate", RATE_HZ, *options))


def test_command_prints_the_summarys_design_fields_as_json(recording):
    flags = "--outage .02 --ber 1e-3 --snr 20 --pop .3 --fade-share .9 --erasure-share .5"
    done = design_command(
        recording, *flags.split(), "--packet-rate", 200, "--threshold", -4, "--json"
    )
    targets = {"target_outage": 0.02, "target_ber": 1e-3, "snr_db": 20, "target_pop": 0.3}
    sizes = {"fade_share": 0.9, "erasure_share": 0.5, "packet_rate_hz": 200}
    expected = fademon.analyze(recording, RATE_HZ, [-4], [0.005], **targets, **sizes)
    printed = json.loads(done.stdout)
    assert printed["design"] == expected.design.to_dict()
    assert printed["thresholds"][0]["design"] == expected.thresholds[0].design.to_dict()
    assert expected.thresholds[0].design.netem.loss == expected.thresholds[0].pop[0].empirical


def test_command_says_why_an_answer_is_missing(recording):
    thresholds = [word for each in (0, -15, -40) for word in ("--threshold", each)]
    done = design_command(recording, "--outage", 1e-7, *thresholds)
    assert done.returncode == 0
    for words in (
        "from the fit",
        "none is short enough",
        "too few fades",
        "never crossed",
        "gemodel",
    ):
        assert words in done.stdout


def test_command_refuses_a_share_given_in_percent(recording):
    done = design_command(recording, "--fade-share", 99)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1
    assert "between 0 and 1" in done.stderr


def test_reproduction_says_what_is_simulated_and_what_is_independent():
    done = processes.run([sys.executable, ROOT / "tests" / "bench" / "reproduce.py", "4"])
    assert done.returncode == 0, done.stderr
    assert "SIMULATED" in done.stdout
    assert re.search(r"LCR there, /s +calibration +[\d.]+ / 21.1", done.stdout)
    assert re.search(r"LCR at 0 dB, /s +independent +[\d.]+ / 100", done.stdout)
