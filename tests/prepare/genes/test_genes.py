from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import GENES, MOUSE, TIL10, assert_same, mixture, said

import deconv
from deconv import InputError
from deconv.prepare.genes.nomenclature import AMBIGUOUS, nomenclature

M = mixture()
IDS = GENES.loc[M.index]
SPELLINGS = {
    "Ensembl": IDS["ensembl"],
    "versions": IDS["ensembl"] + ".12",
    "PAR_Y": IDS["ensembl"] + ".3_PAR_Y",
    "Entrez": IDS["entrez"],
    "Entrez as numbers": IDS["entrez"].astype(int),
    "symbol|Entrez": M.index + "|" + IDS["entrez"],
    "Ensembl_symbol": IDS["ensembl"] + "_" + M.index,
    "lower case": M.index.str.lower(),
}


def with_gene(name):
    """TIL10, with CD8A called something else."""
    til10 = deconv.load_signature("TIL10")
    return replace(til10, profiles=til10.profiles.rename({"CD8A": name}))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_ids(spelling):
    assert_same(M.set_axis(list(SPELLINGS[spelling])))


@pytest.mark.parametrize(
    ("in_signature", "in_mixture", "how"),
    [
        ("HLA-DOA", "HLA.DOA", "spelling"),
        ("HLA.DOA", "HLA-DOA", "spelling"),
        ("ACKR3", "CXCR7", "previous symbol"),
        ("CXCR7", "ACKR3", "previous symbol"),
        ("CD274", "PD-L1", "alias"),
        ("MARCHF3", "3-Mar", "Excel date"),
        ("SEPT5", "5-Sep", "Excel date"),
        ("SEPTIN8", "Sep-08", "Excel date"),
        ("3-Mar", "MARCHF3", "Excel date"),
    ],
)
def test_two_names_of_one_gene(in_signature, in_mixture, how):
    genes = assert_same(M.rename({"CD8A": in_mixture}), signature=with_gene(in_signature)).genes
    assert tuple(genes.loc[in_signature, ["matched", "how"]]) == (in_mixture, how)


@pytest.mark.parametrize(("surer", "rival"), [("ACKR3", "CXCR7"), ("CXCR7", "RDC1")])
def test_the_surer_name_wins(surer, rival):
    table = pd.concat([M.loc[["CD8A"]].set_axis([rival]) * 50, M.rename({"CD8A": surer})])
    assert_same(table, signature=with_gene("ACKR3"))


@pytest.mark.parametrize(
    ("gene", "name"), [("MARCHF1", "1-Mar"), ("MTARC2", "2-Mar"), ("TP53", "")]
)
def test_what_is_ambiguous_or_blank_is_not_guessed(gene, name):
    result = deconv.deconvolve(M.rename({"CD8A": name}), with_gene(gene))
    assert not result.genes.loc[gene, "used"]
    assert not name or f"{name!r} could each be one of several" in said(result, "warnings")


def test_known_traps_of_the_nomenclature():
    identify = nomenclature("human").identify
    assert identify("KIAA0754").key != "MACF1" and identify("p40").rank == AMBIGUOUS


@given(st.randoms(use_true_random=False))
def test_repeats_are_merged_whatever_the_order(random):
    lower = pd.concat([M[:9] / 2, (M / 3).set_axis(IDS["ensembl"])[5:20], M[:3].set_axis([""] * 3)])
    table = pd.concat([M, lower])
    result = assert_same(table.iloc[random.sample(range(len(table)), len(table))])
    assert "largest value" in said(result)


@pytest.mark.parametrize("order", ["gene", "sample"])
def test_a_long_table_is_not_taken_for_one_sample_in_silence(order):
    long = M.rename_axis("gene").reset_index().melt("gene", var_name="sample").sort_values(order)
    assert f"every gene {M.shape[1]} times" in said(deconv.deconvolve(long), "warnings")
    assert "every gene" not in said(deconv.deconvolve(pd.concat([M, M[:100]])), "warnings")


def test_exact_matching_reads_no_name():
    result = deconv.deconvolve(M.rename({"CD8A": "cd8a"}), gene_matching="exact")
    assert result.genes.loc["CD8A", "how"] == "missing"


def test_probes():
    probes = {gene: f"{200000 + i}_at" for i, gene in enumerate(TIL10.index)}
    table = M.rename(probes)
    with pytest.raises(InputError, match=r"probe ids.*--gene-map"):
        deconv.deconvolve(table)
    assert_same(table, gene_map={probe: gene for gene, probe in probes.items()})
    assert_same(table, deconv.deconvolve(M, TIL10).proportions, signature=TIL10.rename(probes))


def test_transcripts_are_added_up(tmp_path):
    ids = [f"ENST{i:011}" for i in range(2 * len(M))]
    parts = np.random.default_rng(0).random(M.shape)
    table = pd.concat([M * parts, M * (1 - parts)])
    pd.Series(table.index, ids).to_csv(tmp_path / "map.csv", header=False)
    assert_same(table.set_axis([f"{name}.4" for name in ids]), gene_map=tmp_path / "map.csv")


def test_mouse():
    pairs = MOUSE[MOUSE["human"].isin(M.index)].drop_duplicates("symbol", keep=False)
    to_mouse = pairs.drop_duplicates("human").set_index("human")["symbol"]
    human = M.loc[to_mouse.index]
    mouse = human.rename(to_mouse)
    with pytest.raises(InputError, match=r"mouse gene names.*is human.*--orthologues"):
        deconv.deconvolve(mouse)
    genes = deconv.deconvolve(mouse, orthologues=True).genes.query("used")
    assert genes["matched"]["CD8A"] == "Cd8a" and len(genes) > 130
    assert_same(mouse, deconv.deconvolve(human.loc[genes.index]).proportions, orthologues=True)
    own = TIL10.loc[human.index]
    assert_same(mouse, deconv.deconvolve(human, own).proportions, signature=own.rename(to_mouse))


def test_few_genes_bring_a_warning_and_then_a_refusal():
    assert "has only" not in said(deconv.deconvolve(M), "warnings")
    assert "has only 80 of" in said(deconv.deconvolve(M[:80], TIL10), "warnings")
    with pytest.raises(
        InputError, match=r"too few genes: 20 of .* 170 .*names look like '.*like '"
    ):
        deconv.deconvolve(M[:20], TIL10)


def test_a_cell_type_that_lost_its_markers_is_named():
    result = deconv.deconvolve(M[TIL10.idxmax(axis=1)[M.index] != "B.cells"])
    assert "lacks most marker genes of 'B.cells'." in said(result, "warnings")


def test_faulty_cell_types_are_named():
    blend = TIL10.assign(blend=(TIL10["B.cells"] + TIL10["NK.cells"]) / 2)
    assert "cannot tell 'B.cells', 'NK.cells', 'blend'" in said(
        deconv.deconvolve(M, blend), "warnings"
    )
    assert "'empty'" in said(deconv.deconvolve(M, TIL10.assign(empty=np.nan)), "warnings")
    with pytest.raises(InputError, match="all zero for 'nothing'"):
        deconv.deconvolve(M, TIL10.assign(nothing=0.0))
    with pytest.raises(InputError, match="repeats the cell types 'Tregs'"):
        deconv.deconvolve(M, TIL10.rename(columns={"B.cells": "Tregs"}))
