import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from deconv.prepare.normalization import cohort_median, quantile_normalized


def test_quantile_normalization_by_hand():
    """The sorted samples average to 2, 3, 5 and 8. The tie has the rank between 3 and 5."""
    blocks = quantile_normalized(lambda: iter([np.array([[1.0, 2, 2, 6], [10, 8, 4, 3]])]))
    np.testing.assert_allclose(next(blocks()), [[2, 4, 4, 8], [8, 5, 3, 2]])


@given(arrays(float, (5, 6), elements=st.floats(0, 1e13)))
def test_the_streamed_median_is_exact(values):
    assert cohort_median(lambda: iter([values[:2], values[2:]])) == np.median(values)
