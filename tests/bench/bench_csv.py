"""Times `fademon analyze` on a long CSV against `numpy.loadtxt` only reading it.

    python tests/bench/bench_csv.py [ROWS]

Each is a whole process, run in turn; the best of three counts. The aim is a ratio of at most 1.5.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE_HZ = 100_000
LOADTXT = (
    "import numpy, sys; print(numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)[:, 1].mean())"
)


def write_csv(path, rows):
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("Time (s),Power (V)\n")
        for start in range(0, rows, 100_000):
            times = np.arange(start, min(start + 100_000, rows)) / RATE_HZ
            light = 1 + 0.6 * np.sin(300 * times) + rng.normal(0, 0.02, len(times))
            file.writelines(map("{:.5f},{:.6f}\n".format, times.tolist(), light.tolist()))


def measure(*arguments):
    """Seconds on the clock, seconds of processor, peak megabytes and the output of one process."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{arguments} failed"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes, output


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        write_csv(path, rows)
        commands = {
            "numpy.loadtxt": ("-c", LOADTXT, path),
            "fademon analyze": ("-m", "fademon", "analyze", path, "--json"),
        }
        rounds = [[measure(*command) for command in commands.values()] for _ in range(3)]
    peer, ours = (np.min([each[at][:3] for each in rounds], axis=0) for at in (0, 1))
    summary = json.loads(rounds[0][1][3])
    assert (summary["samples"], summary["sample_rate_hz"]) == (rows, RATE_HZ)
    assert abs(summary["mean"] / float(rounds[0][0][3]) - 1) < 1e-3
    print(f"{rows} rows{'clock s':>16}{'processor s':>13}{'peak MB':>9}")
    for name, (clock_s, processor_s, megabytes) in zip(commands, (peer, ours), strict=True):
        print(f"{name:<20}{clock_s:9.2f}{processor_s:13.2f}{megabytes:9.0f}")
    print(f"{'ratio':<20}{ours[0] / peer[0]:9.2f}{ours[1] / peer[1]:13.2f}")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000)
