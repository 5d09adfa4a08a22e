"""`make test-windows`. These tests run on Linux, and start the Windows version under Wine."""

import pytest

from support.installs import distributions
from support.wine import windows_with


@pytest.fixture(scope="session")
def windows(tmp_path_factory):
    with windows_with(distributions(tmp_path_factory.mktemp("clone"))["sdist"]) as installed:
        yield installed
