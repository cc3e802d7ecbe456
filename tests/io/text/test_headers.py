"""What stands above the values, and what only looks like numbers."""

import numpy as np
import pandas as pd
import pytest
from samples import GENES, mixture

from deconv import InputError
from deconv.io import read_table
from deconv.messages import Log

M = mixture()
HEADER, BODY = M.to_csv(sep="\t").split("\n", 1)
GROUPS = "\tTumour\tTumour\tNormal\tNormal"


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "s1.txt").write_text("\n".join(lines))
        table = read_table(tmp_path / "s1.txt", log := Log(), **options)
        rows, values = table.whole()
        return pd.DataFrame(values, rows.names, table.columns.names), rows, log

    return read


def assert_equal(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_names=False, check_dtype=False)


@pytest.mark.parametrize(
    ("lines", "skipped"),
    [
        ([HEADER, "group" + GROUPS], "2"),
        ([GROUPS, HEADER], "1"),
        ([GROUPS, HEADER.removeprefix("gene\t")], "1"),
        ([HEADER.removeprefix("gene\t"), "group" + GROUPS], "2"),
        ([HEADER.replace("gene", "Hybridization REF"), "gene_id" + "\tnormalized_count" * 4], "2"),
        ([HEADER, "\tTPM" * 4], "2"),
        ([HEADER, "group\tTumour\t\tNA\tNormal"], "2"),
        ([GROUPS, HEADER, "sex\tF\tM\tF\tF"], "1, 3"),
    ],
)
def test_further_header_lines_are_skipped_and_named(read, lines, skipped):
    found, _, log = read(*lines, BODY)
    assert_equal(found, M)
    assert f"line {skipped} was skipped" in " ".join(log.notes)


def test_two_header_lines_can_name_the_samples_together(read):
    found = read(GROUPS, "gene\ta\tb\ta\tb", BODY)[0]
    assert list(found) == ["Tumour a", "Tumour b", "Normal a", "Normal b"]
    assert_equal(read(GROUPS, "gene\t1\t2\t3\t4", BODY)[0], M.set_axis(list("1234"), axis=1))


@pytest.mark.parametrize("samples", [["s1"], ["s1", "s2"]])
def test_one_of_each_sample_s_quantities_is_read(read, samples):
    columns = {"raw_counts": M * 7, "median_length_normalized": M * 3, "RPKM": M}
    wide = pd.DataFrame({(s, name): own[s] for s in samples for name, own in columns.items()})
    text = wide.rename_axis(index=None).to_csv(sep="\t")
    assert_equal(read(text)[0], M[samples])
    assert_equal(read(text, quantity="counts")[0], M[samples] * 7)


def test_a_first_gene_with_a_fault_or_no_values_is_no_header(read):
    with pytest.raises(InputError, match="line 2, row 'CD8X', column 's2'"):
        read(HEADER, "CD8X\t1\tlow\t3\t4", BODY)
    assert read(HEADER, "CD8X\tNA\tNA\tNA\tNA", BODY)[0].index[0] == "CD8X"


@pytest.mark.parametrize("summary", ["__no_feature\t\t\t9", "__no_feature\t9"])
def test_htseq_with_additional_attributes(read, summary):
    ids, counts = GENES.loc[M.index, "ensembl"], M["s1"].round()
    lines = [f"{ids[g]}\t{g}\tprocessed_pseudogene\t{counts[g]:.0f}" for g in M.index]
    found, rows, log = read(*lines, summary)
    assert_equal(found, counts.set_axis(ids).to_frame())
    assert rows.other_ids == (list(M.index),) and not log.warnings


@pytest.mark.parametrize("name", ["pr_gene_symbol", "geneSymbol", "target"])
def test_gct_with_the_symbols_in_a_later_column(read, name):
    about = pd.DataFrame({"is_landmark": 1, "title": "a long gene title", name: M.index}, M.index)
    table = pd.concat([about, M], axis=1).set_axis([f"{i}_at" for i in range(len(M))])
    header, body = table.rename_axis("id").to_csv(sep="\t").split("\n", 1)
    found, rows, _ = read("#1.3", f"{len(M)}\t4\t3\t1", header, "group\tna\tna\tna" + GROUPS, body)
    assert_equal(found.set_axis(rows.other_ids[0]), M)


@pytest.mark.parametrize(
    "table", [[], ["!series_matrix_table_begin", '"ID_REF"\t"GSM1"', "!series_matrix_table_end"]]
)
def test_a_series_matrix_of_rna_seq_points_to_its_supplementary_files(read, table):
    with pytest.raises(InputError, match=r"no table.*supplementary files"):
        read('!Series_title\t"A study"', '!Sample_data_row_count\t"0"', *table)


@pytest.mark.parametrize("separator", ["\t", ";"])
@pytest.mark.parametrize("decimals", [0, 2, 3])
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_thousands_separators_are_refused_at_a_cell_that_has_one(read, separator, decimals, marks):
    cells = (M * 9).map(lambda x: f"{x:,.{decimals}f}".translate(str.maketrans(",.", marks)))
    with pytest.raises(InputError, match=rf"""['"]\d+[{marks[0]}]\d\d\d.*thousands separator"""):
        read(cells.to_csv(sep=separator))


def test_three_decimals_are_not_thousands(read):
    logs = np.log2(M + 4).round(3)
    ages = "age\t61\t45\t70\t52"
    found = read(logs.assign(score=7).to_csv(sep="\t", float_format="%.3f"), ages + "\t3")[0]
    assert_equal(found.drop(index="age", columns="score"), logs)


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_tab_beside_a_number_does_not_split_a_cell(read, quote):
    text = M.rename(lambda gene: quote + gene + quote).to_csv(quoting=3, quotechar="~")
    lines = text.split("\n")
    lines[5] += "\t"
    assert_equal(read(*lines)[0], M)
