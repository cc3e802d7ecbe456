"""The whole tumour, on the example and on mixtures of it with known amounts of other cells."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import EXAMPLE, GENES, ROOT, TIL10, annotated, lengths, mixture, read, said

import deconv
from deconv import InputError

REST = ["Fibroblasts", "Endothelial", "Other"]
COUNTS = read(EXAMPLE).loc[lambda table: table.index.isin(GENES.index[GENES["length"] != ""])]
TPM = COUNTS.div(lengths(COUNTS.index), axis=0).pipe(lambda rates: 1e6 * rates / rates.sum())


def run(data=TPM, **options):
    return deconv.deconvolve(data, **{"tumour": True, "units": "tpm"} | options)


@cache
def plain():
    return run().proportions


def leukocytes(table):
    return 1 - table[REST].sum(axis=1)


def test_the_command(cli):
    ran = cli("run", "--tumor", "--mixture", EXAMPLE, "--units=counts")
    assert list(ran.table) == [*TIL10, *REST] and "out of the whole tumour" in ran.err
    np.testing.assert_allclose(ran.table.sum(axis=1), 1, atol=1e-8)
    assert "--tumour" not in ran.err
    assert "--tumour gives" in cli("run", "--mixture", EXAMPLE, "--units=counts", "--other").err


@pytest.mark.parametrize(
    ("values", "units"),
    [
        (COUNTS.round(), "auto"),
        (TPM * [0.3, 0.4, 0.5, 0.35, 0.45, 0.6], "auto"),
        (TPM * 0.4, "fpkm"),
        (np.log2(TPM + 1), "auto"),
        (np.log2(COUNTS.round() + 1), "auto"),
    ],
    ids=["counts", "FPKM", "stated FPKM", "log TPM", "log counts"],
)
def test_units_do_not_matter(values, units):
    pd.testing.assert_frame_equal(run(values, units=units).proportions, plain(), atol=0.005)


def test_a_sample_depends_on_neither_its_cohort_nor_the_threads():
    alone = run(TPM.iloc[:, [3]], threads=1).proportions
    pd.testing.assert_frame_equal(alone, plain().iloc[[3]], atol=1e-7)


def test_arrays_work_and_are_doubted():
    intensities = 30 + 40 * TPM**0.7  # A background, and a compressed range.
    result = run(np.log2(intensities), units="auto")
    assert "less sure" in said(result, "warnings") and "less sure" not in said(run(), "warnings")
    assert (result.proportions["Other"] - plain()["Other"]).abs().max() < 0.15


def test_all_signatures_agree_on_the_lineages(lm22):
    tme, fine = (run(signature=name).proportions for name in ("TME", "LM22"))
    same = [name for name in plain() if name in tme and name != "Other"]
    pd.testing.assert_frame_equal(plain()[same], tme[same], atol=1e-9)
    np.testing.assert_allclose(fine["T cells CD8"], tme["T.cells.CD8"])
    np.testing.assert_allclose(fine[REST], tme[REST])
    for table in (fine, plain()):
        np.testing.assert_allclose(table.filter(like="Macrophages").sum(axis=1), tme["Macrophages"])


def test_lineages_without_a_type_are_in_other_and_that_is_said():
    own = TIL10[["B.cells", "T.cells.CD8", "Macrophages.M2"]].set_axis(list("xyz"), axis=1)
    result, tme = run(signature=own), run(signature="TME").proportions
    np.testing.assert_allclose(
        result.proportions[list("xyz")], tme[["B.cells", "T.cells.CD8", "Macrophages"]]
    )
    hidden = result.diagnostics["leukocytes_in_other"]
    np.testing.assert_allclose(result.proportions["Other"] - hidden, tme["Other"])
    assert "no type for 'Plasma.cells', 'T.cells.CD4'" in said(result)
    assert "'y' for T.cells.CD8" in said(result, "warnings")
    assert "no purity" in said(result, "warnings") and "no purity" not in said(run(), "warnings")


@pytest.mark.parametrize("method", ["ssvr", "nnls"])
def test_a_signature_divides_a_lineage(method):
    added = {name: 0.9 * TPM.iloc[:, 0] + 0.1 * TPM.iloc[:, 5] for name in ("M1", "M2")}
    for name, sample in added.items():
        more = 0.1 * TIL10[f"Macrophages.{name}"]
        added[name] = sample + more.reindex(sample.index, fill_value=0)
    found = run(pd.DataFrame(added), method=method).proportions.filter(like="Macrophages")
    assert list(found.idxmax(axis=1)) == ["Macrophages.M1", "Macrophages.M2"]


def test_a_tumour_without_leukocytes_is_a_finding():
    reference = read(ROOT / "signatures/compartments.tsv.gz")
    cold = TPM.iloc[:, :2].copy()
    immune = reference.index[reference["role"] == "marker"].union(TIL10.index)
    cold.loc[cold.index.isin(immune), cold.columns[0]] = 0
    result = run(cold)
    assert result.proportions["Other"].iloc[0] > 0.99 and result.proportions.notna().all(axis=None)
    assert "too few leukocytes" in said(result, "warnings") and "1 of 2" in said(result, "warnings")
    assert "Poor fit" not in said(result, "warnings")


def test_shuffled_genes_fit_poorly():
    shuffled = TPM.assign(noise=np.random.default_rng(0).permutation(TPM.iloc[:, 0]))
    assert "1 of 7 samples (log_r below 0.2): 'noise'. Their" in said(run(shuffled), "warnings")


def test_a_table_without_its_faint_genes_is_doubted_and_then_refused():
    assert "filtered" not in said(run(TPM[TPM.max(axis=1) > 0]), "warnings")
    assert "filtered out" in said(run(TPM[TPM.median(axis=1) > 1]), "warnings")
    with pytest.raises(InputError, match="before any genes were filtered out"):
        run(TPM[TPM.median(axis=1) > 5])


def test_counts_are_converted_beside_a_signature_of_whole_numbers():
    result = run(COUNTS.round(), signature=(100 * TIL10).round(), units="auto")
    np.testing.assert_allclose(result.proportions["Other"], plain()["Other"], atol=0.03)


@settings(max_examples=8)
@given(st.floats(0.01, 0.3), st.floats(0.1, 0.6), st.sampled_from(["cells", "rna"]), st.booleans())
def test_priors_and_purity_hold_in_the_reported_shares(cd8, purity, fractions, is_exact):
    priors = [f"T.cells.CD8 {'=' if is_exact else '>='} {cd8}", "Tregs <= 0.1 * CD4 T cells"]
    priors.append("B.cells + Endothelial <= 0.5 * Fibroblasts")
    purities = dict.fromkeys(TPM.columns[:2], purity)
    options = {"tumour_type": "Other"} if is_exact else {}
    table = run(TPM.iloc[:, :2], priors=priors, purity=purities, fractions=fractions, **options)
    table = table.proportions
    misses = [
        cd8 - table["T.cells.CD8"],
        purity - table["Other"],
        table["Tregs"] - 0.1 * (table["Tregs"] + table["T.cells.CD4"]),
        table["B.cells"] + table["Endothelial"] - 0.5 * table["Fibroblasts"],
    ]
    assert np.max(misses) < 1e-5 and (not is_exact or np.min(misses[:2]) > -1e-5)
    assert table.notna().all(axis=None)


def test_a_known_purity_keeps_the_ratios_of_the_other_cells():
    table = run(purity=dict.fromkeys(TPM, 0.4), tumour_type="Other").proportions
    ratios = [leukocytes(own) / own["Fibroblasts"] for own in (table, plain())]
    np.testing.assert_allclose(*ratios, rtol=0.01)


def test_a_prior_on_subtypes_leaves_their_lineage_alone():
    table = run(priors=["Macrophages.M1 >= 4 * Macrophages.M2"]).proportions
    assert (table["Macrophages.M1"] > 3.99 * table["Macrophages.M2"]).all()
    totals = [own.filter(like="Macrophages").sum(axis=1) for own in (table, plain())]
    np.testing.assert_allclose(*totals, rtol=0.01)


def test_shares_of_rna_and_of_cells_belong_together():
    cells, rna = run(), run(fractions="rna")
    pd.testing.assert_frame_equal(cells.rna_shares, rna.proportions, atol=1e-9)


def test_larger_cancer_cells_are_fewer():
    factors = dict.fromkeys(deconv.load_signature("TME").cell_types, 1.0)
    small, large = (
        run(signature="TME", rna_content=factors | {"Other": size}).proportions for size in (2, 8)
    )
    odds = [table["Other"] / (1 - table["Other"]) for table in (small, large)]
    np.testing.assert_allclose(odds[0], 4 * odds[1], rtol=1e-6)
    assert (run(fractions="rna").proportions["Other"] > plain()["Other"]).all()


def test_lineages_intervals_and_storage(tmp_path):
    result = run(TPM.iloc[:, :2], lineages=True, bootstrap=10)
    assert list(result.proportions)[-3:] == REST and "CD8 T cells" in result.proportions
    assert ((result.lower <= result.proportions) & (result.proportions <= result.upper)).all(
        axis=None
    )
    result.write(tmp_path / "r.h5ad")
    back = deconv.read_result(tmp_path / "r.h5ad")
    pd.testing.assert_frame_equal(back.rna_shares, result.rna_shares)
    assert "leukocytes alone" in deconv.pl.fit(back).get_title()


def test_tl_compare_and_shards(cli):
    adata = deconv.tl.deconvolve(annotated(TPM), tumour=True, copy=True)
    np.testing.assert_allclose(adata.obsm["deconv"], plain(), atol=1e-6)
    for result in deconv.compare(TPM.iloc[:, :2], tumour=True).results.values():
        pd.testing.assert_frame_equal(result.proportions[REST], plain()[REST][:2], atol=1e-6)
    TPM.to_csv("bulk.tsv", sep="\t")
    cli("shard", "split", "--mixture=bulk.tsv", "--tumour", "--shards=2", "--folder=.")
    for shard in "12":
        cli("shard", "fit", f"ssvr.{shard}.h5ad", "-o", f"{shard}.h5ad")
    pd.testing.assert_frame_equal(
        cli("shard", "merge", "1.h5ad", "2.h5ad").table, plain(), atol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": mixture()}, "gene panel"),
        ({"other": True}, "Leave out --other or --tumour"),
        ({"absolute": "sig.score"}, "Leave out --absolute"),
        ({"quantile_normalize": True}, "own scale"),
        ({"gene_matching": "exact"}, "needs --gene-matching resolve"),
        ({"signature": TIL10.rename(columns={"Tregs": "Other"})}, "not leukocytes"),
        ({"signature": TIL10.rename(index="probe {}".format)}, "protein-coding"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_a_signature_with_stroma_is_refused_whatever_its_names():
    reference = read(ROOT / "signatures/compartments.tsv.gz").query("role == 'marker'")
    own = reference[["B", "CD8", "Endothelial"]].set_axis(list("abc"), axis=1)
    with pytest.raises(InputError, match="'c' of the signature are not leukocytes"):
        run(signature=own)


def test_a_prior_can_ask_for_cells_of_which_there_are_none():
    immune = read(ROOT / "signatures/compartments.tsv.gz").query("role == 'marker'").index
    cold = TPM.iloc[:, :1].mask(pd.Series(TPM.index.isin(immune), TPM.index), 0, axis=0)
    table = run(cold, priors=["T.cells.CD8 >= 0.1"]).proportions
    np.testing.assert_allclose(table[["T.cells.CD8", "Other"]], [[0.1, 0.9]], atol=1e-3)
