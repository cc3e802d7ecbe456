import numpy as np
import oracle
import pandas as pd
import pytest
from cohorts import departures_from_cibersort
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from samples import TIL10, mixture
from sklearn.svm import NuSVR

import deconv
from deconv.methods.cibersort import project_on_simplex

OLD = {"method": "cibersort", "gene_matching": "exact"}


def least_squares(X, y, on_simplex):
    p = X.shape[1]
    A = np.vstack([-np.eye(p), np.ones((int(on_simplex), p))])
    return oracle.quadratic_program(X.T @ X, -X.T @ y, A, np.eye(p + 1)[p, : len(A)], on_simplex)


def assert_close(ours, theirs):
    """libsvm stops early, so the original is itself a little off."""
    worst = np.abs(np.asarray(ours) - np.asarray(theirs)).max(axis=1)
    assert np.median(worst) <= 0.002 and np.quantile(worst, 0.95) <= 0.01


@pytest.mark.parametrize("method", ["sols", "nnls"])
def test_least_squares_agree_with_clarabel(method):
    X, Y = TIL10.loc[mixture().index].to_numpy(), mixture().to_numpy()
    if method == "sols":
        X, Y = (X - X.mean()) / X.std(ddof=1), (Y - Y.mean(axis=0)) / Y.std(axis=0, ddof=1)
    theirs = np.array([least_squares(X / X.max(), y / X.max(), method == "sols") for y in Y.T])
    ours = deconv.deconvolve(mixture(), TIL10, method=method).proportions
    np.testing.assert_allclose(ours, theirs / theirs.sum(axis=1)[:, None], atol=1e-5)


@given(arrays(float, 6, elements=st.floats(-3, 3)))
def test_projection_agrees_with_clarabel(point):
    theirs = least_squares(np.eye(6), point, True)
    np.testing.assert_allclose(project_on_simplex(point), theirs, atol=1e-5)


@pytest.mark.parametrize("method", ["cibersort", "psvr"])
def test_the_exact_solver_agrees_with_libsvm(method):
    runs = (deconv.deconvolve(mixture(), method=method, solver=s) for s in ("gsmo", "libsvm"))
    assert_close(*(run.proportions for run in runs))


def test_cibersort_reproduces_the_r_script(lm22):
    worst = departures_from_cibersort()
    assert worst.median() <= 0.002 and worst.quantile(0.95) <= 0.01


@pytest.mark.parametrize(
    ("mixture", "published", "flags"),
    [
        ("cibersortx_web_rnaseq/mixture.txt", "result_cibersortx_web.csv", []),
        ("cibersortx_web_rnaseq/mixture.txt", "result_cibersort_R.tsv", []),
        (
            "example_mixtures/ExampleMixtures-GEPs.txt",
            "result_cibersort.csv",
            ["--quantile-normalize"],
        ),
        ("tonsil_gse65135/mixture.csv", "result_relative.txt", []),
        ("tonsil_gse65135/mixture.csv", "result_absolute.txt", ["--absolute", "sig.score"]),
        ("cibersortx_docker_small/mixture.csv", "result_cibersortx.tsv", []),
    ],
)
def test_published_results(cli, data, lm22, mixture, published, flags):
    path = data / "golden" / mixture
    signature = next(path.parent.glob("signature*"), "LM22")
    old = ["--method=cibersort", "--gene-matching=exact", "--format=cibersort"]
    ours = cli("run", "--signature", signature, "--mixture", path, *old, *flags).table
    theirs = pd.read_csv(path.with_name(published), sep="," if "csv" in published else "\t")
    theirs = theirs.select_dtypes("number").rename(columns={"Pearson Correlation": "Correlation"})
    types = ours.columns.get_loc("P-value")
    assert_close(ours.iloc[:, :types], theirs.iloc[:, :types])
    for name in {"Correlation", "RMSE"} & set(theirs):
        np.testing.assert_allclose(ours[name], theirs[name], atol=0.01)
    assert ours.index.name == "Mixture" and (ours["P-value"] == 9999).all()


def test_no_sumto1_keeps_the_clipped_weights():
    result = deconv.deconvolve(mixture(1), TIL10, absolute="no.sumto1", **OLD)
    X, y = TIL10.loc[mixture().index].to_numpy(), mixture(1)["s1"]
    peer = NuSVR(kernel="linear", nu=result.diagnostics["nu"].iloc[0], tol=1e-7)
    peer.fit((X - X.mean()) / X.std(ddof=1), (y - y.mean()) / y.std())
    np.testing.assert_allclose(result.absolute, peer.coef_.clip(0), atol=1e-4)
