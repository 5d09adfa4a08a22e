import os
import signal
import sys

import numpy as np
import pytest

from fademon_edge.board.memory import Window
from fademon_edge.board.source import BoardError
from support.processes import run

ACCESSES = {
    "load": lambda window, offset: window.load(offset),
    "load_array": lambda window, offset: window.load_array(offset, np.empty(2, np.uint32)),
    "store": lambda window, offset: window.store(offset, 1),
    "copy_ring": lambda window, offset: window.copy_ring(offset, np.empty(4, np.int16)),
}


def test_words_come_back_in_order_at_an_address_past_two_gigabytes(board_files):
    os.truncate(board_files / "dev/mem", 0x8001_0000)
    window = Window(board_files, 0x8000_0000, 16)
    for index in range(4):
        window.store(4 * index, 0xFFFF_FFF0 + index)
    straight, wrapped = np.empty(3, np.uint32), np.empty(4, np.uint32)
    window.load_array(4, straight)
    window.copy_ring(8, wrapped)
    assert (straight - 0xFFFF_FFF0).tolist() == [1, 2, 3]
    assert (wrapped - 0xFFFF_FFF0).tolist() == [2, 3, 0, 1]
    window.close()


@pytest.mark.parametrize("name", ACCESSES)
@pytest.mark.linux
def test_no_access_can_crash_the_process(board_files, name):
    access, window = ACCESSES[name], Window(board_files, 0, 4096)
    with pytest.raises(ValueError, match="outside the window"):
        access(window, 4096)
    os.truncate(board_files / "dev/mem", 0)
    for _ in range(2):
        with pytest.raises(BoardError, match="bus error"):
            access(window, 0)
    window.close()
    with pytest.raises(ValueError, match="outside the window"):
        access(window, 0)


@pytest.mark.linux
def test_bus_error_elsewhere_in_the_process_still_kills_it(board_files):
    script = (
        "import os, pathlib, resource, sys, numpy; from fademon_edge.board.memory import Window\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "root = pathlib.Path(sys.argv[1]); Window(root, 0, 4096).load(0)\n"
        "mapped = numpy.memmap(root / 'dev/mem', shape=8); os.truncate(root / 'dev/mem', 0)\n"
        "print(mapped[0])"
    )
    assert run([sys.executable, "-c", script, board_files]).returncode == -signal.SIGBUS
