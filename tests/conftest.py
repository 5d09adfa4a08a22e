import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side; a thread pool in each would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

collect_ignore = ["board"]  # it boots a virtual machine: `make test-board`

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


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no core is left idle at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("platforms", "soak", "alarms"))


@pytest.fixture(autouse=True, scope="session")
def _private_directories(tmp_path_factory):
    """No test reads or writes the user's own boards, keys or history."""
    os.environ["FADEMON_CONFIG_DIR"] = str(tmp_path_factory.mktemp("config"))
    os.environ["FADEMON_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))
