import os
import signal

import numpy as np
import pandas as pd
import pytest
from samples import TIL10, assert_same, clean, mixture, said, shares

import deconv
from deconv import DeconvWarning, InputError
from deconv.methods import METHODS
from deconv.methods.ssvr import ssvr

EVERY_METHOD = pytest.mark.parametrize("method", METHODS)


@EVERY_METHOD
def test_a_sample_depends_on_neither_its_cohort_nor_the_threads(method):
    cohort = mixture(70)
    one, three = (deconv.deconvolve(cohort, method=method, threads=n).proportions for n in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    assert_same(cohort[["s50"]], one.loc[["s50"]], 1e-9, method=method)
    assert one.min(axis=None) >= 0 and np.allclose(one.sum(axis=1), 1)


def test_a_missing_value_costs_only_its_sample_that_gene():
    holed = mixture()
    holed.loc[["CD8A", "CD19"], "s2"] = np.nan
    expected = clean().copy()
    expected.loc["s2"] = deconv.deconvolve(holed["s2"].dropna()).proportions.iloc[0]
    used = assert_same(holed, expected).diagnostics["genes_used"]
    assert used["s1"] - used["s2"] == 2


@EVERY_METHOD
def test_samples_that_cannot_be_fitted_get_na_and_a_reason(method):
    table = mixture().assign(zero=0.0, flat=7.5, missing=np.nan)
    with pytest.warns(DeconvWarning, match="3 of 7 samples could not be fitted"):
        result = deconv.deconvolve(table, method=method)
    assert list(result.proportions.isna().all(axis=1)) == [False] * 4 + [True] * 3
    assert [s.split()[0] for s in result.diagnostics["status"][4:]] == ["all", "constant", "too"]
    with pytest.raises(InputError, match="'zero': all zero"):
        deconv.deconvolve(table, method=method, strict=True)


def test_an_unconverged_fit_is_never_reported(monkeypatch):
    real = deconv.solver.solve
    monkeypatch.setattr(
        "deconv.methods.ssvr.solve",
        lambda *a, **k: real(*a, **k | {"start": "cold", "max_steps": 3}),
    )
    with pytest.raises(InputError, match="did not converge"):
        deconv.deconvolve(mixture())


def test_random_draws_follow_the_seed_and_not_the_threads():
    options = {"bootstrap": 20, "permutations": 70}
    a, b, c = (
        deconv.deconvolve(mixture(), seed=seed, threads=threads, **options)
        for seed, threads in ((0, 1), (0, 3), (1, 1))
    )
    assert a.upper.equals(b.upper) and np.array_equal(a.null, b.null)
    assert not a.upper.equals(c.upper) and not np.array_equal(a.null, c.null)


def test_intervals_cover_the_truth_when_the_model_holds():
    result, truth = (
        deconv.deconvolve(mixture(20), fractions="rna", bootstrap=100, interval_kind="genes"),
        shares(20),
    )
    assert ((result.lower <= truth) & (truth <= result.upper)).mean(axis=None) > 0.85
    assert (result.upper - result.lower).mean(axis=None) < 0.12


def test_shuffled_genes_get_a_high_p_value_and_a_warning():
    table = mixture().assign(shuffled=np.random.default_rng(3).permutation(mixture()["s1"]))
    result = deconv.deconvolve(table, permutations=99)
    p = result.diagnostics["p_value"]
    assert p["shuffled"] > 0.05 and 0.01 <= p[:4].min() <= p[:4].max() <= 0.05
    assert "Poor fit in 1 of 5 samples" in said(result, "warnings")
    assert deconv.deconvolve(table).diagnostics["p_value"].isna().all()


def test_batch_correction_removes_some_of_a_bias_of_genes():
    bias = np.random.default_rng(0).lognormal(0, 0.8, (len(mixture()), 1))
    runs = (
        deconv.deconvolve(mixture(30, 0.05) * bias, TIL10, batch_correct=b) for b in (False, True)
    )
    plain, corrected = ((run.proportions - shares(30)).std().mean() for run in runs)
    assert corrected < 0.9 * plain
    with pytest.raises(InputError, match="at least 8 samples"):
        deconv.deconvolve(mixture(7), batch_correct=True)


def test_an_interrupt_abandons_the_bootstrap(monkeypatch):
    calls = []

    def interrupted(X, Y, settings):
        if len(calls) == 5:
            os.kill(os.getpid(), signal.SIGINT)
        calls.append(None)
        return ssvr(X, Y, settings)

    monkeypatch.setattr("deconv.methods.ssvr.ssvr", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    with pytest.raises(KeyboardInterrupt):
        deconv.deconvolve(mixture(), bootstrap=5000, threads=1)
    signal.signal(signal.SIGINT, usual)
    assert len(calls) < 2500
