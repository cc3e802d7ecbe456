import imputation
import numpy as np
import pandas as pd
import pytest
from cohorts import TUMOURS
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import annotated, mixture, read
from scipy import optimize
from tumours import cohort_run

import deconv
from deconv import DeconvWarning, InputError
from deconv.analysis.imputation.regression import Regression

MIXTURE, SHARES, MEANS = imputation.simulated(60, 0.2, 300, 3)
ARMS = pd.Series(["control", "treated"] * 30, SHARES.index, name="arm")


def impute(data=MIXTURE, shares=SHARES, **options):
    return deconv.impute(data, shares, **{"units": "linear"} | options)


def test_without_noise_the_levels_come_back():
    pd.testing.assert_frame_equal(
        impute(MEANS @ SHARES.T).expression, MEANS, rtol=0.02, check_names=False
    )


@settings(max_examples=10)
@given(st.integers(0, len(MIXTURE) - 1), st.floats(1e-3, 1e4))
def test_it_agrees_with_scipy_at_any_scale(gene, scale):
    F, y = SHARES.to_numpy(), scale * MIXTURE.iloc[gene].to_numpy()
    logs, noise = np.zeros(3), 0.04

    def residuals(logs):
        errors = np.log((y / y.mean() + 0.05) / (F @ np.exp(logs) + 0.05))
        return np.append(errors, np.sqrt(noise) * (logs - logs.mean()) / 1.5)

    for _ in range(3):
        logs = optimize.least_squares(residuals, logs).x
        noise = np.square(residuals(logs)[:-3]).sum() / (len(y) - 3)
    found, expected = Regression(F).fit(y[None]), np.exp(logs) * y.sum() / (F @ np.exp(logs)).sum()
    assert (np.abs(found.means - expected) < 0.6 * found.errors).all()


@pytest.mark.parametrize(("n_samples", "noise"), [(20, 0.2), (200, 0.6)])
def test_the_errors_cover_the_truth(n_samples, noise):
    assert imputation.coverage(n_samples, noise).between(0.92, 0.995).all()


def test_a_difference_lands_in_its_cell_type_and_nowhere_else():
    gene = (MEANS["type 1"] / MEANS.max(axis=1)).idxmax()
    changed = MIXTURE.copy()
    changed.loc[gene] += 2 * MEANS.at[gene, "type 1"] * SHARES["type 1"] * (ARMS == "treated")
    table = impute(changed, metadata=ARMS).differences.set_index(["gene", "cell_type"])
    assert list(table.index[table["q_value"] < 0.05]) == [(gene, "type 1")]
    found = table.loc[gene, "type 1"]
    assert found["difference"] == pytest.approx(2 * MEANS.at[gene, "type 1"], rel=0.3)
    assert found["mean_treated"] > found["mean_control"]
    assert 0.01 < (table["p_value"] < 0.05).mean() < 0.07


def test_rare_and_collinear_types_are_named_and_spoil_no_others():
    shares = SHARES.assign(twin=SHARES["type 2"] / 2, rare=1e-4, absent=0.0)
    shares["type 2"] /= 2
    with pytest.warns(DeconvWarning) as caught:
        found = impute(shares=shares).expression
    said = " ".join(str(warning.message) for warning in caught)
    assert "'rare', 'absent': too rare" in said and "'type 2', 'twin': too collinear" in said
    assert found.iloc[:, 2:].isna().all(axis=None)
    assert (found / impute().expression - 1).abs().median().max() < 0.05


def test_names_order_and_missing_values(cli):
    odd = MIXTURE.rename(index={"gene 0": "=CD8A", "gene 2": "gene 1"})
    odd.iloc[3], odd.iloc[4, :40], odd.iloc[5, :5] = 0, np.nan, np.nan
    odd.assign(extra=odd.iloc[:, 0]).to_csv("bulk.tsv", sep="\t")
    SHARES[::-1].rename(lambda name: name.replace(" ", ".")).to_csv("shares.csv")
    ran = cli("impute", "--mixture=bulk.tsv", "--proportions=shares.csv", "--errors=errors.tsv")
    assert ran.out.startswith("gene\ttype 0") and list(ran.table.index) == list(odd.index)
    assert (ran.table.iloc[3] == 0).all() and ran.table.iloc[4].isna().all()
    assert "'extra'" in ran.err and "'gene 4'" in ran.err and "taken for shares of RNA" in ran.err
    np.testing.assert_allclose(ran.table[6:], impute().expression[6:], rtol=1e-2)
    assert ((ran.table.iloc[5] - MEANS.iloc[5]).abs() < 3 * read("errors.tsv").iloc[5]).all()


@pytest.mark.parametrize("lineages", [False, True])
def test_a_result_in_cells_is_converted_to_rna(cli, lineages):
    bulk, options = mixture(80), {"lineages": lineages}
    expected = impute(bulk, deconv.deconvolve(bulk, fractions="rna", **options).proportions)
    deconv.deconvolve(bulk, **options).write("result.h5ad")
    adata = deconv.tl.deconvolve(annotated(bulk), copy=True, **options)
    deconv.tl.impute(adata, units="linear")
    for found in (impute(bulk, "result.h5ad").expression, adata.varm["deconv_expression"]):
        np.testing.assert_allclose(found, expected.expression, rtol=1e-3)


def test_logarithms_are_undone():
    logged = impute(np.log2(MIXTURE + 1), units="log2p1").expression
    pd.testing.assert_frame_equal(logged, impute().expression, rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shares": SHARES[:8]}, "8 samples are too few"),
        ({"shares": SHARES.rename("other {}".format)}, "none of the samples"),
        ({"shares": 0 * SHARES + 1 / 3}, "vary too little"),
        ({"groupby": "arm"}, "Add --metadata"),
        ({"metadata": ARMS.mask(ARMS.index < "sample 2", "third")}, "Choose two with --levels"),
        ({"metadata": ARMS[:18]}, "in the group 'control' are too few"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        impute(**options)


def test_rat_tissues_come_out_of_their_mixtures(data):
    assert imputation.rat_scores().loc["r, deconv"].min() > 0.96


def test_markers_land_in_their_cells(data):
    groups = {"metadata": data / "tumours/tcga_coadread/patients.tsv", "groupby": "msi"}
    found, _, differences, _ = deconv.impute(data / TUMOURS, cohort_run("coadread"), **groups)
    silenced = differences.query("gene == 'MLH1' and q_value < 0.05 and mean_MSI < mean_MSS / 2")
    assert list(silenced["cell_type"]) == ["Other"] and "" not in found.index
    homes = found.loc[["EPCAM", "COL1A1", "VWF", "CD8A", "PTPRC"]].idxmax(axis=1)
    assert list(homes[:4]) == ["Other", "Fibroblasts", "Endothelial", "T.cells.CD8"]
    assert homes["PTPRC"] in found.columns[:-3]
