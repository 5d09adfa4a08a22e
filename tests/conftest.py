import gc
import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side; a thread pool in each would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A script's background job ignores Ctrl-C, and so would every command that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)

collect_ignore = ["board", "installs", "windows"]  # each has a target of its own in the Makefile

# These start first, in this order, so that no core is left idle at the end. A worker is handed its
# next file before it starts its last test: the fifth and sixth wait behind the first and second,
# which are one long test each, and so must be short.
STARTED_FIRST = (
    "tests/platforms/test_oldest_python.py",
    "tests/host/alarms/test_model.py",
    "tests/platforms/test_arm.py",
    "tests/soak/",
    "tests/fpga/test_bitstream.py",
    "tests/released/test_trigger_lock.py",
    "tests/host/remote/test_from_the_host.py",
    "tests/platforms/",
    "tests/e2e/",
    "tests/fuzz/",
    "tests/host/remote/",
    "tests/released/",
    "tests/formats/",
    "tests/edge/",
    "tests/host/test_rescue.py",
    "tests/host/cli/",
    "tests/host/web/",
    "tests/host/alarms/",
    "tests/protocol/alarms/",
    "tests/host/monitor/",
    "tests/host/analysis/",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=int(os.environ.get("FADEMON_TEST_EXAMPLES", "100")),  # fewer under an emulator
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """More than the cores, since many tests wait on a signal that plays in real time."""
    return min(2 * os.cpu_count(), 8)


@pytest.hookimpl(hookwrapper=True)
def pytest_collection():
    """What the imports make lasts for the whole run, so the garbage collector need not walk it."""
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(20_000)  # as in the product's own processes
    gc.enable()


def pytest_collection_modifyitems(items):
    def rank(item):
        ranks = (n for n, path in enumerate(STARTED_FIRST) if item.nodeid.startswith(path))
        return next(ranks, len(STARTED_FIRST))

    items.sort(key=rank)


def pytest_runtest_setup(item):
    if item.get_closest_marker("linux") and sys.platform != "linux":
        pytest.skip("it needs Linux")


@pytest.fixture(autouse=True, scope="session")
def _private_directories(tmp_path_factory):
    """No test reads or writes the user's own boards, keys or history."""
    os.environ["FADEMON_CONFIG_DIR"] = str(tmp_path_factory.mktemp("config"))
    os.environ["FADEMON_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))
