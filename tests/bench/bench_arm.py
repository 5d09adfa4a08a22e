"""Instructions on the Cortex-A9, counted under qemu. They are not times measured on a board."""

import tempfile
from pathlib import Path

from support.arm import CORTEX_A9, ArmPython
from support.arm_cost import (
    daemon_cost,
    fading_counts,
    kernel_instructions_per_sample,
    noise_counts,
)

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    python = ArmPython(CORTEX_A9, folder)
    for name, counts in (("fading", fading_counts()), ("all noise", noise_counts())):
        cost = kernel_instructions_per_sample(python, folder, counts)
        print(f"kernels, {name}: {cost:.2f} instructions a sample")
    for name, dark in (("fading", False), ("all noise", True)):
        cost = daemon_cost(python, folder, dark=dark)
        print(
            f"daemon, {name}: {cost.instructions_per_s / 1e6:.1f} million instructions and "
            f"{cost.wire_bytes_per_s / 1e3:.1f} kB on the wire for each second of signal"
        )
