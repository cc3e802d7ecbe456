import re

import numpy as np
import pandas as pd
import pytest
from samples import ROOT, TIL10, mixture, read
from sklearn.model_selection import GridSearchCV, PredefinedSplit

import deconv
from deconv.estimators import SimplexSVR


def z_scores(result):
    X, y = result.signature.profiles.to_numpy(), result.expression.iloc[0].to_numpy()
    return (X - X.mean()) / X.std(ddof=1), (y - y.mean()) / y.std(ddof=1)


@pytest.mark.parametrize("settings", [{}, {"C": 30, "nu": 0.2}])
def test_it_is_the_estimator_on_z_scores(settings):
    result = deconv.deconvolve(mixture(), TIL10, method="simplex", **settings)
    expected = SimplexSVR(**settings).fit(*z_scores(result)).coef_
    np.testing.assert_allclose(result.proportions.iloc[0], expected, atol=1e-7)


def test_cross_validation_chooses_as_scikit_learn_does():
    result = deconv.deconvolve(mixture(2), TIL10, method="simplex", cross_validate=True)
    X, y = z_scores(result)
    folds = PredefinedSplit((pd.Series(X.max(axis=1)).rank(method="first") - 1) % 5)
    grid = {"C": np.logspace(-3, 3, 10), "nu": np.linspace(0.05, 1, 10)}
    search = GridSearchCV(
        SimplexSVR(), grid, cv=folds, scoring=lambda fit, X, y: -np.square(fit.predict(X) - y).sum()
    )
    expected = search.fit(X, y).best_estimator_.coef_
    np.testing.assert_allclose(result.proportions.iloc[0], expected, atol=1e-6)


def test_as_in_the_paper_it_beats_least_squares_on_the_cell_lines(cli, data):
    for name, table in deconv.datasets.gse11103(data / "cohorts/abbas_gse11103")._asdict().items():
        table.to_csv(f"{name}.csv")
    for command in re.findall(r"^deconv (.*)", (ROOT / "docs/estimators.md").read_text(), re.M):
        assert cli(*command.split()).status == 0
    rmse = read("scores.tsv").query("cell_type == '(all)'")["rmse"]
    assert rmse["simplex"] < rmse["sols"]
