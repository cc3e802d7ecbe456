from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import cell_lines, melanoma_error, mixing_error, scored_cohorts
from hypothesis import given
from hypothesis import strategies as st
from samples import TIL10, assert_same, clean, mixture, said, shares, transcriptome

import deconv
from deconv import InputError


@pytest.fixture(params=["TIL10", "LM22"])
def signature(request):
    return request.getfixturevalue("lm22") if request.param == "LM22" else TIL10


def test_pure_profiles_come_out_pure(signature):
    assert np.diag(deconv.deconvolve(signature, signature).proportions).min() >= 0.95


def test_noiseless_mixtures_are_recovered(signature):
    truth = np.random.default_rng(0).dirichlet(np.full(signature.shape[1], 0.3), 20)
    found = deconv.deconvolve(signature @ truth.T, signature).proportions
    np.testing.assert_allclose(found, truth, atol=0.01)


@given(st.floats(-1, 12))
def test_the_scale_of_a_sample_does_not_matter(exponent):
    assert_same(mixture() * 10**exponent, units="linear", atol=1e-6)


def test_a_few_wild_genes_do_not_decide():
    wild = mixture()
    wild.iloc[::25] += 20 * wild.max(axis=None)
    assert_same(wild, atol=0.08)
    assert (deconv.deconvolve(wild, method="nnls").proportions - clean()).abs().max(axis=None) > 0.2


def test_backgrounds_do_not_stand_in_for_an_equal_mixture():
    """Three types with markers alone, on an array that compresses high values."""
    random = np.random.default_rng(0)
    X = pd.DataFrame(np.kron(np.eye(3), np.ones((50, 1))) * random.lognormal(8, 0.4, (150, 1)) + 20)
    X = X.rename(index="g{}".format)
    truth = np.array([[0.05, 0.25, 0.7]])
    Y = (X @ truth.T) * (X @ truth.T / X.max(axis=1).to_numpy()[:, None]) ** -0.2
    np.testing.assert_allclose(deconv.deconvolve(Y, X).proportions, truth, atol=0.08)


def test_cells_are_rna_divided_by_rna_content():
    rna = deconv.deconvolve(mixture(), fractions="rna")
    assert rna.provenance["meaning"].startswith("shares of RNA, out of TIL10's")
    factors = pd.Series(np.arange(1.0, 11), TIL10.columns)
    cells = rna.proportions / factors
    own = assert_same(mixture(), cells.div(cells.sum(axis=1), axis=0), rna_content=factors)
    assert own.provenance["meaning"].startswith("shares of cells")
    with pytest.raises(InputError, match="--rna-content"):
        deconv.deconvolve(mixture(), TIL10, fractions="cells")


def test_lineages_are_sums():
    summed = deconv.deconvolve(mixture(), lineages=True).proportions
    np.testing.assert_allclose(summed["CD4 T cells"], clean()["T.cells.CD4"] + clean()["Tregs"])


@pytest.mark.parametrize("immune", [0.05, 0.4, 1.0])
def test_the_remainder_is_what_the_signature_lacks(immune):
    result = deconv.deconvolve(transcriptome(immune=immune), other=True, fractions="rna")
    expected = (immune * shares()).assign(Other=1 - immune)
    np.testing.assert_allclose(result.proportions, expected, atol=0.01 + 0.05 * immune)
    assert "'high_in_tumours'" in said(result) and "whole sample" in result.provenance["meaning"]


def test_no_remainder_without_a_common_scale():
    unknown = replace(deconv.load_signature("TIL10"), units="linear")
    for data, signature in ((transcriptome(), unknown), (mixture(), "TIL10")):
        with pytest.raises(InputError, match=r"scale.*--absolute sig\.score"):
            deconv.deconvolve(data, signature, other=True)


def test_the_absolute_score_follows_immune_content():
    scores = [
        deconv.deconvolve(transcriptome(immune=share), absolute="sig.score").absolute.sum(axis=1)
        for share in (0.1, 0.3)
    ]
    np.testing.assert_allclose(scores[1] / scores[0], 3, rtol=0.05)


def test_cross_validation_chooses_from_its_grid():
    result = deconv.deconvolve(mixture(2), cross_validate=True)
    C, nu = result.diagnostics.loc["s2", ["C", "nu"]]
    assert_same(mixture(2)[["s2"]], result.proportions.loc[["s2"]], C=C, nu=nu)


def test_accuracy_on_the_real_cohorts(lm22):
    cohorts = scored_cohorts()
    lm22, til10 = (
        pd.DataFrame([cohort.score(cohort.run(name).proportions) for cohort in cohorts]).mean()
        for name in ("LM22", "TIL10")
    )
    assert len(cohorts) == 7
    assert lm22["RMSE"] <= 0.092 and lm22["r"] >= 0.75 and til10["RMSE"] <= 0.09


def test_accuracy_on_known_mixtures(data):
    assert mixing_error("abbas_gse11103", cell_lines()) <= 0.065
    assert mixing_error("abbas_hct116_noise", cell_lines()) <= 0.08
    assert melanoma_error() <= 0.07
