import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wsn_localization.site.matching.neighbours import nearest


@given(
    size=st.sampled_from([1, 2, 160, 2048, 2049, 8192, 8193]),
    share=st.floats(0, 1),
    decimals=st.integers(0, 6),
    seed=st.integers(0, 1000),
)
def test_no_cell_is_left_out_that_is_clearly_nearer_than_one_listed(size, share, decimals, seed):
    # Rounding makes ties, and a perfect match can come out a hair below zero.
    distances = np.random.default_rng(seed).exponential(3, (3, size)).round(decimals) - 1e-7
    distances = distances.astype(np.float32)
    count = max(round(share * size), 1)
    for row, cells in zip(np.maximum(distances, 0), nearest(distances, count), strict=True):
        assert len(set(cells)) == count
        assert row[cells].max() <= 1.001 * np.delete(row, cells).min(initial=np.inf)
