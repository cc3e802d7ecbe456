"""Small files in the layouts of real tools."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from samples import (
    GENES,
    annotated,
    assert_same,
    clean,
    lengths,
    mixture,
    read_counts,
    said,
    transcriptome,
)
from scipy import sparse

import deconv
from deconv import InputError
from deconv.io import read_table
from deconv.messages import Log

M = mixture()
IDS = GENES.loc[M.index]


def tsv(frame, **settings):
    return frame.to_csv(sep="\t", **settings)


MATRICES = {
    "GEO": '!Series_title\t"A study"\n!Sample_title\t"a"\t"b"\t"c"\t"d"\n'
    "!series_matrix_table_begin\n"
    + tsv(M.rename_axis("ID_REF"), quoting=2)
    + "!series_matrix_table_end\n",
    "GCT 1.2": f"#1.2\n{len(M)}\t4\n"
    + tsv(pd.concat([IDS["entrez"].rename("Description"), M], axis=1).rename_axis("Name")),
    "GCT 1.3": f"#1.3\n{len(M)}\t4\t0\t1\nid\ts1\ts2\ts3\ts4\nage\t61\t45\t70\t52\n"
    + tsv(M, header=False),
    "cBioPortal": tsv(
        pd.concat([IDS["entrez"].rename("Entrez_Gene_Id"), M], axis=1).rename_axis("Hugo_Symbol")
    ),
    "Xena": tsv(M.T.rename_axis("sample").assign(samples=M.columns)[["samples", *M.index]]),
}
QUANTIFIERS = {
    "{}/quant.sf": lambda tpm: pd.DataFrame(
        {"Length": 900, "EffectiveLength": 700.5, "TPM": tpm, "NumReads": 5.0}
    ).rename_axis("Name"),
    "{}/abundance.tsv": lambda tpm: pd.DataFrame(
        {"length": 900, "eff_length": 700.5, "est_counts": 5.0, "tpm": tpm}
    ).rename_axis("target_id"),
    "{}.genes.results": lambda tpm: pd.DataFrame(
        {
            "transcript_id(s)": "a,b",
            "effective_length": 7.5,
            "expected_count": 5,
            "TPM": tpm,
            "FPKM": 1,
        }
    ).rename_axis("gene_id"),
    "{}.rna_seq.augmented_star_gene_counts.tsv": lambda tpm: pd.concat(
        [
            pd.DataFrame({"gene_name": "", "unstranded": 99}, ["N_unmapped", "N_noFeature"]),
            pd.DataFrame({"gene_name": tpm.index, "unstranded": 5, "tpm_unstranded": tpm}).rename(
                IDS["ensembl"] + ".7"
            ),
        ]
    ).rename_axis("gene_id"),
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrices(tmp_path, name):
    (tmp_path / "m.txt").write_text(MATRICES[name])
    assert_same(tmp_path / "m.txt")


@pytest.mark.parametrize("name", ["GEO", "GCT 1.2"])
def test_a_format_that_promises_its_end_shows_truncation(tmp_path, name):
    (tmp_path / "m.txt").write_text("".join(MATRICES[name].splitlines(True)[:-5]))
    with pytest.raises(InputError, match="truncated"):
        deconv.deconvolve(tmp_path / "m.txt")


@pytest.mark.parametrize("pattern", QUANTIFIERS)
def test_one_file_per_sample(tmp_path, pattern):
    paths = [tmp_path / pattern.format(sample) for sample in M]
    for seed, (path, sample) in enumerate(zip(paths, M)):
        path.parent.mkdir(exist_ok=True)
        path.write_text(tsv(QUANTIFIERS[pattern](M[sample].sample(frac=1, random_state=seed))))
    assert assert_same(paths).provenance["units"]["quantity"] == "tpm"


@pytest.mark.parametrize(
    ("columns", "length", "counts", "tpm", "fpkm"),
    [
        ("Length EffectiveLength TPM NumReads", 2, 4, 3, None),
        ("length eff_length est_counts tpm", 2, 3, 4, None),
        ("length effective_length expected_count TPM FPKM", 2, 3, 4, 5),
        ("unstranded stranded_first tpm_unstranded fpkm_unstranded", None, 1, 3, 4),
        ("Coverage FPKM TPM", None, None, 3, 2),
    ],
)
def test_the_column_that_was_asked_for_is_read(tmp_path, columns, length, counts, tpm, fpkm):
    numbered = {name: j for j, name in enumerate(columns.split(), 1)}
    (tmp_path / "s1.tsv").write_text(tsv(pd.DataFrame(numbered, M.index)))
    for asked, units, column in (
        (None, "tpm", tpm),
        ("linear", "tpm", tpm),
        ("counts", "counts", counts),
        ("umi", "counts", counts),
        ("fpkm", "fpkm", fpkm),
    ):
        table = read_table(tmp_path / "s1.tsv", Log(), quantity=asked)
        rows, values = table.whole()
        assert (table.units, values[0, 0]) == ((units, column) if column else ("tpm", tpm))
        assert table.columns.names == ["s1"]
        assert rows.lengths is None if length is None else rows.lengths[0] == length


def test_the_logarithm_of_zero_reaches_only_a_caller_that_asks_for_it(tmp_path):
    table = np.log2(M)
    table.loc["CD8A", "s2"] = -np.inf
    (tmp_path / "m.tsv").write_text(tsv(table).replace("-inf", "-Inf"))
    for data in (tmp_path / "m.tsv", table, annotated(table)):
        assert np.isneginf(read_table(data, Log(), log_zeros=True).whole().values).sum() == 1
        with pytest.raises(InputError, match=r"'CD8A'.* is infinite"):
            read_table(data, Log()).whole()


def test_htseq_and_featurecounts(tmp_path):
    tpm = transcriptome(1)
    expected = deconv.deconvolve(tpm).proportions
    counts = read_counts(tpm, lengths(tpm.index)).astype(int)
    (tmp_path / "s1.counts").write_text(tsv(counts, header=False) + "__no_feature\t900000000\n")
    result = assert_same(tmp_path / "s1.counts", expected, 1e-3)
    assert "__no_feature" in said(result)
    np.testing.assert_allclose(result.expression["CD8A"], tpm.loc["CD8A"], rtol=1e-3)

    own = pd.Series(np.random.default_rng(0).integers(500, 9000, len(tpm)), tpm.index)
    places = pd.DataFrame(
        {"Chr": "1;1", "Start": "5;9", "End": "7;12", "Strand": "+;+", "Length": own}
    )
    table = pd.concat([places, read_counts(tpm, own).astype(int)], axis=1).rename_axis("Geneid")
    (tmp_path / "counts.txt").write_text("# Program:featureCounts v2.0.0\n" + tsv(table))
    assert "file's own gene lengths" in said(assert_same(tmp_path / "counts.txt", expected, 1e-3))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("turned", [True, False])
def test_parquet(tmp_path, index, turned):
    table = M.T.rename_axis(index="sample", columns=None) if turned else M
    (table if index else table.reset_index()).to_parquet(tmp_path / "m.parquet")
    assert_same(tmp_path / "m.parquet")


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_stored_anndata_is_read_in_blocks(tmp_path, monkeypatch, storage, kind):
    monkeypatch.setattr("deconv.io.table.BLOCK_VALUES", 200)
    adata = annotated(M)
    adata.layers["tpm"], adata.X = storage(adata.X), storage(adata.X[:, ::-1].copy())
    getattr(adata, f"write_{kind}")(tmp_path / f"m.{kind}")
    assert_same(tmp_path / f"m.{kind}", layer="tpm")


def test_text_is_read_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("deconv.io.text.rows._BLOCK_ROWS", 7)
    monkeypatch.setattr("deconv.io.text.rows._REMEMBERED_VALUES", 0)
    M.to_csv(tmp_path / "m.csv")
    assert_same(tmp_path / "m.csv")


def test_xlsx_with_a_date_for_a_gene(tmp_path):
    signature = deconv.load_signature("TIL10").profiles.rename({"CD8A": "SEPTIN5"})
    book = openpyxl.Workbook()
    book.active.append(["The values are on the next sheet"])
    book.active = book.create_sheet()
    book.active.append(["Supplementary table"])
    for row in [["gene", *M], *M.rename({"CD8A": datetime.date(2020, 9, 5)}).itertuples()]:
        book.active.append(list(row))
    book.save(tmp_path / "m.xlsx")
    expected = deconv.deconvolve(M.rename({"CD8A": "SEPTIN5"}), signature).proportions
    result = assert_same(tmp_path / "m.xlsx", expected, signature=signature)
    assert result.genes.loc["SEPTIN5", "how"] == "Excel date"


def test_frames_in_memory_are_left_as_they_were():
    for data in (M.copy(), M.reset_index(), M.T, M.astype(str), M.astype("Float64")):
        before = data.copy()
        assert_same(data)
        pd.testing.assert_frame_equal(data, before)
    assert_same(M["s2"], clean().loc[["s2"]])


def test_bad_values_in_a_frame_are_located():
    for value, message in (("low", "is not a number"), (np.inf, "is infinite")):
        table = M.astype(object if value == "low" else float)
        table.loc["CD8A", "s2"] = value
        with pytest.raises(InputError, match=message) as error:
            deconv.deconvolve(table)
        assert "'CD8A'" in str(error.value) and "'s2'" in str(error.value)
