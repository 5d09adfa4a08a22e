import pytest

from support.verilated import MirroredCore, build_harness


@pytest.fixture(scope="session")
def harness(tmp_path_factory):
    return build_harness(tmp_path_factory.mktemp("verilated"))


@pytest.fixture
def core(harness, tmp_path):
    core = MirroredCore(harness, tmp_path / "board")
    yield core
    core.call("free")
