import pytest

from fademon_edge.kernels.paths import available_paths


@pytest.fixture(autouse=True, params=list(available_paths()), scope="module")
def vector_path(request):
    """Every test here runs on every path that this processor has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FADEMON_KERNELS", request.param)
        yield request.param
