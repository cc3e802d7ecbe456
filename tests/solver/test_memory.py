"""Compiled kernels check no index. These tests do, and show that no fit sees another's numbers."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse

from deconv.solver import Constraints, solve, svr

SHAPES = {
    "n": st.integers(1, 37),
    "p": st.integers(1, 9),
    "inequalities": st.sampled_from([0, 1, 3, 40]),
    "equalities": st.integers(0, 5),
}


def task(n, p, inequalities, equalities, targets=2):
    rng = np.random.default_rng([n, p, inequalities, equalities])
    X, inside = rng.normal(size=(n, p)), rng.normal(size=p)
    A, Gamma = (
        rng.normal(size=(k, p)) * (rng.random((k, p)) < 0.7) for k in (inequalities, equalities)
    )
    constraints = Constraints.of(p, A, A @ inside + 0.2, Gamma, Gamma @ inside)
    return X, X @ inside + rng.normal(size=(targets, n)), constraints


def assert_identical(first, second):
    for name in vars(first).keys() - {"history"}:
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), name)


@given(
    **SHAPES,
    settings=st.sampled_from(
        [{}, {"record": True}, {"start": "cold"}, {"start": "cold", "record": True}]
    ),
)
@example(n=1, p=1, inequalities=0, equalities=0, settings={})
@example(n=1, p=1, inequalities=40, equalities=5, settings={"start": "cold"})
@example(n=64, p=3, inequalities=3, equalities=1, settings={})  # Some rows are set aside.
def test_kernels_stay_inside_their_arrays(n, p, inequalities, equalities, settings):
    """Run as plain Python, a kernel has each index checked by NumPy."""
    arguments = task(n, p, inequalities, equalities, targets=1)
    compiled = solve(*arguments, max_steps=3, **settings)
    interpret = mock.patch.object(svr, "call", lambda kernel, *records: kernel(*records))
    with interpret, np.errstate(all="ignore"):
        interpreted = solve(*arguments, max_steps=3, **settings)
    if "start" not in settings:
        assert compiled.converged.all() and interpreted.converged.all()
        np.testing.assert_allclose(compiled.coef, interpreted.coef, atol=1e-6)


@given(**SHAPES, start=st.sampled_from(["interior", "cold"]))
def test_a_fit_is_the_same_after_any_other(n, p, inequalities, equalities, start):
    X, Y, constraints = task(n, p, inequalities, equalities)

    def fit(X=X, y=Y[0], **settings):
        return solve(X, y, constraints, start=start, max_steps=500, **settings)

    with ThreadPoolExecutor(1) as new_thread:
        first = new_thread.submit(fit).result()
    for other in ({"y": Y[1], "nu": 0.9}, {"X": X * 1e300, "row_scales": 1e300}, {"C": 1e-310}):
        with np.errstate(all="ignore"):
            fit(**other)
        assert_identical(fit(), first)


def test_threads_do_not_share_memory():
    X, Y, constraints = task(200, 9, 3, 1, targets=64)
    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(lambda y: solve(X, y, constraints).coef, Y))
    np.testing.assert_array_equal(apart, solve(X, Y, constraints).coef)


def read_only(array):
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def misaligned(array):
    return np.frombuffer(b"-" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "laid_out",
    [
        read_only,
        misaligned,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: np.flip(np.flip(array).copy()),
        lambda array: array.astype(">f8"),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.int8),
    ],
)
def test_the_layout_of_the_arrays_does_not_matter(laid_out):
    rng = np.random.default_rng(0)
    arrays = [rng.integers(1, 9, shape) * 1.0 for shape in [(19, 3), (2, 19), (2, 19), (4, 3), 4]]

    def fit(X, Y, scales, A, b):
        return solve(X, Y, Constraints.of(3, A, b), row_scales=scales)

    assert_identical(fit(*map(laid_out, arrays)), fit(*arrays))


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_sparse_constraints_are_the_dense_ones(form):
    X, Y, dense = task(20, 5, 40, 0)
    given_sparse = Constraints.of(5, form(dense.rows), dense.bounds)
    np.testing.assert_allclose(solve(X, Y, given_sparse).coef, solve(X, Y, dense).coef, atol=1e-7)


@pytest.mark.parametrize("settings", [{}, {"start": "cold", "record": True, "max_steps": 3}])
def test_no_targets_give_no_answers(settings):
    solution = solve(*task(5, 2, 3, 1, targets=0), **settings)
    assert solution.coef.shape == (0, 2) and solution.status.shape == (0,)


@pytest.mark.parametrize(
    "change",
    [
        {"X": np.ones((0, 3)), "y": []},
        {"X": np.ones((4, 0))},
        {"X": np.ones(4)},
        {"X": np.ones((4, 3, 1))},
        {"y": np.ones(3)},
        {"y": np.ones((4, 1))},
        {"y": np.ones((1, 1, 4))},
        {"row_scales": np.ones(3)},
        {"row_scales": np.ones((2, 4))},
        {"constraints": Constraints.simplex(4)},
        {"constraints": Constraints(np.eye(3), np.zeros(2), np.ones(2), 2)},
        {"constraints": Constraints(np.eye(3), np.zeros(3), np.ones(3), 4)},
        {"constraints": Constraints(np.eye(3), np.zeros(3), np.ones(3), -1)},
        {"constraints": Constraints(sparse.csr_array(([1], [7], [0, 1]), (1, 3)), [0], [1], 1)},
    ],
)
def test_shapes_that_do_not_fit_never_reach_a_kernel(change):
    with mock.patch.object(svr, "call") as call, pytest.raises(ValueError):
        solve(**{"X": np.ones((4, 3)), "y": np.ones(4)} | change)
    call.assert_not_called()
