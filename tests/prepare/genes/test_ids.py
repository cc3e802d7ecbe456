"""The form of the ids must not change the answer."""

import numpy as np
import pandas as pd
import pytest
from samples import GENES, MOUSE, TIL10, assert_same, mixture, said

import deconv
from deconv import InputError

M = mixture()
SHARE = np.random.default_rng(0).random(M.shape)
ISOFORMS = pd.concat([M * SHARE, M * (1 - SHARE)])
T = GENES.loc[ISOFORMS.index].reset_index(names="symbol")
T["tx"] = [f"ENST{i:011}.2" for i in T.index]
T["refseq"] = [f"NM_{i:06}" for i in T.index]
T["own"] = [f"MSTRG.{i}.1" for i in T.index]
T["name"] = T["symbol"] + np.repeat(["-201", "-202"], len(M))
T["gencode"] = [
    f"{t.tx}|{t.ensembl}.5|OTTHUMG1|-|{t.name}|{t.symbol}|{900 + t.Index}|protein_coding|"
    for t in T.itertuples()
]


@pytest.fixture(params=["frame", "text"])
def table(request, tmp_path, monkeypatch):
    """Put columns of ids before some values, in memory or in a file of several blocks."""
    monkeypatch.setattr("deconv.io.text.rows._BLOCK_ROWS", 50)

    def make(values, **ids):
        columns = pd.DataFrame({name: list(cells) for name, cells in ids.items()})
        frame = pd.concat([columns, values.reset_index(drop=True)], axis=1)
        frame = frame.set_index(frame.columns[0])
        frame.to_csv(tmp_path / "m.tsv", sep="\t")
        return frame if request.param == "frame" else tmp_path / "m.tsv"

    return make


TRANSCRIPTS = {
    "GENCODE": {"Name": T["gencode"]},
    "nf-core": {"tx": T["tx"], "gene_id": T["ensembl"]},
    "assembled": {"transcript_id": T["own"], "gene_name": T["symbol"]},
    "RefSeq": {"id": T["refseq"], "symbol": T["symbol"]},
    "gene first": {"gene": T["symbol"], "transcript_id": T["own"]},
    "symbol|transcript": {"id": T["symbol"] + "|" + T["tx"]},
    "transcript_symbol": {"id": T["tx"] + "_" + T["symbol"]},
    "symbol_RefSeq": {"id": T["symbol"] + "_" + T["refseq"]},
    "Ensembl's names": {"id": T["name"]},
}


@pytest.mark.parametrize("form", TRANSCRIPTS)
def test_transcripts_are_added_up_however_their_gene_is_given(table, form):
    notes = said(assert_same(table(ISOFORMS, **TRANSCRIPTS[form])))
    assert "were added up" in notes and "largest" not in notes


def test_transcripts_are_added_up_across_files_of_one_sample(tmp_path):
    for sample in M:
        columns = {"transcript_id": T["own"], "gene_id": T["ensembl"], "effective_length": 9.5}
        columns |= {"expected_count": 1, "TPM": ISOFORMS[sample].to_numpy()}
        pd.DataFrame(columns).to_csv(tmp_path / f"{sample}.isoforms.results", index=False)
    assert_same(sorted(tmp_path.iterdir()))


def test_probes_of_one_gene_are_not_added_up(table):
    probes = [f"ILMN_{i}" for i in T.index]
    values = pd.concat([M, M / 2])
    notes = said(assert_same(table(values, ID_REF=probes, SYMBOL=T["symbol"], Transcript=T["tx"])))
    assert "largest" in notes and "added" not in notes


def test_a_signature_of_transcripts_takes_each_by_itself(table):
    signature = TIL10.loc[M.index].set_axis(T["gencode"][: len(M)])
    expected = deconv.deconvolve(M, TIL10.loc[M.index]).proportions
    for names in ("gencode", "tx"):
        assert_same(table(pd.concat([M, M * 9]), id=T[names]), expected, signature=signature)


def test_a_length_or_a_biotype_is_no_gene(table):
    signature = TIL10.rename({"CD8B": "TEC"})
    known = M.drop(["CD8A", "CD8B"])
    expected = deconv.deconvolve(known, signature).proportions
    values = pd.concat([known, M[:1] * 50])
    novel = "ENST99999999999.1|ENSG99999999999.1|-|-|novel-201|novel|925|TEC|"
    assert_same(table(values, id=[*known.index, novel]), expected, signature=signature)
    kinds = ["protein_coding"] * len(known) + ["TEC"]
    named = table(values, id=[*known.index, "novel"], kind=kinds)
    assert_same(named, expected, signature=signature)

    probes = [f"p{i}_at" for i in range(len(values))]
    sizes = [*range(12_000, 12_000 + len(known)), 925]
    columns = {"probe": probes, "size": sizes, "kind": kinds, "gene": [*known.index, ""]}
    assert_same(
        table(values, id=probes), expected, signature=signature, gene_map=pd.DataFrame(columns)
    )


def numbered_probes(order):
    """An array that was filtered: a third of its numbers, among them those of TIL10's genes."""
    numbers = {*range(1, 12_000, 3), *GENES.loc[M.index, "entrez"].astype(int)}
    numbers = sorted(numbers, key=order)[:2500]
    values = np.random.default_rng(0).lognormal(5, 1, (len(numbers), 4))
    return numbers, pd.DataFrame(values, columns=M.columns)


@pytest.mark.parametrize("order", [int, str])
def test_numbered_probes_are_not_entrez_ids(table, order):
    numbers, values = numbered_probes(order)
    by_entrez = TIL10.loc[M.index].set_axis(GENES.loc[M.index, "entrez"])
    for signature in ("TIL10", by_entrez):
        with pytest.raises(InputError, match=r"not human Entrez ids.*probe ids.*--gene-map"):
            deconv.deconvolve(table(values, ID_REF=numbers), signature)


def test_numbered_probes_take_their_genes_from_a_column_a_map_or_the_signature(table):
    numbers, values = numbered_probes(str)
    values, own = values * 100, numbers[: len(M)]
    values.iloc[: len(M)] = M.to_numpy()
    symbols = [*M.index, *[""] * (len(numbers) - len(M))]
    assert_same(table(values, ID_REF=numbers, GENE_SYMBOL=symbols))
    assert_same(table(values, ID_REF=numbers), gene_map=dict(zip(own, M.index)))
    expected = deconv.deconvolve(M, TIL10.loc[M.index]).proportions
    assert_same(table(values, ID_REF=numbers), expected, signature=TIL10.loc[M.index].set_axis(own))


def test_entrez_ids_are_judged_together_and_not_by_block(table):
    withdrawn = [str(number) for number in range(12_000, 12_060)]
    others = GENES["entrez"][GENES["previous"] == ""].drop(TIL10.index, errors="ignore")[:3000]
    ids = list(GENES.loc[M.index, "entrez"])
    values = pd.concat([M[:1], M.sample(3060, replace=True, random_state=0), M[1:]])
    assert_same(table(values, id=[ids[0], *withdrawn, *others, *ids[1:]]), units="linear")


OLD = {"CD8A": "KIAA0754", "CD8B": "LOC100130100", "CD19": "GUSBP11", "CD72": "C1orf38"}
SYMBOLS = M.rename(OLD).rename({"GUSBP11": "LOC91316"}).index
ENTREZ = GENES.loc[M.index, "entrez"].copy()
ENTREZ[list(OLD)] = ["643314", "100130100", "91316", "9473"]
PROBES = [f"A_23_P{i}" for i in range(len(M))]
FORMS = {
    "symbols": {"gene": SYMBOLS},
    "symbol|Entrez": {"gene": SYMBOLS + "|" + ENTREZ.to_numpy()},
    "symbol (Entrez)": {"gene": SYMBOLS + " (" + ENTREZ.to_numpy() + ")"},
    "NCBI's GFF": {"id": "gene-" + SYMBOLS},
    "symbols and Entrez": {"Hugo_Symbol": SYMBOLS, "Entrez_Gene_Id": ENTREZ},
    "Entrez and symbols": {"GeneID": ENTREZ, "Symbol": SYMBOLS},
    "probes and symbols": {"ID_REF": PROBES, "SYMBOL": SYMBOLS},
    "probes and lower case": {"ID_REF": PROBES, "Gene Symbol": SYMBOLS.str.lower()},
    "a column of any name": {"ID_REF": PROBES, "ILMN_Gene": SYMBOLS},
    "rows that were filtered": {"row": range(1, 3 * len(M), 3), "gene": SYMBOLS},
}


@pytest.mark.parametrize("form", FORMS)
def test_genes_that_the_nomenclature_lacks_match_in_every_form(table, form):
    expected = deconv.deconvolve(M, TIL10).proportions
    assert_same(table(M, **FORMS[form]), expected, signature=TIL10.rename(OLD))


def test_mouse_symbols_are_noticed_in_every_form(table):
    pairs = MOUSE[MOUSE["human"].isin(M.index)].drop_duplicates("human")
    values, symbols = M.loc[pairs["human"]], pairs["symbol"]
    for ids in (
        {"probe": PROBES[: len(pairs)], "symbol": symbols},
        {"gene": symbols + "|99999999"},
    ):
        with pytest.raises(InputError, match=r"mouse gene names.*--orthologues"):
            deconv.deconvolve(table(values, **ids))


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ([""] * len(M), "gene names: they are all blank"),
        (["NA"] * len(M), "gene names: they are all blank"),
        (M["s1"], "no column of gene names: its first column holds values"),
        (M["s1"].round().astype(int), "no column of gene names: its first column holds values"),
        (range(len(M)), "no column of gene names, only numbers"),
    ],
)
def test_a_table_without_gene_names_is_told_so(table, first, cause):
    with pytest.raises(InputError, match=cause):
        deconv.deconvolve(table(M, s0=first))
