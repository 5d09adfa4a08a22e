"""CPU time that an open page costs the browser and the host, against the demo."""

import time

import psutil

from support.browser import chromium
from support.demo import demo_running

SETTLE_S, MEASURE_S = 12, 20


def cpu_s(process):
    family = [process, *process.children(recursive=True)]
    return sum(sum(member.cpu_times()[:2]) for member in family)


def main():
    with demo_running() as demo, chromium() as browser:
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def sample():
            session.send("HeapProfiler.collectGarbage")
            metrics = {
                m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]
            }
            demo_s = cpu_s(psutil.Process(demo.process.pid))
            return (
                time.monotonic(),
                metrics["TaskDuration"],
                demo_s,
                metrics["JSHeapUsedSize"] / 1e6,
            )

        print("page      page's thread  whole demo  heap before and after")
        for name in ("overview", "link", "history"):
            page.goto(f"{demo.address}/#{name}")
            page.wait_for_timeout(1000 * SETTLE_S)
            before = sample()
            page.wait_for_timeout(1000 * MEASURE_S)
            after = sample()
            wall_s, page_s, demo_s, _ = (b - a for a, b in zip(before, after, strict=True))
            shares = f"{page_s / wall_s:13.0%}{demo_s / wall_s:12.0%}"
            print(f"{name:10}{shares}  {before[3]:.1f} and {after[3]:.1f} MB")


if __name__ == "__main__":
    main()
