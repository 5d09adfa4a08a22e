"""Runs the soak. It leaves a folder with the journal, the logs and the host's databases."""

import contextlib
import itertools
import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import httpx
import psutil

from soak import faults, plan
from soak.journal import Journal
from soak.rig import Host, Station
from support.processes import repeating, wait_for

_SCENARIOS = ("small-tap", "large-tap", "large-turbid")
_DISK_BYTES_A_SECOND = 120_000
_SPARE_DISK_BYTES = 32 << 20
_LONG_OUTAGE_S = 15


def soak(folder, seed, seconds):
    journal = Journal(folder)
    with contextlib.ExitStack() as held:
        stations = [
            held.enter_context(Station(name, folder, journal, scenario=name, seed=seed + number))
            for number, name in enumerate(_SCENARIOS)
        ]
        disk_bytes = _SPARE_DISK_BYTES + round(seconds * _DISK_BYTES_A_SECOND)
        host = held.enter_context(Host(folder, journal, stations, disk_bytes))
        for station in stations:
            held.enter_context(repeating(0.25, _note_count, station))
            host.running.link(station.name)
        paths = itertools.cycle(_paths(stations))
        with (
            repeating(1, _note_usage, [*stations, host]),
            repeating(2, _note_answer, host, paths),
        ):
            _strike(plan.lanes(stations, host), seed, seconds)
        _wind_down(stations, host)


def _strike(lanes, seed, seconds):
    stopping = threading.Event()
    with ThreadPoolExecutor(len(lanes) + 1) as pool:
        jobs = [pool.submit(lane.run, seed, seconds, stopping) for lane in lanes]
        try:
            wait([*jobs, pool.submit(stopping.wait, seconds)], return_when=FIRST_EXCEPTION)
        finally:
            stopping.set()
    for job in jobs:
        job.result()


def _wind_down(stations, host):
    """Takes the emulators' exact counts, and lets the host catch up before anything stops."""
    # However short the run, it has one outage that is long enough for an alarm.
    with ThreadPoolExecutor() as pool:
        cut = pool.submit(_last_fault, faults.cut_cable, stations[0], _LONG_OUTAGE_S)
        list(pool.map(lambda each: _last_fault(faults.stall_writer, each, 1.5), stations))
        cut.result()
    for station in stations:
        host.running.link(station.name)
    wait_for(lambda: _is_calm(host.running), "every alarm to end")
    for station in stations:
        station.stop()
    host.running.link(stations[0].name, "silent")
    host.journal.note("calm", host.name)  # all has been told by now, but that the boards have gone
    for station in stations:
        host.running.link(station.name, "silent")
        summary = host.running.get(f"/links/{station.name}/summary", window_s=1e7)
        host.journal.note("summary", station.name, summary=summary)
    host.stop()


def _last_fault(fault, station, lasts_s):
    began_s = time.monotonic()
    with fault(station, None):
        time.sleep(lasts_s)
    station.journal.note("fault", station.name, fault=fault.__name__, began_s=began_s)


def _is_calm(host):
    is_raised = any(alarm["unresolved"] for alarm in host.get("/alarms"))
    return not is_raised and not host.get("/alarms/targets")[0]["undelivered"]


def _note_count(station):
    station.board.samples_written()  # the emulator catches up with the clock after each command
    station.journal.note("count", station.name, written=station.board.samples_written())


def _note_usage(services):
    for service in services:
        for rank, process in enumerate(service.processes()):
            with contextlib.suppress(psutil.Error):
                service.journal.note(
                    "usage",
                    service.name + (" worker" if rank else ""),
                    pid=process.pid,
                    memory_bytes=process.memory_info().rss,
                    files=process.num_fds(),
                    cpu_s=sum(process.cpu_times()[:2]),
                )


def _paths(stations):
    for station in stations:
        yield from ("/api/v1/links", "/api/v1/alarms", "/metrics")
        for part in ("summary", "trend", "health"):
            yield f"/api/v1/links/{station.name}/{part}"


def _note_answer(host, paths):
    """As a dashboard would ask, through every fault."""
    if running := host.running:
        path = next(paths)
        try:
            status = httpx.get(running.address + path, timeout=90, trust_env=False).status_code
        except httpx.TimeoutException:
            status = "no answer"
        except httpx.TransportError:
            return  # it was killed
        host.journal.note("answer", path, status=status)
