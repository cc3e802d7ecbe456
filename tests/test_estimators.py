import numpy as np
import oracle
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from deconv.estimators import ConstrainedSVR, IsotonicSVR, NonNegativeSVR, SimplexSVR

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(60, 4))
Y = X @ [0.7, -0.2, 0.1, 0.4] + 0.1 * RANDOM.normal(size=60)
STEPS = np.eye(4)[:3] - np.eye(4)[1:]


def ruled_out(estimator):
    if isinstance(estimator, IsotonicSVR):
        return {"check_regressors_train": "its only informative feature is not the last"}
    return {}


@parametrize_with_checks(
    [ConstrainedSVR(), NonNegativeSVR(), SimplexSVR(), IsotonicSVR()],
    expected_failed_checks=ruled_out,
)
def test_scikit_learn_s_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "rules"),
    [
        (ConstrainedSVR(), {}),
        (ConstrainedSVR(**oracle.simplex(4)), oracle.simplex(4)),
        (ConstrainedSVR(sparse.csr_array(STEPS), np.zeros(3)), {"A": STEPS, "b": np.zeros(3)}),
        (NonNegativeSVR(), {"A": -np.eye(4), "b": np.zeros(4)}),
        (SimplexSVR(), oracle.simplex(4)),
        (IsotonicSVR(), {"A": STEPS, "b": np.zeros(3)}),
        (IsotonicSVR(increasing=False), {"A": -STEPS, "b": np.zeros(3)}),
        (IsotonicSVR([(0, 1), (0, 2)]), {"A": np.eye(4)[[0, 0]] - np.eye(4)[1:3], "b": [0, 0]}),
    ],
)
def test_each_solves_its_problem(estimator, rules):
    coef, intercept, _ = oracle.svr(X, Y, 5, 0.37, **rules)
    estimator.set_params(C=5, nu=0.37).fit(X, Y)
    np.testing.assert_allclose(estimator.predict(X), X @ coef + intercept, atol=1e-5)


def test_grid_search():
    assert GridSearchCV(NonNegativeSVR(), {"C": [1e-3, 10]}).fit(X, Y).best_params_ == {"C": 10}


def test_stopping_early_warns_and_keeps_the_history():
    with pytest.warns(ConvergenceWarning, match="step limit"):
        fitted = SimplexSVR(start="cold", max_iter=7, record=True).fit(X, Y)
    assert len(fitted.history_["dual_objective"]) == 8
    assert fitted.history_["optimality_score"][-1] == fitted.optimality_score_


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (IsotonicSVR([(0, 1), (1, 0)]), "cycle"),
        (IsotonicSVR([(0, 4)]), "from 0 to 3"),
        (ConstrainedSVR(np.eye(3), np.zeros(3)), "one column per feature"),
        (ConstrainedSVR(Gamma=np.ones((2, 4)), d=[1, 2]), "No coefficients satisfy"),
    ],
)
def test_bad_constraints(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, Y)
