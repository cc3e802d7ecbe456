"""Which column names the rows, in text and in containers alike."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import GENES, assert_same, mixture

from deconv import InputError
from deconv.io import read_frame, read_table
from deconv.io.columns import counts_rows
from deconv.messages import Log

M = mixture().rename_axis(index="gene", columns=None)
COUNTS = M.round().astype(int)
PROBES = pd.DataFrame({"CodeClass": "Endogenous", "Name": M.index, "Accession": "NM_1.1"})
CONTROLS = pd.DataFrame(
    {"CodeClass": ["Positive", "Negative"], "Name": ["POS_A(128)", "NEG_A(0)"], "Accession": "E1"}
)
NANOSTRING = pd.concat(
    [CONTROLS.assign(**dict.fromkeys(M, 90_000)), PROBES.join(COUNTS.reset_index(drop=True))],
    ignore_index=True,
)


@pytest.fixture(params=["text", "parquet", "frame"])
def held(request, tmp_path):
    def hold(frame):
        frame = frame.reset_index(drop=True)
        if request.param == "frame":
            return frame
        write = frame.to_csv if request.param == "text" else frame.to_parquet
        write(tmp_path / "m", index=False)
        return tmp_path / "m"

    return hold


def assert_reads(data, expected):
    found = read_frame(data, log := Log())
    pd.testing.assert_frame_equal(found, expected, check_names=False, check_dtype=False)
    return " ".join(log.notes + log.warnings)


@pytest.mark.parametrize("name", ["gene", "rownames"])
@pytest.mark.parametrize("place", [1, 2, 4])
@pytest.mark.parametrize("table", [COUNTS, M, COUNTS[["s1"]]], ids=["whole", "tpm", "one"])
def test_no_sample_is_lost_wherever_the_genes_stand(held, table, place, name):
    moved = table.copy()
    moved.insert(min(place, table.shape[1]), name, table.index)
    assert repr(name) in assert_reads(held(moved), table)


def test_a_first_sample_that_became_the_index_is_kept():
    assert_reads(COUNTS.assign(gene=M.index).set_index("s1"), COUNTS)


@pytest.mark.parametrize("name", ["X", "Unnamed: 0", "No."])
@pytest.mark.parametrize("start", [0, 1])
def test_row_numbers_are_no_sample_and_are_named(held, name, start):
    for table in (COUNTS.reset_index(), COUNTS.assign(gene=M.index)):
        table.insert(0, name, np.arange(len(M)) + start)
        assert repr(name) in assert_reads(held(table), COUNTS)


def test_numbered_rows_are_not_entrez_ids(held):
    assert_same(held(M.reset_index().rename_axis("ID").rename(lambda i: i + 1).reset_index()))


def test_numbers_that_could_be_ids_or_a_sample_stop(held):
    table = COUNTS.assign(s1=np.arange(len(M))[::-1] * 7, gene=M.index)
    with pytest.raises(InputError, match=r"'s1' could be a sample.*put 'gene' first"):
        read_table(held(table), Log())


def test_entrez_ids_do_not_give_way_to_prose(held):
    entrez = GENES.loc[M.index, "entrez"].astype(int).rename("EntrezID")
    assert_same(held(pd.concat([entrez, M.assign(description="a long, dull name")], axis=1)))


def test_a_sample_may_be_called_case(held):
    table = M.rename(columns={"s1": "Case"})
    assert_reads(held(table.assign(gene=M.index)), table)
    table = table.set_axis(GENES.loc[M.index, "entrez"]).rename_axis(None)
    assert_reads(table.rename(int), table)


@settings(max_examples=30, derandomize=True)
@given(st.permutations(range(1, 7)))
def test_only_nameless_numbers_in_order_count_rows(order):
    cells = list(map(str, order))
    assert counts_rows("", cells) == (list(order) == sorted(order))
    assert not counts_rows("patient", cells)


def test_nanostring_s_table_loses_its_controls(held):
    assert "POS_A" in assert_reads(held(NANOSTRING), COUNTS)
    assert read_table(held(NANOSTRING), Log()).units == "umi"


def test_rcc_files(tmp_path):
    head = "<Header>\nFileVersion,1.7\n</Header>\n\n<Lane_Attributes>\nID,1\n</Lane_Attributes>\n"
    table = NANOSTRING[[*PROBES, "s1"]].rename(columns={"s1": "Count"}).to_csv(index=False)
    text, path = f"{head}\n<Code_Summary>\n{table}", tmp_path / "s1.RCC"
    path.write_text(f"{text}</Code_Summary>\n\n<Messages>\n</Messages>\n", newline="\r\n")
    assert_reads(path, COUNTS[["s1"]])
    for damaged, message in ((text, "truncated"), (text.replace("ous,", "ous1s,"), "PlexSet")):
        path.write_text(damaged)
        with pytest.raises(InputError, match=message):
            read_frame(path, Log())


@pytest.mark.parametrize("title", ["A1", "C1"])
def test_a_visible_table_at_c3_below_a_merged_title(tmp_path, title):
    with pd.ExcelWriter(tmp_path / "m.xlsx") as writer:
        M[::-1].set_axis(M.index).to_excel(writer, sheet_name="old")
        M.to_excel(writer, sheet_name="new", startrow=2, startcol=2)
    book = openpyxl.load_workbook(tmp_path / "m.xlsx")
    book["old"].sheet_state, book.active = "hidden", 1
    book["new"][title] = "Table S1"
    book["new"].merge_cells(f"{title}:G1")
    book.save(tmp_path / "m.xlsx")
    assert_reads(tmp_path / "m.xlsx", M)
