import pytest

from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out


@pytest.fixture
def board_files(tmp_path):
    """A board's files with no FPGA behind them."""
    lay_out(tmp_path, BoardSettings())
    return tmp_path
