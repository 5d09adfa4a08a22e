import json

import pytest


@pytest.fixture
def record_figures(record_property):
    """For the JUnit report; as text, since xdist cannot send NumPy's numbers."""
    return lambda *figures: record_property("figures", json.dumps(figures, default=list))
