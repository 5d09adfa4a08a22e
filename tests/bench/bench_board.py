"""CPU cost of the channel simulator, the emulated board and the driver."""

import time

import psutil

from fademon.simulation.channel import Channel
from fademon.simulation.process import EmulatedBoard
from fademon_edge.board.stock import StockSource


def simulator(rate_hz, seconds, noise_rms):
    started_s = time.process_time()
    channel = Channel("small-turbid", rate_hz, noise_rms=noise_rms)
    for _ in range(seconds):
        channel.read(rate_hz)
    cpu_s = time.process_time() - started_s
    print(f"simulator, {seconds} s at {rate_hz} S/s, noise {noise_rms}: {cpu_s:.2f} s of CPU")


def board(inputs, seconds=10):
    with EmulatedBoard(noise_rms=0.01) as emulated:
        source = StockSource(emulated.root, dict.fromkeys(inputs, "LV"))
        source.start()
        emulator = psutil.Process(emulated.process.pid)
        emulator.cpu_percent()
        driver_s, position, lost = 0, 0, 0
        for _ in range(20 * seconds):
            time.sleep(0.05)
            started_s = time.thread_time()
            chunks = source.read()
            driver_s += time.thread_time() - started_s
            for chunk in chunks[:1]:
                lost += chunk.position - position
                position = chunk.position + chunk.samples.size
        print(
            f"inputs {inputs}: emulator {emulator.cpu_percent():.0f} % of a core, "
            f"driver {100 * driver_s / seconds:.2f} %, {lost} of {position} samples lost"
        )
        source.stop()


if __name__ == "__main__":
    simulator(20_000, 120, 0)
    simulator(2_500_000, 10, 0)
    simulator(2_500_000, 10, 0.01)
    board([1])
    board([1, 2])
