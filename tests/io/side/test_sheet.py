import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deconv import InputError
from deconv.io.side.groups import sample_groups
from deconv.io.side.names import match_samples, match_types
from deconv.io.side.sheet import Sheet
from deconv.io.write import write_table
from deconv.messages import Log

PURITY = pd.Series([0.24, 0.5, np.nan], ["1-a", "b_2", "c 3"], name="purity")
PATIENT = "TCGA-AA-0001"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "sheet").write_text(text, encoding="utf-8")
        return tmp_path / "sheet"

    return save


def purities(data, log=None, names=PURITY.index):
    sheet = Sheet(data, names, "The table", log or Log())
    return sheet.numbers([sheet.fitting("purity", "Rename one.", numeric=True)]).iloc[:, 0]


@pytest.mark.parametrize(
    "text",
    [
        "sample,purity\nb_2,0.5\n1-a,0.24\nc 3,NA\n",
        "1-a\t0.24\nb_2\t0.5\n",
        "spare\t0.9\n1-a\t0.24\nb_2\t0.5\n",
        '"purity"\n"X1.a" 0.24\n"b.2" 0.5\n"c.3" NA\n',
        '"age"\t"purity"\n"X1.a"\t61\t0.24\n"b_2"\t70\t0.5\n',
        '"","id","purity"\n"1","1-a",0.24\n"2","b_2",0.5\n',
        ",id,estimate\n0,1-a,0.24\n1,b_2,0.5\n",
        "Study 7;;\n\nage;ID;Tumour purity\n61;1-a;0,24\n70;b_2;0,5\n;;\n",
        "id\tage\tpurity\n1-a\t61\t24%\t\nb_2\t70\t50 %\t\n",
        "id\tpurity\tnote\tmore\n1-a\t0.24\nb_2\t0.5\nc 3\t[Not Available]\tx\ty\n",
        "#id\tage\tpurity\n1-a\t61\t0.24\nb_2\t70\t0.5\n#c 3\t50\t0.9\n",
        "#A\tB\tC\n#STRING\tNUMBER\tNUMBER\nID\tAGE\tPURITY\n1-a\t61\t0.24\nb_2\t70\t0.5\n",
        'id,note,purity\n1-a,"two\nlines, here",0.24\nb_2,5" wide,0.5\n',
        "id\t1-a\tb_2\tc 3\nage\t61\t70\t50\npurity\t0.24\t0.5\t\n",
        ",Clinic,Lab\nid,age,purity\n1-a,61,0.24\nb_2,70,0.5\n",
        "id,purity\n1-a,0.24\nb_2,0.5\nb_2,0.5\nspare,high\nspare,70\n",
    ],
)
def test_a_sheet_is_read_as_users_keep_it(saved, text):
    np.testing.assert_array_equal(purities(saved(text)), PURITY)


def test_every_container_gives_the_same(tmp_path):
    frame = pd.DataFrame({"age": [61, 70, 50], "purity": PURITY}).rename_axis("sample")
    held = [frame, frame.reset_index(), frame.T, frame.set_index("age", append=True), PURITY]
    held += [PURITY.to_dict(), frame.reset_index().to_dict("list"), anndata.AnnData(obs=frame)]
    held[-1].write_h5ad(tmp_path / "s.h5ad")
    for name in ("s.csv.gz", "s.xlsx", "s.parquet"):
        write_table(frame, tmp_path / name)
    for data in [*held, *tmp_path.iterdir()]:
        np.testing.assert_array_equal(purities(data), PURITY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,b\n1-a,0.1,0.2\n", "columns 'a', 'b'. Rename"),
        ("id,purity\nx,0.1\ny,0.2\n", "none of the samples '1-a'.*its own are 'x', 'y'"),
        ("id,purity\n1-a,0.1\n1-a,0.2\n", "lists '1-a' more than once"),
        ("id,purity\n1-a,24%\nb_2,0.5\n", "row 'b_2'.*no percent sign"),
        ("id,purity\n1-a,0.2\nb_2,high\n", "row 'b_2', column 'purity': 'high' is not a number"),
        ("id,purity\n1-a,0.2\nb_2,0,5\nc 3,1\n", "line 3: 3 cells"),
        ("id,purity\n1-a,0.2\nb_2,>0.9\n", "is a bound"),
        ("id,purity\n", "with rows"),
    ],
)
def test_what_is_unclear_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        purities(saved(text))


def test_row_numbers_are_not_taken_for_numbered_samples(saved):
    text = '"","sample","purity"\n"1",3,0.3\n"2",1,0.1\n"3",9,0.9\n'
    np.testing.assert_array_equal(purities(saved(text), names=["1", "2", "3"]), [0.1, np.nan, 0.3])


def test_other_spellings_and_unused_rows_are_named():
    purities({"X1.a": 0.2, "b_2": 0.5, "d": 0.1}, log := Log())
    assert "'X1.a' was taken for '1-a'" in log.notes[0] and "'d'" in log.warnings[0]


@given(st.lists(st.text("ab1-_. ", min_size=1, max_size=4), unique=True), st.randoms())
def test_a_name_meets_itself_and_no_row_serves_two(names, random):
    kept = random.sample(names, len(names) // 2)
    found = match_samples(names, [*kept, *(name.replace("-", ".") for name in names)])
    assert all(found[name] == [name] for name in kept)
    used = [name for own in found.values() for name in own]
    assert len(used) == len(set(used))


@pytest.mark.parametrize(
    ("wanted", "offered", "expected"),
    [
        (["-01"], ["-01A-11D-A417-01", "-10A-01D-A417-01"], {"-01": ["-01A-11D-A417-01"]}),
        (["-01A-11R-A41B-07"], ["-01B", "-01A-11D"], {"-01A-11R-A41B-07": ["-01A-11D"]}),
        (["-01A", "-11A"], [""], {"-01A": [""]}),
        (["-01A", "-06A"], [""], {}),
        (["-01"], ["-06", "-02"], {}),
        ([""], ["-01", "-11"], {"": ["-01"]}),
    ],
)
def test_barcodes_match_only_the_same_sample(wanted, offered, expected):
    found = match_samples([PATIENT + end for end in wanted], [PATIENT + end for end in offered])
    assert {own[12:]: [name[12:] for name in names] for own, names in found.items()} == expected


def test_barcodes_that_disagree_give_no_value():
    table = {f"{PATIENT}-01A": 0.2, f"{PATIENT}-01B": 0.7}
    assert purities(table, log := Log(), [f"{PATIENT}-01"]).isna().all()
    assert "disagree" in log.warnings[0]


def test_a_patient_s_group_is_that_of_all_their_samples():
    samples = [f"{PATIENT}-01", "TCGA.AA.0001.11A"]
    assert list(sample_groups(samples, {PATIENT.lower(): "f"}, None, log := Log())) == ["f", "f"]
    assert "not independent" in log.warnings[0]


def test_a_minus_is_part_of_a_cell_type():
    found = match_types(["CD8+ T", "CD16- NK", "Other"], ["CD8..T", "CD16+ NK", "other"])
    assert found == {"CD8+ T": ["CD8..T"], "Other": ["other"]}


def test_groups_are_in_natural_order_and_na_is_none(saved):
    text = "id,arm\na,day 10\nb,NA\nc,day\xa02\nd,None\ne,[Not Available]\n"
    groups = sample_groups("abcdef", saved(text), "Arm", log := Log())
    assert list(groups.cat.categories) == ["day 2", "day 10", "None"]
    assert list(groups.index[groups.isna()]) == ["b", "e", "f"]
    assert "'f'" in log.warnings[0] and "'b', 'e'" in log.warnings[1]


@given(st.permutations(range(1, 9)), st.booleans(), st.integers(5, 8))
def test_numbered_samples_get_their_own_rows_or_a_stop(order, is_first, sequenced):
    ids = [str(number) if number <= sequenced else "NA" for number in order]
    table = pd.DataFrame({"patient": range(1, 9), "rna_id": ids, "purity": np.divide(order, 10)})
    table, names = table if is_first else table.iloc[:, ::-1], list("12345678")
    if all(name in ("NA", own) for name, own in zip(ids, names)):
        np.testing.assert_allclose(purities(table, names=names)[:5], np.arange(1, 6) / 10)
    else:
        with pytest.raises(InputError, match=r"both '(patient|rna_id)' and '(patient|rna_id)'"):
            purities(table, names=names)


def test_ids_that_pandas_wrote_as_decimals_still_count(saved):
    path = saved("patient,rna_id,purity\n1,2.0,0.2\n2,,\n3,1.0,0.1\n4,3.0,0.3\n")
    with pytest.raises(InputError, match="both"):
        purities(path, names=["1", "2", "3"])


def test_ages_and_batches_are_no_rivals_of_numbered_samples():
    random, names = np.random.default_rng(0), np.arange(1, 61)
    table = pd.DataFrame({"age": random.integers(30, 80, 60), "batch": names % 3 + 1})
    table = table.assign(rna=names, purity=names / 100).sample(frac=1, random_state=0)
    found = purities(table.reset_index(drop=True), names=list(map(str, names)))
    np.testing.assert_allclose(found, names / 100)


def test_numbers_from_zero_do_not_name_samples_numbered_from_one(saved):
    with pytest.raises(InputError, match="none of the samples"):
        purities(saved(",purity\n0,0.1\n1,0.2\n2,0.3\n"), names=["1", "2", "3"])


@pytest.mark.parametrize("error", ["#VALUE!", "#DIV/0!", "#NAME?", "#REF!", "#NV", "#¡VALOR!"])
def test_a_failed_formula_is_no_group(saved, error):
    groups = sample_groups("abc", saved(f"id,arm\na,#1\nb,{error}\nc,B\n"), "arm", log := Log())
    assert set(groups.cat.categories) == {"#1", "B"} and "'b'" in log.warnings[0]


def test_one_of_two_columns_of_a_name_can_be_chosen(saved):
    path = saved("id,Response,Response\na,yes,PR\nb,no,PD\n")
    with pytest.raises(InputError, match=r"2 columns called.*'Response \(1\)', 'Response \(2\)'"):
        sample_groups("ab", path, "Response", Log())
    assert list(sample_groups("ab", path, "Response (2)", Log())) == ["PR", "PD"]


def test_a_geo_series_matrix_describes_its_samples(saved):
    path = saved(
        '!Series_title\t"A study"\n\n!Sample_title\t"a"\t"b"\n'
        '!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
        '!Sample_characteristics_ch1\t"age: 61"\t"tissue: normal"\n'
        '!Sample_characteristics_ch1\t"tissue: tumour"\t""\n'
        '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n!series_matrix_table_end\n'
    )
    for names in (["GSM2", "GSM1"], ["b", "a"]):
        assert list(sample_groups(names, path, "tissue", Log())) == ["normal", "tumour"]


def test_a_workbook_is_read_as_it_looks(tmp_path):
    book = openpyxl.Workbook()
    for row in [("id", "arm"), *((name, "old") for name in "abcdefghijkl")]:
        book.active.append(row)
    book.active.sheet_state, shown = "hidden", book.create_sheet()
    book.active = shown
    cells = {"C1": "Trial", "C3": "ID", "D3": "Clinic", "D4": "arm", "E4": "age", "D5": "A"}
    cells |= {"D7": "B", "C5": "a", "C6": "b", "C7": "c", "C8": "d", "E5": 61, "E7": 50}
    for place, value in cells.items():
        shown[place] = value
    for span in ("C1:E1", "C3:C4", "D3:E3", "D5:D6", "D7:D8"):
        shown.merge_cells(span)
    book.save(tmp_path / "s.xlsx")
    assert list(sample_groups("abcd", tmp_path / "s.xlsx", "arm", Log())) == list("AABB")
