"""Which fault strikes what, and when. Lanes run side by side, so their faults overlap."""

import random
import time
from dataclasses import dataclass

from soak import faults

KILLS_END = 1 / 3  # of the run; a process that is killed to the end could hide a leak
_LONGEST_S = {
    faults.kill: 30,
    faults.freeze: 30,
    faults.overrun_ring: 10,
    faults.cut_cable: 60,
    faults.stall_cable: 60,
    faults.deaf_subscriber: 60,
    faults.deaf_browser: 60,
    faults.refuse_writes: 60,
    faults.fill_disk: 150,
}
_OF_A_DAEMON = (
    faults.freeze,
    faults.overrun_ring,
    faults.reload_fpga,
    faults.stall_writer,
    faults.step_clock,
)
_OF_A_CABLE = (faults.cut_cable, faults.stall_cable, faults.deaf_subscriber)
_OF_A_HOST = (faults.kill, faults.freeze, faults.step_clock, faults.deaf_browser)
_OF_A_DISK = (faults.fill_disk, faults.refuse_writes)
KINDS = tuple(dict.fromkeys((*_OF_A_HOST, *_OF_A_DAEMON, *_OF_A_CABLE, *_OF_A_DISK)))
_FULL_LENGTH_S = 600  # shorter runs have shorter faults and rests
_LONGEST_REST_S = 60


@dataclass
class Lane:
    """Goes through its faults in shuffled rounds, and always finishes the first round."""

    target: object
    kinds: tuple
    kills_end: float = 1.0

    def run(self, seed, seconds, stopping):
        rng = random.Random(f"{seed} {self.target.name} {self.kinds[0].__name__}")
        scale = min(1, seconds / _FULL_LENGTH_S)
        started_s = time.monotonic()
        for round_number in range(round(seconds)):
            kinds = rng.sample(self.kinds, len(self.kinds))
            if round_number == 0 and self.kills_end < 1:
                kinds.sort(key=lambda fault: fault is not faults.kill)
            for fault in kinds:
                rest_s = 2 + scale * rng.uniform(0, _LONGEST_REST_S)
                lasts_s = 1 + scale * rng.random() * _LONGEST_S.get(fault, 0)
                ends = (time.monotonic() - started_s + rest_s + lasts_s) / seconds
                if round_number and ends > 1:
                    return
                if round_number and fault is faults.kill and ends > self.kills_end:
                    continue
                if stopping.wait(rest_s):
                    return
                self._strike(fault, rng, lasts_s, stopping)

    def _strike(self, fault, rng, lasts_s, stopping):
        began_s = time.monotonic()
        with fault(self.target, rng):
            stopping.wait(lasts_s)
        self.target.journal.note("fault", self.target.name, fault=fault.__name__, began_s=began_s)


def lanes(stations, host):
    """The first daemon is never killed."""
    first, *others = stations
    return [
        Lane(first, _OF_A_DAEMON),
        *(Lane(station, (faults.kill, *_OF_A_DAEMON)) for station in others),
        *(Lane(station, _OF_A_CABLE) for station in stations),
        Lane(host, _OF_A_HOST, KILLS_END),
        Lane(host, _OF_A_DISK),
    ]
