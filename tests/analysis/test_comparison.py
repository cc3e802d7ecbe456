import numpy as np
import pandas as pd
import pytest
from samples import TIL10, mixture, read, shares

import deconv
from deconv import DeconvWarning, InputError


def test_scores_against_the_truth_by_hand(cli):
    mixture(6).to_csv("m.csv")
    (100 * shares(6)[::-1]).to_csv("truth.csv")
    ran = cli(
        "compare", "--mixture=m.csv", "--fractions=rna", "--truth=truth.csv", "--scores=s.tsv"
    )
    assert list(ran.table) == ["sample", "cell_type", "proportion"] and len(ran.table) == 5 * 6 * 10
    estimate = deconv.deconvolve(mixture(6), method="nnls", fractions="rna").proportions["Tregs"]
    misses = estimate - shares(6)["Tregs"]
    row = read("s.tsv").set_index("cell_type", append=True).loc["nnls", "Tregs"]
    expected = [np.sqrt((misses**2).mean()), misses.abs().mean(), estimate.corr(shares(6)["Tregs"])]
    np.testing.assert_allclose(row[["rmse", "mae", "r"]].astype(float), expected, atol=1e-8)


def test_cell_types_are_mapped_and_summed():
    types = ["T.cells.CD4", "T.cells.CD8", "Tregs"]
    truth = pd.DataFrame({"T": shares()[types].sum(axis=1), "b cells": shares()["B.cells"], "x": 0})
    with pytest.warns(DeconvWarning, match="'x' match no cell type"):
        scores = deconv.compare(
            mixture(noise=0),
            TIL10,
            methods=["ssvr"],
            truth=truth,
            truth_map=dict.fromkeys(types, "T"),
        ).scores
    assert list(scores["cell_type"]) == ["T", "b cells", "(all)"] and scores["rmse"].max() < 1e-3


def test_without_a_truth_methods_meet_the_first_in_one_kind_of_share():
    comparison = deconv.compare(mixture(), methods=["ssvr", "cibersort"], C=3)
    pooled = comparison.scores.query("cell_type == '(all)'").set_index("method")
    assert set(pooled["against"]) == {"ssvr"} and pooled["rmse"]["ssvr"] == 0
    assert 0 < pooled["rmse"]["cibersort"] < 0.1 and pooled["fit_r"].min() > 0.9
    assert comparison.results["cibersort"].provenance["options"]["fractions"] == "cells"


def test_a_truth_of_other_samples_is_refused():
    with pytest.raises(InputError, match="none of the samples"):
        deconv.compare(mixture(), methods=["nnls"], truth=shares().rename(str.upper))


def test_only_the_compared_columns_of_a_truth_count():
    def scores(truth, **options):
        return deconv.compare(mixture(), methods=["nnls"], truth=truth, **options).scores

    expected = scores(shares())
    for truth in (
        shares().assign(age=range(40, 44), total=8000, change=-1, sex="f"),
        shares().map("{:.12%}".format).assign(age=40),
        (100 * shares()).T,
    ):
        pd.testing.assert_frame_equal(scores(truth), expected)
    pairs = pd.DataFrame({"note": "x", "flow": ["Bs", "NA"], "type": ["b cells", "Tregs"]})
    mapped = scores(shares().rename(columns={"B.cells": "Bs"}), truth_map=pairs)
    np.testing.assert_allclose(mapped["rmse"], expected["rmse"])
