"""Draws the manual's pictures with the product, from simulated signals: `make pictures`.

Give names, such as `design`, to draw only those.
"""

import contextlib
import io
import subprocess
import sys
import tempfile

import matplotlib.pyplot as plt
from PIL import Image
from playwright.sync_api import expect

import fademon
from fademon.simulation import Channel, Impairments
from support import processes
from support.browser import chromium, verdict, watched_page
from support.demo import demo_running
from support.manual import commands
from support.tools import ROOT

RATE_HZ = 100_000
DEMO_S = 60  # enough to draw the fade rate against time


def save(name, png):
    """Keeps the picture with a palette, which makes it smaller."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=100)
    picture.save(ROOT / f"docs/pictures/{name}.png", optimize=True)


def save_plots(name, figure):
    """Keeps a matplotlib figure."""
    figure.savefig(png := io.BytesIO(), dpi=100)
    save(name, png.getvalue())


def follow(guide, *names):
    """Runs those of the guide's commands, in the current folder."""
    for arguments in commands(guide, "fademon"):
        if arguments[0] in names:
            processes.run(processes.fademon(*arguments), check=True)


def lcr():
    """The PDF that the first guide tells its reader to open."""
    follow("first-figure.md", "simulate", "analyze")
    rasterise = ["pdftoppm", "-png", "-r", "150", "paper/lcr.pdf"]
    save("lcr", subprocess.run(rasterise, capture_output=True, check=True).stdout)


def design():
    """Two figures of the design guide's report."""
    follow("link-design.md", "simulate")
    summary = fademon.analyze("link.wav", thresholds_db=[-6], erasure_share=0.25, round_trip_s=0.02)
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    summary.plot("codeword-loss", axes[0])
    summary.plot("arq-throughput", axes[1])
    save_plots("design", figure)


def warnings():
    """Four nuisances, each in the figure that shows it."""
    nuisances = [
        ("noise", "ladder", "large-tap", 0.06, Impairments()),
        ("changed", "waveform", "rising-large", 0, Impairments(pump_start_s=30)),
        ("spectral_line", "spectrum", "large-tap", 0.002, Impairments(ripple_depth=0.1)),
        ("data_on_beam", "spectrum", "large-tap", 0.002, Impairments(data_baud=1000)),
    ]
    figure, grid = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    for axes, (code, name, channel, noise, faults) in zip(grid.flat, nuisances, strict=True):
        light = Channel(channel, RATE_HZ, noise_rms=noise, impairments=faults).read(60 * RATE_HZ)
        summary = fademon.analyze(light, RATE_HZ, thresholds_db=[-6])
        assert code in summary.warning_codes, summary.warnings
        summary.plot(name, axes)
        for place in ("left", "center"):
            axes.set_title("", loc=place)
        axes.set_title(code, family="monospace", weight="bold")
    save_plots("warnings", figure)


def dashboard():
    """The demo's Link page, at rest and with its beam blocked."""
    with demo_running() as demo, chromium() as browser, watched_page(browser, demo.address) as page:

        def observed_s():
            return demo.get("/links/demo/summary", window_s=2 * DEMO_S)["observed_s"]

        demo.link("demo")
        processes.wait_for(lambda: observed_s() >= DEMO_S, "the signal", 3 * DEMO_S, every_s=10)
        page.goto(f"{demo.address}/#link")

        def shoot(name):
            expect(page.locator("[data-figure] .main-svg").nth(3)).to_be_visible()
            box = page.locator("[data-figure]").first.bounding_box()
            clip = {"x": 0, "y": 0, "width": 1280, "height": box["y"] + box["height"] + 10}
            save(name, page.screenshot(clip=clip, full_page=True))

        expect(verdict(page)).to_contain_text("The link is well")
        shoot("dashboard")
        page.get_by_role("button", name="Block the beam").click()
        expect(verdict(page)).to_contain_text("In alarm: loss-of-light")
        shoot("alarm")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for draw in (lcr, design, warnings, dashboard):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                draw()
