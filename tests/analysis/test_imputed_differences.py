import imputation
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import annotated, lengths, read_counts, transcriptome

import deconv
from deconv import DeconvWarning
from deconv.analysis.imputation.differences import Comparison
from deconv.quality.flags import SHALLOW

MIXTURE, SHARES, MEANS = imputation.simulated(60, 0.3, 600, 3)
ARMS = pd.Series(["A", "B"] * 30, SHARES.index, name="arm")
IN_B = (ARMS == "B").to_numpy()


def differences(data=MIXTURE, shares=SHARES, metadata=ARMS, **options):
    found = deconv.impute(data, shares, metadata=metadata, units="linear", **options)
    return found.differences.set_index(["gene", "cell_type"])


@settings(max_examples=3)
@given(st.floats(0.01, 100))
def test_the_depth_of_a_group_changes_no_test(depth):
    found = differences(MIXTURE * np.where(IN_B, depth, 1))
    np.testing.assert_allclose(found["p_value"], differences()["p_value"], atol=0.005)
    assert (found["mean_B"] / found["mean_A"]).median() == pytest.approx(1, abs=0.03)


def test_neither_each_samples_depth_nor_small_rnas_move_a_whole_transcriptome():
    whole, shares, _ = imputation.simulated(60, 0.3, 5000, 3)
    random = np.random.default_rng(0)
    small = random.lognormal(0, 1, (8, 60)) * np.where(IN_B, 0.5, 1e-4) * whole.sum().to_numpy()
    spoilt = pd.concat([whole, pd.DataFrame(small, columns=whole.columns).rename("RNU{}".format)])
    spoilt *= random.lognormal(0, 1, 60) * 1e6 / spoilt.sum()
    found, clean = differences(spoilt, shares), differences(whole, shares)
    assert (found["p_value"] - clean["p_value"]).abs().quantile(0.99) < 0.03
    assert all(gene.startswith("RNU") for gene, _ in found.index[found["q_value"] < 0.01])


def test_many_genes_that_rise_do_not_make_the_others_fall():
    changed = MIXTURE.copy()
    changed.iloc[:150, IN_B] *= 3
    rest = differences(changed).loc[MIXTURE.index[150:]]
    assert (rest["p_value"] < 0.05).mean() < 0.07


def test_groups_that_differ_only_in_make_up_differ_in_no_gene():
    rich = SHARES["type 1"] + 0.1 * np.random.default_rng(0).normal(size=60)
    found = differences(metadata=(rich > rich.median()).rename("rich"))
    assert (found["p_value"] < 0.05).groupby("cell_type").mean().between(0.02, 0.08).all()


def test_a_difference_is_not_shrunken_and_its_error_covers_it():
    changed = MIXTURE.copy()
    changed[:60] += np.outer(MEANS["type 1"][:60], 2 * SHARES["type 1"] * IN_B)
    found, truth = differences(changed).xs("type 1", level=1)[:60], 2 * MEANS["type 1"][:60]
    assert (found["difference"] / truth).median() == pytest.approx(1, abs=0.1)
    assert ((found["difference"] - truth).abs() < 2 * found["standard_error"]).mean() > 0.9
    np.testing.assert_allclose(found["mean_B"] - found["mean_A"], found["difference"])
    assert found[["mean_A", "mean_B"]].min(axis=None) >= 0


def test_with_one_cell_type_it_is_a_comparison_of_means():
    from scipy.stats import ttest_ind

    Y = MIXTURE.to_numpy()[:50]
    found = Comparison(np.ones((60, 1)), IN_B).fit(Y, np.array([True]))
    expected = Y[:, IN_B].mean(axis=1) - Y[:, ~IN_B].mean(axis=1)
    np.testing.assert_allclose((found.second - found.first)[:, 0], expected, rtol=1e-6)
    welch = ttest_ind(Y[:, IN_B], Y[:, ~IN_B], axis=1, equal_var=False)
    np.testing.assert_allclose(found.p_values[:, 0], welch.pvalue, atol=0.005)


def test_genes_that_are_off_flat_or_missing():
    odd = MIXTURE.copy()
    odd.iloc[0], odd.iloc[1, 2:], odd.iloc[2, IN_B] = 0, 0, np.nan
    odd.iloc[3, IN_B], odd.iloc[4, :6] = 0, np.nan
    found = differences(odd).xs("type 0", level=1)
    assert found["p_value"][:3].isna().all() and found["p_value"][3:].notna().all()
    assert found.iloc[3]["q_value"] < 0.01 and found.iloc[3]["difference"] < 0


def test_a_type_that_two_samples_hold_is_not_tested():
    shares = SHARES.assign(patchy=[0.5, 0.5] + [0.001] * 58)
    with pytest.warns(DeconvWarning, match="'patchy': too rare to test"):
        found = differences(shares=shares.div(shares.sum(axis=1), axis=0))
    assert list(found["p_value"].dropna().index.unique("cell_type")) == list(SHARES)


def test_what_cannot_be_scaled_is_named():
    with pytest.warns(DeconvWarning, match="too few to put the samples on one scale"):
        differences(MIXTURE[:20])
    with pytest.warns(DeconvWarning, match="'sample 7': zero or missing in most"):
        assert differences(MIXTURE.assign(**{"sample 7": 0.0}))["p_value"].notna().all()


def test_regions_of_a_patient_count_once(cli):
    copies = [f"{name} region {i}" for i in range(3) for name in SHARES.index]
    sheet = pd.DataFrame({"patient": [*SHARES.index] * 3, "arm": [*ARMS] * 3}, copies)
    sheet.assign(region=np.repeat(["core", "edge", "node"], 60)).to_csv("sheet.csv")
    pd.concat([MIXTURE] * 3, axis=1).set_axis(copies, axis=1).to_csv("bulk.csv")
    pd.concat([SHARES] * 3).set_axis(copies).to_csv("shares.csv")
    start = "impute", "--mixture=bulk.csv", "--proportions=shares.csv", "--metadata=sheet.csv"
    for design in ("--patient=patient", "--where=region=core"):
        found = cli(*start, "--groupby=arm", design).table
        np.testing.assert_allclose(found["p_value"], differences()["p_value"], atol=0.02)
    assert "--patient" in cli(*start, "--groupby=arm").err
    assert list(cli(*start, "--patient=patient").table) == list(SHARES)
    paired = cli(*start, "--groupby=region", "--levels", "core", "edge+node", "--patient=patient")
    assert "no paired test" in paired.err
    assert "2 patients are too few" in cli(*start, "--patient=arm").err


@pytest.fixture(scope="module")
def counts():
    tpm = transcriptome(30)
    return read_counts(tpm, lengths(tpm.index) / 100)


def test_the_units_of_the_run_are_used_for_its_own_table(cli, counts):
    counts.to_csv("counts.csv")
    deconv.deconvolve("counts.csv", units="linear", lineages=True).write("result.h5ad")
    expected = deconv.impute(counts, "result.h5ad", units="linear").expression
    adata = deconv.tl.deconvolve(annotated(counts), units="linear", lineages=True, copy=True)
    for found in (deconv.impute("counts.csv", "result.h5ad"), deconv.tl.impute(adata)):
        np.testing.assert_allclose(found.expression, expected, rtol=1e-3)
    counts[1:].to_csv("other.csv")
    with pytest.warns(DeconvWarning, match="had --units linear, but it read another file"):
        assert "converted to TPM" in str(deconv.impute("other.csv", "result.h5ad").notes)


def test_the_flags_of_the_run_are_repeated(cli, counts):
    result = deconv.deconvolve(counts, lineages=True)
    result.diagnostics["flags"] = [SHALLOW] + [""] * 29
    result.write("result.h5ad")
    counts[:300].to_csv("counts.csv")
    said = cli("impute", "--mixture=counts.csv", "--proportions=result.h5ad").err
    assert "flagged 1 of 30" in said and counts.columns[0] in said


def test_random_groups_of_real_tumours_differ_by_chance_alone(data):
    tests = imputation.null_tests(296, 8, 300)
    assert tests["p_value"].lt(0.05).groupby(tests["cell_type"]).mean().between(0.02, 0.07).all()


def test_most_doubled_genes_are_found_in_real_tumours(data):
    found = imputation.found_doubled("Other", 75, 2)
    assert found["q < 0.05"] > 0.5 and found["false among q < 0.05"] < 0.1
