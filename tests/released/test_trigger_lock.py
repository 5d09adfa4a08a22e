"""The emulator's trigger lock stops the driver that the vendor's RTL stopped, and not today's."""

import pytest

from fademon.simulation.process import EmulatedBoard
from support.processes import fademon_edge, run
from support.released import released_environment


@pytest.mark.toolchain
def test_the_first_release_did_not_start_after_the_vendors_acquire():
    with EmulatedBoard(ramp=True) as board:
        board.block_beam(True)
        board.inject("acquire")
        command = fademon_edge("dark", "--seconds=0.1", "--root", board.root)
        assert "the FPGA did not start" in run(command, env=released_environment()).stderr
        assert run(command).returncode == 0
