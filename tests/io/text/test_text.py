"""The ways in which people save one table."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import assert_same, clean, mixture, said

import deconv
from deconv import InputError
from deconv.io import read_frame
from deconv.messages import Log

TSV, CSV = mixture().to_csv(sep="\t"), mixture().to_csv()


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("inner.txt", content)
    return packed.getvalue()


def with_line(number, line):
    lines = TSV.splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :]]) + "\n"


SPELLINGS = {
    "commas": CSV,
    "semicolons and decimal commas": mixture().to_csv(sep=";", decimal=","),
    "tabs and decimal commas": mixture().to_csv(sep="\t", decimal=","),
    "spaces": TSV.replace("\t", "   "),
    "gzip": gzip.compress(TSV.encode()),
    "bz2": bz2.compress(TSV.encode()),
    "xz": lzma.compress(TSV.encode()),
    "zip": zipped(TSV),
    "BOM": CSV.encode("utf-8-sig"),
    "UTF-16": TSV.encode("utf-16"),
    "UTF-16 without a BOM": TSV.encode("utf-16-le"),
    "CRLF": TSV.replace("\n", "\r\n"),
    "CR": TSV.replace("\n", "\r"),
    "quotes": mixture().to_csv(quoting=csv.QUOTE_ALL),
    "a stray quote": with_line(4, '"odd\t1.5\t2.5\t3.5\t4.5'),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "trailing separators below the header": TSV.replace("\n", "\t\n").replace("\t\n", "\n", 1),
    "blank rows": "\n" + CSV.replace("\n", "\n\n,,,,\n", 9),
    "a title": "Expression, by patient\n\n" + TSV,
    "a title padded by Excel": "Table S1,,,,\n" + CSV,
    "comments": "# made by a pipeline\n# version 2\n" + TSV,
    "R's short header": TSV.removeprefix("gene\t"),
    "R's quotes and spaces": mixture().to_csv(sep=" ", quoting=2).removeprefix('"gene" '),
    "an empty first name": CSV.removeprefix("gene"),
    "row numbers": mixture().reset_index().to_csv(),
    "names in a later column": mixture()
    .reset_index()[["s1", "s2", "gene", "s3", "s4"]]
    .to_csv(index=False),
    "samples in rows": mixture().T.to_csv(),
    "no final newline": TSV.rstrip(),
    "scientific notation": mixture().to_csv(float_format="%.10E"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "wrong ending.xls"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same(saved, spelling):
    assert_same(saved(SPELLINGS[spelling]))


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SPELLINGS["gzip"])))
    assert_same("-")


def test_guesses_are_told(saved):
    assert "swapped" in said(deconv.deconvolve(saved(SPELLINGS["samples in rows"])))
    assert "decimal marks" in said(deconv.deconvolve(saved(SPELLINGS["tabs and decimal commas"])))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "names", [["001", "1e5", "2", "3.0"], ["NA", "TCGA-AA-3672-01", "Müller é", "a, b"]]
)
def test_sample_names_are_kept(saved, names, turned, encoding):
    table = mixture().set_axis(names, axis=1)
    path = saved((table.T if turned else table).to_csv().encode(encoding))
    assert_same(path, clean().set_axis(pd.Index(names, name="sample")))


def test_a_repeated_sample_is_kept_and_told_apart(saved):
    expected = clean().rename({"s3": "s1 (2)"})
    assert "'s1'" in said(assert_same(saved(TSV.replace("s3", "s1")), expected), "warnings")


def test_annotation_columns_are_named_and_dropped(saved):
    table = mixture().assign(Chromosome=7, gene_length=1500)
    table.insert(0, "Entrez_Gene_Id", 10**8 + np.arange(len(table)))
    table.insert(1, "Description", "a protein, of a kind")
    for data in (saved(table.to_csv()), table):
        notes = said(assert_same(data))
        assert all(name in notes for name in set(table) - set(mixture()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(7, "CD8X\t1\tlow\t3\t4"), r"line 7, row 'CD8X', column 's2': 'low' is not a"),
        (with_line(7, "CD8X\t1\t2\tInf\t4"), r"line 7, row 'CD8X', column 's3': 'Inf' is infinite"),
        (with_line(7, "CD8X\t1\t2\t1,234.5\t4"), r"line 7.*'s3'.*thousands"),
        (with_line(7, "CD8X\t1\t2"), r"line 7 \('CD8X'\): 3 cells, where the header has 5"),
        (with_line(7, "CD8X\t1\t2\t3\t4\t5"), r"line 7 \('CD8X'\): 6 cells"),
        (TSV[:-20], "truncated"),
        (SPELLINGS["gzip"][:-300], "truncated"),
        ("", "is empty"),
        ("gene\ts1\n", "no rows"),
        (TSV.partition("\n")[2], "has no header"),
        (b"RDX3\nX\n", "truncated"),
        (bytes(range(256)) * 9, "not a table"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and len(value) < 99 else "",
)
def test_damage_is_located(saved, content, message):
    with pytest.raises(InputError, match=message):
        deconv.deconvolve(saved(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"gene\ta\n" + b"x" * 65_000_000, "64,000,000 characters in one line"),
        (lambda: b"gene" + b"\ta" * 2_000_002 + b"\n", "2,000,000 cells in a line"),
        (lambda: b"gene\ta\n" + b"CD8A\t1.5\n" * 500_001, "500,000 genes"),
    ],
)
def test_input_past_a_limit_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        deconv.deconvolve(saved(gzip.compress(content(), 1)))


@pytest.mark.parametrize("turned", [False, True])
def test_too_many_cell_types_are_refused(saved, turned):
    table = pd.DataFrame(1.5, mixture().index, [f"type {i}" for i in range(501)])
    with pytest.raises(InputError, match="more than 500 cell types"):
        deconv.load_signature(saved((table.T if turned else table).to_csv()))


NAMES = st.text(st.sampled_from("abXY019 -.,;'\"é日#=$<"), max_size=6).map(lambda s: f"n{s}z")
VALUES = st.floats(allow_infinity=False, allow_subnormal=False)


@given(
    data=st.data(),
    rows=st.lists(NAMES, min_size=3, max_size=8),
    columns=st.lists(NAMES, min_size=2, max_size=5),
    separator=st.sampled_from("\t,;"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
)
def test_what_pandas_writes_comes_back_exactly(
    saved, data, rows, columns, separator, end, encoding, quoting
):
    values = [[data.draw(VALUES) for _ in columns] for _ in rows]
    frame = pd.DataFrame(values, rows, columns)
    text = frame.to_csv(
        sep=separator, lineterminator=end, quoting=quoting, index_label="gene", na_rep="NA"
    )
    back = read_frame(saved(text.encode(encoding)), Log())
    pd.testing.assert_frame_equal(back, frame, check_exact=True)
