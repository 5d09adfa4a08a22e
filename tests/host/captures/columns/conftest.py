import numpy as np
import pytest

from support.recordings import read


@pytest.fixture
def table(tmp_path):
    def read_columns(header, *columns, above="", **options):
        rows = [",".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True)]
        (tmp_path / "a.csv").write_text(above + "\n".join([header, *rows]).lstrip("\n") + "\n")
        return read(tmp_path / "a.csv", **options)

    return read_columns
