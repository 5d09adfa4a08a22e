import pytest

from fademon.simulation.detector import Detector
from fademon.simulation.fpga import Fpga
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out
from support.stand_ins import add_system_tools, set_unit


@pytest.fixture
def root(tmp_path):
    """A board as it comes, with a stock FPGA that stands still."""
    root, settings = tmp_path / "board", BoardSettings(ramp=True)
    lay_out(root, settings)
    Fpga(root, settings, Detector(settings))
    add_system_tools(root)
    set_unit(root, "redpitaya_nginx", ActiveState="active", UnitFileState="enabled")
    set_unit(root, "redpitaya_scpi", ActiveState="inactive", UnitFileState="disabled")
    return root
