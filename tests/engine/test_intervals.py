import intervals
import lineages
import numpy as np
import pandas as pd
import pytest
from cohorts import scored_cohorts
from hypothesis import given
from hypothesis import strategies as st
from samples import TIL10, mixture, read, said

import deconv
from deconv.engine.intervals import widened

SHARES = st.floats(0, 1)


@given(SHARES, SHARES, st.floats(0, 0.5))
def test_widening_keeps_the_estimate_and_the_old_end_inside(end, estimate, margin):
    lower, upper = (widened(np.array(end), np.array(estimate), margin, side) for side in (-1, 1))
    assert 0 <= lower <= min(end, estimate) + 1e-9 and max(end, estimate) - 1e-9 <= upper <= 1


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        ([], "calibrated"),
        (["--interval-kind=genes"], "genes"),
        (["--signature=own.tsv"], "genes"),
        (["--method=nnls"], "genes"),
        (["--fractions=rna"], "genes"),
        (["--orthologues"], "genes"),
        (["--C=3"], "genes"),
        (["--nu=0.5"], "genes"),
        (["--prior=Tregs <= 0.01"], "genes"),
    ],
)
def test_the_output_says_which_kind_they_are(cli, flags, kind):
    mixture().to_csv("bulk.tsv", sep="\t")
    TIL10.iloc[:, :5].to_csv("own.tsv", sep="\t")
    ran = cli("run", "--mixture=bulk.tsv", "--bootstrap=10", "--intervals=i.tsv", *flags)
    assert set(read("i.tsv")["kind"]) == {kind}
    assert ("resampling genes alone" in ran.err) == (kind == "genes")


def test_calibrated_intervals_contain_the_plain_ones():
    wide, plain = (
        deconv.deconvolve(mixture(), bootstrap=20, interval_kind=k) for k in ("calibrated", "genes")
    )
    assert (wide.lower <= plain.lower).all(axis=None) and (wide.upper > plain.upper).all(axis=None)
    assert "widened" in said(wide)


@pytest.mark.parametrize("signature", ["LM22", "TIL10", "TME"])
def test_they_hold_what_was_measured_in_real_samples(lm22, signature):
    widest = 0.35 if signature == "TME" else 0.3  # TME is made for tumours, and these are blood.
    cohorts = [c for c in scored_cohorts() if c.fractions == "cells"]
    scores = pd.DataFrame(intervals.lineages_in(c, signature, 20).score() for c in cohorts)
    assert scores["coverage"].mean() > 0.9 and scores["width"].mean() < widest


def test_they_hold_what_dna_says_of_tumours(data):
    cohorts = [intervals.compartments_in(name, 10) for name in ("acc", "chol", "kich", "ucs")]
    coverage = pd.DataFrame(cohorts).map(lambda own: own.score()["coverage"])
    assert coverage.mean().min() > 0.9 and coverage.min(axis=None) > 0.7


def test_they_hold_the_cells_that_were_counted_in_tumours(data):
    truth = lineages.counts(lineages.IMAGED)
    assert intervals.Measured.of(intervals.counted_in(20), truth).score()["coverage"] > 0.9
