"""Real tumours in every quantity and logarithm, with rows and columns that are not expression."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import EXAMPLE, GENES, TIL10, assert_same, lengths, read, said

import deconv
from deconv import InputError

COUNTS = read(EXAMPLE).iloc[:, :4].round()
COUNTS = COUNTS[COUNTS.index.isin(GENES.index[GENES["length"] != ""])]
TPM = COUNTS.div(lengths(COUNTS.index), axis=0).pipe(lambda rates: 1e6 * rates / rates.sum())
NORMALIZED = COUNTS / [0.83, 1.21, 0.97, 1.09]
# Each with the word that states it.
QUANTITIES = {
    "counts": (COUNTS, "counts"),
    "normalized": (NORMALIZED, "counts"),
    "CPM": (1e6 * COUNTS / COUNTS.sum(), "counts"),
    "CP10k": (1e4 * COUNTS / COUNTS.sum(), "counts"),
    "TPM": (TPM, "tpm"),
    "FPKM": (TPM * [0.35, 0.42, 0.5, 0.38], "fpkm"),
    "FPKM-UQ": (TPM * [7700, 9200, 11000, 8400], "fpkm"),
}
SCALES = {
    "linear": lambda x: x,
    "log2": np.log2,
    "ln": np.log,
    "log10": np.log10,
    "log2p1": lambda x: np.log2(x + 1),
    "log1p": np.log1p,
    "log10p1": lambda x: np.log10(x + 1),
}
STRAY_ROWS = {
    "Age": lambda _: [61, 48, 72, 55],
    "age at onset": lambda _: [21, 18, 44, 35],
    "OS.time": lambda _: [410, 1290, 88, 730],
    "status": lambda _: [0, 1, 1, 0],
    "risk score": lambda _: [-2.31, 0.4, np.nan, 1.7],
    "Sum": lambda table: table.clip(lower=0).sum(),
}
RANDOM = np.random.default_rng(0)
P_VALUES, GC = RANDOM.random(len(TPM)), RANDOM.normal(47, 7, len(TPM))
CHANGES = RANDOM.normal(0, 1, len(TPM))


@cache
def expected():
    return deconv.deconvolve(TPM, units="tpm,linear").proportions


def written(quantity, scale):
    with np.errstate(divide="ignore"):
        return SCALES[scale](QUANTITIES[quantity][0]).round(6)


def assert_right(data, atol=0.005, **options):
    return assert_same(data, expected(), atol, **options)


@settings(max_examples=50)
@given(
    st.sampled_from(list(QUANTITIES)),
    st.sampled_from(list(SCALES)),
    st.lists(st.sampled_from(list(STRAY_ROWS)), unique=True),
    st.tuples(*[st.booleans()] * 5),
)
def test_any_mix_gives_the_clean_result_or_names_the_cause(quantity, scale, strays, choices):
    says_quantity, says_scale, is_cut, is_turned, has_statistics = choices
    table = written(quantity, scale)
    rows = pd.DataFrame([[*STRAY_ROWS[name](table)] for name in strays], strays, table.columns)
    table = pd.concat([rows, table]) if strays else table
    if has_statistics:
        table = table.assign(baseMean=NORMALIZED.mean(axis=1), padj=pd.Series(P_VALUES, TPM.index))
    if is_cut:  # A few genes cannot show whether they rise with length.
        table, says_quantity = table[table.index.isin([*TIL10.index, *strays])], True
    units = [QUANTITIES[quantity][1]] * says_quantity + [scale] * says_scale
    if units == ["linear"]:  # Alone, it asks for no correction.
        units = []
    result = deconv.deconvolve(table.T if is_turned else table, units=units or "auto")
    assert list(result.proportions.index) == list(TPM)
    if (result.proportions - expected()).abs().max(axis=None) > 0.01:
        assert is_cut and not says_scale and "is a guess" in said(result, "warnings")


@pytest.mark.parametrize("quantity", ["counts", "CPM", "TPM"])
def test_the_summary_says_whether_lengths_were_corrected(quantity):
    result = assert_right(written(quantity, "log2p1"))
    assert ("converted to TPM" in said(result)) == (quantity != "TPM")
    assert "--units" not in said(result, "warnings")


@pytest.mark.parametrize("options", [{"units": "linear"}, {"gene_matching": "exact"}])
def test_values_can_be_taken_as_they_are(options):
    result = deconv.deconvolve(NORMALIZED, **options)
    stated = deconv.deconvolve(NORMALIZED, **options | {"units": "tpm"})
    pd.testing.assert_frame_equal(result.proportions, stated.proportions)
    assert "rise with gene length" in said(stated, "warnings")


@pytest.mark.parametrize("added", [0.001, 0.25, 2])
def test_whatever_was_added_is_taken_away(added):
    assert_right(np.log2(TPM + added))


@pytest.mark.parametrize("scale", ["log2p1", "log1p", "log10p1"])
def test_a_base_that_nothing_proves_is_called_a_guess(scale):
    cut = written("FPKM", scale)[TPM.index.isin(TIL10.index)]
    assert "The base is a guess" in said(deconv.deconvolve(cut), "warnings")
    assert "guess" not in said(deconv.deconvolve(cut, units=scale), "warnings")


@pytest.mark.parametrize("log", [np.log2, np.log])
def test_a_round_floor_proves_the_base_of_a_few_genes(log):
    cut = TPM[TPM.index.isin(TIL10.index)].mask(lambda tpm: tpm < tpm.quantile(0.05), 0)
    result = assert_same(log(cut + 0.001).round(4), deconv.deconvolve(cut).proportions, 1e-3)
    assert "guess" not in said(result, "warnings")


@pytest.mark.parametrize("share", [1, 0.6])
def test_cpm_is_corrected_even_if_genes_were_removed(share):
    assert_right((share * QUANTITIES["CPM"][0]).round(2))


def test_voom_is_not_called_tpm():
    result = assert_right(np.log2((COUNTS + 0.5) / (COUNTS.sum() + 1) * 1e6), 0.02)
    assert result.provenance["units"] == {"scale": "log2", "quantity": "counts"}


def vst(counts, dispersion=0.05, extra=3.0):
    """DESeq2's formula for a parametric fit."""
    root = np.sqrt(dispersion * counts * (1 + extra + dispersion * counts))
    return np.log2((1 + extra + 2 * dispersion * counts + 2 * root) / (4 * dispersion))


@pytest.mark.parametrize("units", ["auto", "counts"])
def test_vst_is_undone_or_refused_by_name(units):
    assert_right(vst(NORMALIZED), units=units)
    with pytest.raises(InputError, match="vst"):
        deconv.deconvolve(vst(NORMALIZED[COUNTS.min(axis=1) > 4]), units=units)


def test_vst_is_undone_after_a_filter_that_leaves_few_zeros():
    kept = QUANTITIES["CPM"][0].loc[lambda cpm: (cpm > 3).sum(axis=1) >= 3]
    assert_same(vst(20 * kept), deconv.deconvolve(kept, units="counts").proportions, 1e-6)


@pytest.mark.parametrize(
    ("values", "units"),
    [(np.sqrt(TPM), "auto"), (np.log1p(TPM), "log2p1"), (np.log2(TPM + 1), "log1p")],
)
def test_values_that_are_too_flat_or_too_steep_are_doubted(values, units):
    assert "than real expression" in said(deconv.deconvolve(values, units=units), "warnings")


def test_shrunken_logarithms_are_refused_as_rlog():
    means = NORMALIZED.mean(axis=1).to_numpy()[:, None] + 0.1
    shrunken = np.log2(NORMALIZED + 0.5) - np.log2(means)
    with pytest.raises(InputError, match="rlog"):
        deconv.deconvolve(np.log2(means) + shrunken * means / (means + 30))


def test_a_batch_correction_leaves_the_added_one_in_doubt():
    logs = np.log2(TPM * 0.4 + 1)
    shifts = CHANGES[:, None] * [0.15, 0.15, -0.15, -0.15] * logs.std(axis=1).to_numpy()[:, None]
    stated = deconv.deconvolve(logs + shifts, units="log2p1").proportions
    assert "is a guess" in said(assert_same(logs + shifts, stated), "warnings")


@pytest.mark.parametrize("scale", ["linear", "log2p1"])
@pytest.mark.parametrize("values", [P_VALUES, GC, CHANGES], ids=["p", "GC", "change"])
def test_a_column_is_told_by_its_values(scale, values):
    result = assert_right(written("TPM", scale).assign(s5=values))
    assert "'s5'" in said(result, "warnings") and result.provenance["units"]["quantity"] == "tpm"


def test_columns_are_told_by_their_names(tmp_path):
    names = ["Gene % GC content", "logFC", "AveExpr", "t", "P.Value", "adj.P.Val", "B"]
    TPM.assign(**dict.fromkeys(names, TPM.mean(axis=1))).to_csv(tmp_path / "limma.csv")
    result = assert_right(tmp_path / "limma.csv")
    assert all(repr(name) in said(result) for name in names)


@pytest.mark.parametrize("names", [["PD", "SD", "PR", "CR"], ["PCT1", "PCT2", "T", "B"]])
def test_samples_with_the_names_of_statistics_are_kept(names):
    assert list(deconv.deconvolve(TPM.set_axis(names, axis=1)).proportions.index) == names


def test_odd_samples_are_kept():
    shallow = RANDOM.poisson(COUNTS.iloc[:, 0] / 2000)
    result = deconv.deconvolve(COUNTS.assign(shallow=shallow, failed=0))
    assert list(result.proportions.index) == [*COUNTS, "shallow", "failed"]


def test_a_linear_column_among_logarithms_is_named():
    with pytest.raises(InputError, match="holds logarithms, but 'level'"):
        deconv.deconvolve(np.log2(TPM + 1).assign(level=NORMALIZED.mean(axis=1)))


@pytest.mark.parametrize("quantity", ["counts", "normalized", "TPM"])
@pytest.mark.parametrize("scale", ["linear", "log2p1"])
def test_filtered_sequencing_is_no_array(quantity, scale):
    result = deconv.deconvolve(written(quantity, scale)[COUNTS.min(axis=1) >= 3], tumour=True)
    assert "array" not in said(result, "warnings")
