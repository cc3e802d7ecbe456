import errno
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from samples import mixture

import deconv
from deconv import InputError
from deconv.io import read_frame
from deconv.io.write import write_files
from deconv.messages import Log

NAMES = ["=1+1", "a\tb", "@x $(y)", '<script>"']


@pytest.fixture(scope="module")
def result():
    return deconv.deconvolve(mixture().set_axis(NAMES, axis=1))


@pytest.mark.parametrize("suffix", ["tsv", "csv", "csv.gz", "parquet", "xlsx", "h5ad"])
def test_awkward_names_and_all_digits_come_back(tmp_path, result, suffix):
    result.write(path := tmp_path / f"out.{suffix}")
    back = read_frame(path, Log())
    pd.testing.assert_frame_equal(back, result.proportions, atol=1e-9, check_names=False)


def test_a_spreadsheet_gets_no_formula(tmp_path, result):
    result.write(tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    result.write(tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")["sample"][::2]) == ["'=1+1", "'@x $(y)"]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_leaves_the_folder_as_it_was(tmp_path, failure, raised):
    def half(draft):
        draft.write_text("par")
        raise failure

    (earlier := tmp_path / "a.tsv").write_text("earlier")
    with pytest.raises(raised):
        write_files({earlier: Path.touch, tmp_path / "b.tsv": half})
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_text() == "earlier"
