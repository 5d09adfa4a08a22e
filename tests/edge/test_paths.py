"""The kernels find each vector path that the processor has, whichever compiler built them."""

import numpy as np

from fademon_edge.kernels.paths import available_paths

NEEDS = {
    "avx512": ["AVX512F", "AVX512BW", "AVX512VL", "AVX512VNNI"],
    "avx2": ["AVX2"],
    "neon": ["NEON"],
    "portable": [],
}


def test_the_paths_are_those_whose_instructions_numpy_finds():
    core = np._core if np.__version__ >= "2" else np.core
    has = core._multiarray_umath.__cpu_features__
    expected = [path for path, needs in NEEDS.items() if all(map(has.get, needs))]
    assert list(available_paths()) == expected
