import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import NuSVR

from deconv.solver import Constraints, InfeasibleError, solve

STARTS = pytest.mark.parametrize("start", ["interior", "cold"])


def problem(seed, n=40, p=6, noise=0.3):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X @ rng.dirichlet(np.full(p, 0.4)) + noise * rng.normal(size=n)


def polyhedron(seed, p, inequalities, equalities):
    rng = np.random.default_rng(seed)
    inside, A, Gamma = (rng.normal(size=s) for s in (p, (inequalities, p), (equalities, p)))
    slack = rng.exponential(0.3, inequalities)
    return {"A": A, "b": A @ inside + slack, "Gamma": Gamma, "d": Gamma @ inside}


def assert_optimal(X, y, rules, C, nu, **settings):
    ours = solve(X, y, Constraints.of(X.shape[1], **rules), C=C, nu=nu, **settings)
    theirs = oracle.svr(X, y, C, nu, **rules)
    assert ours.status == "converged"
    np.testing.assert_allclose(ours.coef, theirs[0], atol=1e-5, rtol=0)
    value = oracle.objective(X, y, C, nu, ours.coef, ours.intercept, ours.epsilon)
    assert value == pytest.approx(oracle.objective(X, y, C, nu, *theirs), rel=1e-6, abs=1e-6)
    return ours


@pytest.fixture(scope="module")
def real(data, lm22):
    mixture = pd.read_csv(data / "cohorts/racle_melanoma/mixture.tsv.gz", sep="\t", index_col=0)
    genes = lm22.index.intersection(mixture.index)
    X, Y = lm22.loc[genes].to_numpy(), mixture.loc[genes].to_numpy()
    return (X - X.mean()) / X.std(), ((Y - Y.mean(axis=0)) / Y.std(axis=0)).T


@pytest.mark.parametrize("C", [0.01, 0.1, 1, 10, 100, 1000])
@pytest.mark.parametrize("rules", [oracle.simplex(22), {}], ids=["simplex", "free"])
def test_lm22_problems_agree_with_clarabel(real, C, rules):
    X, Y = real
    for y in Y:
        assert_optimal(X, y, rules, C, 0.5)


@pytest.mark.parametrize("C", [0.01, 1, 10])
def test_cold_and_default_starts_agree_on_lm22(real, C):
    cold, warm = (solve(*real, Constraints.simplex(22), C=C, start=s) for s in ("cold", "interior"))
    assert cold.converged.all() and not cold.interior_steps.any() and cold.gsmo_steps.all()
    np.testing.assert_allclose(cold.coef, warm.coef, atol=1e-5)


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(3, 60),
    p=st.integers(3, 12),
    inequalities=st.integers(0, 15),
    equalities=st.integers(0, 2),
    log_C=st.floats(-2, 3),
    nu=st.floats(0.05, 1),
)
def test_random_polyhedra(seed, n, p, inequalities, equalities, log_C, nu):
    rules = polyhedron(seed + 1, p, inequalities, equalities)
    assert_optimal(*problem(seed, n, p), rules, 10**log_C, nu)


@pytest.mark.parametrize("seed", range(12))
def test_cold_start_releases_constraints_that_stop_binding(seed):
    """Under the paper's printed score for gamma, which only raises multipliers, this fails."""
    assert_optimal(*problem(seed), polyhedron(seed + 1, 6, 10, 1), 1.0, 0.5, start="cold")


@STARTS
def test_equal_rows(start):
    X, y = problem(1)
    X, y = np.vstack([X, X, X[:9]]), np.r_[y, y, y[:9] + 0.5]
    assert_optimal(X, y, oracle.simplex(6), 5.0, 0.5, start=start)


@STARTS
def test_more_features_than_observations(start):
    assert_optimal(*problem(2, n=8, p=30), oracle.simplex(30), 5.0, 0.5, start=start)


@STARTS
def test_nu_of_one(start):
    assert_optimal(*problem(3, n=41), oracle.simplex(6), 5.0, 1.0, start=start)


@STARTS
def test_noiseless_data_has_no_tube(start):
    ours = assert_optimal(*problem(4, noise=0), oracle.simplex(6), 50.0, 0.5, start=start)
    assert ours.epsilon < 1e-6 and np.abs(ours.residuals).max() < 1e-6


@STARTS
def test_redundant_and_pinching_constraints(start):
    rules = oracle.simplex(6)
    rules["Gamma"], rules["d"] = np.array([[1.0] * 6, [2.0] * 6, np.eye(6)[0]]), [1.0, 2.0, 0.0]
    assert_optimal(*problem(5), rules, 5.0, 0.5, start=start)


@pytest.mark.parametrize("scale", [1e-13, 1e-3, 1e6, 1e13])
def test_the_scale_of_the_data_does_not_matter(scale):
    X, y = problem(6)
    ours = solve(scale * X, scale * y, Constraints.simplex(6), C=5 / scale)
    assert ours.converged
    np.testing.assert_allclose(
        ours.coef, oracle.svr(X, y, 5, 0.5, **oracle.simplex(6))[0], atol=1e-6
    )


@pytest.mark.parametrize("scale", [1e3, 1e6, 1e13])
def test_huge_data_at_the_default_cost_is_a_linear_program(scale):
    X, y = problem(6)
    ours = solve(scale * X, scale * y, Constraints.simplex(6))
    assert ours.converged
    limit = oracle.svr(X, y, 1e5, 0.5, **oracle.simplex(6))[0]
    np.testing.assert_allclose(ours.coef, limit, atol=1e-5)


def test_without_constraints_it_is_libsvm():
    X, y = problem(7)
    peer = NuSVR(kernel="linear", C=0.5, nu=0.4, tol=1e-9).fit(X, y)
    ours = solve(X, y, C=0.5 * len(y), nu=0.4)
    np.testing.assert_allclose(ours.coef, peer.coef_[0], atol=1e-5)


@STARTS
def test_multipliers_are_the_papers(start):
    (X, y), rules = problem(8), polyhedron(9, 6, 8, 2)
    s = solve(X, y, Constraints.of(6, **rules), C=3.0, nu=0.3, start=start)
    link = -X.T @ (s.alpha - s.alpha_star) - rules["A"].T @ s.gamma + rules["Gamma"].T @ s.mu
    np.testing.assert_allclose(link, s.coef, atol=1e-8)
    assert s.alpha.sum() == pytest.approx(0.45) and s.alpha_star.sum() == pytest.approx(0.45)
    assert s.gamma.min() >= 0 and max(s.alpha.max(), s.alpha_star.max()) <= 3.0 / 40 + 1e-15
    np.testing.assert_allclose(s.residuals, y - X @ s.coef - s.intercept, atol=1e-9)


def test_infeasible_constraints_raise():
    rules = oracle.simplex(6) | {"b": np.full(6, -0.2)}
    with pytest.raises(InfeasibleError):
        solve(*problem(0), Constraints.of(6, **rules))


def test_an_unconverged_answer_says_so():
    ours = solve(*problem(0), Constraints.simplex(6), C=100, start="cold", max_steps=5)
    assert ours.status == "step limit" and ours.score > 1e-8 and ours.gsmo_steps == 5


def test_history_descends_to_minus_the_primal_optimum():
    X, y = problem(10)
    ours = solve(X, y, Constraints.simplex(6), C=2.0, start="cold", record=True)
    dual, score = ours.history.T
    assert len(dual) == ours.gsmo_steps + 1 and score[-1] <= 1e-8 < score[0]
    assert np.diff(dual).max() < 1e-12
    best = oracle.objective(X, y, 2.0, 0.5, *oracle.svr(X, y, 2.0, 0.5, **oracle.simplex(6)))
    assert dual[-1] == pytest.approx(-best, abs=1e-6)


def test_a_target_does_not_depend_on_its_batch():
    X, _ = problem(0)
    Y = np.random.default_rng(1).normal(size=(5, 40))
    np.testing.assert_array_equal(solve(X, Y).coef[3], solve(X, Y[3]).coef)


@pytest.mark.parametrize("settings", [{"C": 0}, {"nu": 0}, {"nu": 1.1}, {"start": "x"}, {"tol": 0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        solve(*problem(0), **settings)


def test_each_target_may_have_its_own_equalities():
    random = np.random.default_rng(0)
    X, Y, d = random.random((40, 4)), random.random((3, 40)), random.uniform(0, 5, (3, 2))
    A, b, Gamma = -np.eye(4), np.zeros(4), 3 * np.repeat(np.eye(2), 2, axis=1)
    together = solve(X, Y, Constraints.of(4, A, b, Gamma, np.zeros(2)), C=10, d=d)
    alone = [solve(X, y, Constraints.of(4, A, b, Gamma, own), C=10).coef for y, own in zip(Y, d)]
    np.testing.assert_allclose(together.coef, alone, atol=1e-9)
    np.testing.assert_allclose(together.coef @ Gamma.T, d, atol=1e-7)
