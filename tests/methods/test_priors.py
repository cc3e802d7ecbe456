import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import TIL10, assert_same, mixture, said, transcriptome
from scipy.optimize import LinearConstraint, minimize

import deconv
from deconv import InputError
from deconv.methods.base import Cone
from deconv.methods.priors import nearest


def fitted(*priors, **options):
    return deconv.deconvolve(mixture(), priors=priors, **options).proportions


@pytest.mark.parametrize("fractions", ["cells", "rna"])
def test_priors_hold_in_what_is_reported(fractions):
    priors = "B.cells = 30%", "0.1 <= NK.cells + Monocytes <= 0.12", "Tregs >= 2 * Neutrophils"
    found = fitted(*priors, "CD4 T cells <= 0.2", fractions=fractions)
    np.testing.assert_allclose(found["B.cells"], 0.3, atol=1e-7)
    assert (found["NK.cells"] + found["Monocytes"]).between(0.1 - 1e-7, 0.12 + 1e-7).all()
    assert (found["Tregs"] - 2 * found["Neutrophils"]).min() > -1e-7
    assert (found["Tregs"] + found["T.cells.CD4"]).max() < 0.2 + 1e-7


@given(st.permutations(list(TIL10)), st.floats(0, 1), st.booleans())
def test_any_order_and_fixed_share_can_be_met(types, share, other):
    priors = [f"{types[0]} = {share:.4f}", " <= ".join(types[1:5])]
    found = fitted(*priors, other=other, units="tpm")
    np.testing.assert_allclose(found[types[0]], round(share, 4), atol=1e-6)
    assert np.diff(found[types[1:5]]).min() > -1e-6 and found.min(axis=None) >= 0


def test_a_prior_that_is_met_anyway_changes_nothing():
    assert_same(mixture(), priors=["B.cells <= 0.95"], atol=1e-6)


def test_only_the_priors_that_clash_are_named():
    with pytest.raises(InputError, match="contradict") as error:
        fitted("B.cells >= 0.6", "Tregs <= 0.1", "NK.cells >= B.cells")
    assert "'B.cells >= 0.6' and 'NK.cells >= B.cells'" in str(error.value)


@pytest.mark.parametrize(
    ("prior", "message"),
    [("Bcells <= 0.2", "Cannot read"), ("B.cells", "compares nothing"), ("Tregs < 20", "add '%'")],
)
def test_unreadable_priors(prior, message):
    with pytest.raises(InputError, match=message):
        fitted(prior)


def test_purity_is_the_least_remainder():
    result = deconv.deconvolve(transcriptome(3), purity={"s1": 0.7, "s2": 0.4})
    np.testing.assert_allclose(result.proportions["Other"][:2], [0.7, 0.4], atol=1e-6)
    assert result.proportions["Other"]["s3"] < 0.1 and "'s3'" in said(result, "warnings")


def test_purity_fixes_a_tumour_column():
    purity = dict(zip(mixture(), [0.0, 0.2, 0.9, 1.0]))
    found = fitted(purity=purity, tumour_type="B.cells")
    np.testing.assert_allclose(found["B.cells"], list(purity.values()), atol=1e-6)
    with pytest.raises(InputError, match="contradict each other in 's4'"):
        fitted("Tregs >= 0.05", purity=purity, tumour_type="B.cells")
    with pytest.raises(InputError, match="not percent"):
        fitted(purity={"s1": 70}, tumour_type="B.cells")


@given(st.integers(0, 2**32 - 1))
def test_the_nearest_shares_are_those_of_a_general_optimizer(seed):
    random = np.random.default_rng(seed)
    shares, inside = random.dirichlet(np.full(6, 3.0), 2)
    rows = random.normal(size=(3, 6))
    rows -= (rows @ inside)[:, None]
    found = nearest(shares, Cone(rows[:2], rows[2:]), np.arange(6))
    limits = LinearConstraint([*rows, np.ones(6)], [-np.inf, -np.inf, 0, 1], [0, 0, 0, 1])
    best = minimize(
        lambda own: np.sum((own - shares) ** 2 / shares),
        inside,
        bounds=[(0, 1)] * 6,
        constraints=limits,
        tol=1e-12,
    )
    np.testing.assert_allclose(found, best.x, atol=1e-4)


@given(st.integers(0, 2**32 - 1))
def test_priors_are_met_from_zeros_and_at_a_corner(seed):
    random = np.random.default_rng(seed)
    shares, inside = (
        random.dirichlet(np.ones(12), 2) * (random.random((2, 12)) < 0.3) + np.eye(12)[:2]
    )
    rows = random.normal(size=(3, 12)) * (random.random((3, 12)) < 0.3)
    rows -= (rows @ inside)[:, None] / inside.sum()
    found = nearest(shares / shares.sum(), Cone(rows[:2], rows[2:]), np.arange(12) // 2)
    assert np.r_[rows @ found, -rows[2] @ found].max() < 1e-6 and found.sum() == pytest.approx(1)
