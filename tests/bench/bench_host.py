"""What `fademon serve` costs. All signals are simulated.

    PYTHONPATH=tests python tests/bench/bench_host.py links [--links N] [--seconds S] [--one-core]
    PYTHONPATH=tests python tests/bench/bench_host.py history [--minutes 10]

`links` has one host follow many boards, and times its API and its alarms while it is
scraped, and while fits run.
`history` measures stored sizes, and the time that a day's summary takes.
"""

import argparse
import contextlib
import itertools
import os
import resource
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from fademon.analysis import Query
from fademon.monitor.config import Retention
from fademon.monitor.history.jobs import summarize_selection
from fademon.monitor.history.trace_jobs import trace_view
from fademon.monitor.storage.cover import Selection, cover
from fademon.monitor.storage.schema import TIERS, Piece
from fademon.monitor.storage.store import insert_piece
from fademon.simulation.channel import Channel
from fademon_edge.config import NetworkConfig
from fademon_edge.daemon.backlog import Backlog
from fademon_edge.daemon.publisher import Publisher
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol import wire
from fademon_protocol.messages import (
    EnvelopeMessage,
    Header,
    Receiver,
    ReplayReply,
    TallyMessage,
)
from fademon_protocol.packing import Fields, pack_map
from support.history import Recorder
from support.host import host_on
from support.messages import example_messages
from support.processes import wait_for
from support.webhook import Webhook

RATE_HZ = 100_000  # the board's counting rate
BLOCK_S = 0.5
WARM_UP_S = 15
SCRAPE_EVERY_S = 2.07  # out of step with the blocks
RULES = """
[[rules]]
name = "fade-rate"
metric = "lcr_hz"
threshold_db = -3
above = 1000
[[rules]]
name = "dim"
link = "link-0"
metric = "mean_v"
below = 0.05
window_s = 0.5
for_s = 0
clear_for_s = 0
[delivery]
flap_s = 0  # or "dim", which turns with every block, would be held back
"""


def tallies(scenario, brightness=1.0):
    """Endless blocks, with noise of 1 % of the mean after the filter."""
    channel = Channel(scenario, RATE_HZ, noise_rms=0.03)
    pipeline = Pipeline(ChainPlan(design_filter(RATE_HZ, 5000)), packets_s=(0.001, 0.01))
    while True:
        volts = channel.read(round(RATE_HZ * BLOCK_S)) * np.float32(brightness / 8)
        yield from pipeline.feed(volts, pipeline.position)


class LoadBoard:
    """One link on the daemon's own sockets. It relabels ready-made messages, to cost little."""

    def __init__(self, link):
        self.link, self.backlog = link, Backlog(30, BLOCK_S)
        self.publisher = Publisher(NetworkConfig("127.0.0.1", 0, None, (), 30))

    def publish(self, tally, envelope, health):
        seq = self.backlog.next_seq
        labels = {"link": self.link, "seq": seq}
        self.backlog.append(self._send("tally", tally, **labels, block_index=seq))
        self._send("envelope", envelope, **labels, start_s=seq * BLOCK_S)
        if seq % 2:
            self._send("health", health, **labels, stream_s=(seq + 1) * BLOCK_S)
        self.publisher.serve(0, self._answer)

    def _send(self, kind, fields, **changes):
        payload = pack_map({**fields, **changes})
        self.publisher.send([wire.topic(kind, self.link), payload])
        return payload

    def _answer(self, request):
        held = self.backlog.oldest_seq, self.backlog.next_seq
        payloads = self.backlog.since(request.first_seq)
        return ReplayReply(self.link, "boot", held[1] * BLOCK_S, *held, payloads)


def play(boards, scenario, stopping, first_link_sent_s):
    """The boards' blocks end at evenly spread times. The first is dim in every other block."""
    header = Header("link", "boot", 0)

    def fields(message):
        return Fields.unpack(wire.encode_payload(message)).raw

    def blocks(count, brightness):
        chosen = itertools.islice(tallies(scenario, brightness), count)
        return [
            fields(TallyMessage(header, 0, BLOCK_S, Receiver(), each.tally, each.trace))
            for each in chosen
        ]

    bright, dim = blocks(120, 1), blocks(1, 0.2)
    ranges = np.random.default_rng(0).random((2, 250), np.float32).astype(float)
    envelope = fields(EnvelopeMessage(header, 0, BLOCK_S / 250, *ranges))
    health = fields(replace(example_messages()["health"], header=header))
    started_s = time.monotonic()
    for turn in itertools.count():
        seq, number = divmod(turn, len(boards))
        if stopping.wait(max(0, started_s + turn * BLOCK_S / len(boards) - time.monotonic())):
            return
        if number == 0:
            first_link_sent_s.append(time.time())
        tally = dim[0] if number == 0 and seq % 2 else bright[seq % len(bright)]
        boards[number].publish(tally, envelope, health)


class TimedList(list):
    def append(self, notification):
        super().append((time.time(), notification))


def family_of(host):
    process = psutil.Process(host.process.pid)
    return [process, *process.children()]


def cpu_s(host):
    return sum(sum(process.cpu_times()[:2]) for process in family_of(host))


def timed(ask):
    before_s = time.monotonic()
    ask()
    return time.monotonic() - before_s


def spread(times_s):
    median, high = np.percentile(times_s, [50, 99]) * 1000
    return f"median {median:.0f} ms, 99th percentile {high:.0f} ms, of {len(times_s)}"


def bench_links(folder, scenario, links, seconds, one_core):
    hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (8192, hard_limit))
    boards = [LoadBoard(f"link-{number}") for number in range(links)]
    addresses = [board.publisher.address for board in boards]
    stopping, sent_s = threading.Event(), []
    with contextlib.ExitStack() as stack:
        webhook = stack.enter_context(Webhook())
        toml = f"{RULES}[[delivery.webhooks]]\nurl = '{webhook.url}'"
        log = stack.enter_context((folder / "log").open("w"))
        host = stack.enter_context(host_on(folder, *addresses, toml=toml, stderr=log))
        stack.callback(lambda: host.process.poll() and print(Path(log.name).read_text()[-2000:]))
        if one_core:  # every thread, and so the workers that they start
            for thread in psutil.Process(host.process.pid).threads():
                os.sched_setaffinity(thread.id, [0])
        player = threading.Thread(target=play, args=(boards, scenario, stopping, sent_s))
        player.start()
        stack.callback(player.join)
        stack.callback(stopping.set)
        wait_for(lambda: len(host.get("/links")) == links, "every link")
        time.sleep(WARM_UP_S)

        webhook.accepted = TimedList()
        before_s, started_s = cpu_s(host), time.monotonic()
        time.sleep(seconds / 2)
        cores = (cpu_s(host) - before_s) / (time.monotonic() - started_s)
        print(f"{links} links on {links} boards: {cores:.2f} cores, workers included")
        print_alarm_delays(webhook, sent_s)

        webhook.accepted = TimedList()
        before_s, started_s = cpu_s(host), time.monotonic()
        scraping_s, series = scrape_often(host, seconds / 2)
        used_s = cpu_s(host) - before_s - cores * (time.monotonic() - started_s)
        print(f"while /metrics is scraped every {SCRAPE_EVERY_S} s, {series} series:")
        print(f"  scrape: {spread(scraping_s)}; {used_s / len(scraping_s):.2f} s of CPU each")
        print_alarm_delays(webhook, sent_s)

        webhook.accepted = TimedList()
        listing_s, fitting_s = ask_while_fitting(host, links, seconds / 2)
        print("while two clients ask for summaries of 60 s without pause:")
        print(f"  summary: {spread(fitting_s)}\n  list of links: {spread(listing_s)}")
        print_alarm_delays(webhook, sent_s)
        memory = [round(process.memory_info().rss / 1e6) for process in family_of(host)]
        print(f"resident memory: {sum(memory)} MB, in processes of {memory}")
        live = sum(link["state"] == "live" for link in host.get("/links"))
        lost = sum(host.get(f"/links/{board.link}/health")["lost_blocks"] for board in boards)
        print(f"{live} links live, {lost} blocks lost")
    for board in boards:
        board.publisher.close()


def print_alarm_delays(webhook, sent_s):
    """Each block of the first link fires or clears a rule, which tells delays of up to two."""
    news = [(at_s, body) for at_s, body in webhook.accepted if body["rule"] == "dim"]
    judged_s = np.array([body["time"] for _, body in news])
    causes = np.searchsorted(sent_s, judged_s) - 1
    causes -= causes % 2 != [body["event"] == "fired" for _, body in news]
    caused_s = np.array(sent_s)[causes]
    print(f"  block sent to block judged: {spread(judged_s - caused_s)}")
    print(f"  block sent to webhook called: {spread([at_s for at_s, _ in news] - caused_s)}")
    if missed := np.sum(np.diff(causes) != 1):
        print(f"  {missed} came later still, or not at all")


def scrape_often(host, seconds):
    until_s, scraping_s = time.monotonic() + seconds, []
    while time.monotonic() < until_s:
        response = host.http.get(f"{host.address}/metrics").raise_for_status()
        scraping_s.append(response.elapsed.total_seconds())
        time.sleep(max(0, SCRAPE_EVERY_S - scraping_s[-1]))
    return scraping_s, response.text.count("\nfademon_")


def ask_while_fitting(host, links, seconds):
    until_s, fitting_s, listing_s = time.monotonic() + seconds, [], []
    numbers = itertools.count()

    def fit():
        while time.monotonic() < until_s:
            path = f"/links/link-{next(numbers) % links}/summary"
            fitting_s.append(timed(lambda path=path: host.get(path, window_s=60)))

    fitters = [threading.Thread(target=fit) for _ in range(2)]
    for fitter in fitters:
        fitter.start()
    while time.monotonic() < until_s:
        listing_s.append(timed(lambda: host.http.get("/links").raise_for_status()))
        time.sleep(0.2)
    for fitter in fitters:
        fitter.join()
    return listing_s, fitting_s


def bench_history(folder, scenario, minutes):
    recorder = Recorder(folder)
    blocks = tallies(scenario)
    for _ in range(minutes):
        recorder.play(itertools.islice(blocks, 120))
        recorder.tidy()
    sizes = dict(recorder.rows("SELECT tier, avg(length(payload)) FROM pieces GROUP BY tier"))
    (payload_bytes,), *_ = recorder.rows("SELECT sum(length(payload)) FROM pieces")
    trace_bytes = bytes_of_the_trace(recorder)
    (file_pages,), *_ = recorder.rows("SELECT * FROM pragma_page_count")
    overhead = (file_pages * 4096 - trace_bytes) / payload_bytes
    (sent,), *_ = recorder.rows("SELECT avg(length(payload)) FROM traces")
    total = trace_bytes / (60 * minutes) * Retention().kept_s()[0]
    on_disk = f"{trace_bytes / 60e3 / minutes:.1f} kB/s on disk"
    print(f"   trace: {sent / 1e3:5.1f} kB each, {on_disk}, {total / 1e6:4.0f} MB kept")
    for tier, kept_s in Retention().kept_s().items():
        size = sizes.get(tier, 1.5 * max(sizes.values()))  # a guess, for tiers not reached
        stored = min(kept_s, 31 * 86400) / (tier or BLOCK_S) * size * overhead
        total += stored
        known = "" if tier in sizes else " (estimated)"
        print(
            f"{tier or BLOCK_S:>6} s: {size / 1e3:5.1f} kB each{known}, {stored / 1e6:4.0f} MB kept"
        )
    print(f"after 31 days: {total / 1e6:.0f} MB a link, with SQLite's {overhead - 1:.0%} overhead")
    time_a_day(recorder)
    time_a_days_trace(recorder)
    recorder.store.close()


def bytes_of_the_trace(recorder):
    return recorder.rows("SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'traces%'")[0][0]


def time_a_days_trace(recorder):
    """Copies of the traces above give that day one, as a run or `trace_hours = 24` would."""
    models = itertools.cycle(recorder.rows("SELECT * FROM traces"))
    starts_us = range(0, 86_400 * 10**6, 500_000)
    rows = (("day", at, at + 500_000, *next(models)[3:]) for at in starts_us)
    with recorder.store.file.writing() as database:
        database.executemany("INSERT INTO traces VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def cost_s(job, seconds, *arguments):
        selection = Selection(recorder.store.path, "day", 500_000, 500_000 + seconds * 10**6)
        before_s = time.process_time()
        job(selection, *arguments)
        return time.process_time() - before_s

    for seconds in (20, 3600, 86_399):
        took_s = cost_s(trace_view, seconds, recorder.link.clock, 1200, 0, 0)
        print(f"the trace of {seconds} s in 1200 points: {took_s:.3f} s of CPU")
    print(
        f"a day's summary, with its waveform: {cost_s(summarize_selection, 86_399, Query()):.2f} s"
    )


def time_a_day(recorder):
    """Copies of the pieces above fill the worst day: both ends need the most of every tier."""
    rows = recorder.rows("SELECT * FROM pieces GROUP BY tier")
    models = {row[1]: Piece(*row) for row in rows}
    start_us, end_us = 500_000, 86_399_500_000
    with recorder.store.file.writing() as database:
        for tier, parent in itertools.pairwise(TIERS):
            model, step_us = models.get(tier, models[max(models)]), round((tier or BLOCK_S) * 1e6)
            ends = range(0, parent * 10**6, step_us)
            for first_us in {*ends, *(86_400 * 10**6 - step_us - each for each in ends)}:
                span = {"start_us": first_us, "end_us": first_us + step_us}
                insert_piece(database, model._replace(link="day", tier=tier, **span))
    selection = Selection(recorder.store.path, "day", start_us, end_us)
    summarize_selection(replace(selection, end_us=10**7), Query())  # as a worker is, when warm
    before_s = time.process_time()
    summarize_selection(selection, Query())
    cost_s, pieces = time.process_time() - before_s, len(list(cover(selection)))
    print(f"a day's summary, with fits: {cost_s:.2f} s of CPU, from {pieces} pieces")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", nargs="?", choices=["links", "history"], help="both by default")
    parser.add_argument("--scenario", default="large-tap")  # it has the largest tallies
    parser.add_argument("--links", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--one-core", action="store_true", help="hold the host to it; Linux only")
    parser.add_argument("--minutes", type=int, default=10)
    options = parser.parse_args()
    if options.part != "history":
        with tempfile.TemporaryDirectory() as scratch:
            bench_links(
                Path(scratch), options.scenario, options.links, options.seconds, options.one_core
            )
    if options.part != "links":
        with tempfile.TemporaryDirectory() as scratch:
            bench_history(Path(scratch), options.scenario, options.minutes)
