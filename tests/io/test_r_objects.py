"""Files that R saved: see r_files/make.R."""

import sys
from pathlib import Path

import numpy as np
import pytest

from deconv import InputError
from deconv.io import read_table
from deconv.messages import Log

FILES = Path(__file__).with_name("r_files")


@pytest.mark.parametrize(
    "name", ["integers.rds", "doubles.rds", "frame.rds", "column.rds", "one.RData"]
)
def test_matrices_and_data_frames(name):
    table = read_table(FILES / name, Log())
    samples, values = table.whole()
    assert samples.names == ["s-1", "Müller"]
    assert table.columns.names == ["CD8A", "HLA-DOB", "MS4A1"]
    np.testing.assert_array_equal(values, [[1, 20, np.nan], [4, 50, 600]])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nameless.rds", "no gene names"),
        ("list.rds", "a list of 'counts', 'group'.*Save the matrix alone"),
        ("repeats.rds", "repeats the column names 's'"),
    ],
)
def test_other_objects_are_named(name, cause):
    with pytest.raises(InputError, match=cause):
        read_table(FILES / name, Log())


@pytest.mark.parametrize("name", ["frame.rds", "integers.rds"])
def test_a_truncated_file(tmp_path, name):
    (tmp_path / name).write_bytes((FILES / name).read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        read_table(tmp_path / name, Log())


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r"pip install \"tumour-deconv\[r\]\""):
        read_table(FILES / "frame.rds", Log())
