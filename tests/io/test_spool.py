"""Values that wait on disk give the same results, and take no memory."""

import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import TIL10, annotated, assert_same, clean, mixture, transcriptome

import deconv
from deconv import InputError
from deconv.io.spool import Spool, spans, stacked


@pytest.fixture
def on_disk(monkeypatch):
    def switch():
        monkeypatch.setattr("deconv.io.spool._IN_MEMORY", 8)
        monkeypatch.setattr("deconv.io.spool._SPAN", 3)
        monkeypatch.setattr("deconv.io.text.rows._BLOCK_ROWS", 90)

    return switch


@pytest.mark.parametrize("seed", range(8))
def test_blocks_come_back_as_numpy_would_join_them(on_disk, seed):
    if seed % 2:
        on_disk()
    random, spool = np.random.default_rng(seed), Spool()
    blocks = [random.random((size, 7)) for size in random.integers(4, size=seed + 1)]
    for block in blocks:
        spool.add(block.T)
    np.testing.assert_array_equal(stacked(spool.side_by_side(2)), np.vstack(blocks).T)
    np.testing.assert_array_equal(stacked(blocks), np.vstack(blocks))


@pytest.mark.parametrize("options", [{}, {"absolute": "sig.score"}, {"quantile_normalize": True}])
def test_results_do_not_depend_on_where_the_values_wait(on_disk, tmp_path, options):
    data = transcriptome(8).iloc[:900].assign(s5=0.0)
    data.iloc[3, [1, 6]] = np.nan
    data.to_csv(path := tmp_path / "m.csv")
    expected = deconv.deconvolve(path, units="tpm", **options)
    on_disk()
    for source in (path, annotated(data)):
        found = assert_same(source, expected.proportions, 1e-12, units="tpm", **options)
        pd.testing.assert_frame_equal(found.diagnostics, expected.diagnostics)
    found.write(tmp_path / "result.h5ad")
    stored = deconv.read_result(tmp_path / "result.h5ad")
    np.testing.assert_allclose(stored.expression, expected.expression)


def test_a_further_sample_allocates_less_than_its_values(monkeypatch):
    monkeypatch.setattr("deconv.io.spool._IN_MEMORY", 8)
    monkeypatch.setattr("deconv.io.spool._SPAN", 100)
    monkeypatch.setattr("deconv.io.table.BLOCK_VALUES", 10_000)

    def peak(n):
        data = annotated(mixture(n))
        tracemalloc.start()
        deconv.deconvolve(data, method="nnls", threads=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(4)
    assert (peak(3000) - peak(1000)) / 2000 < 4 * len(TIL10)


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_spans_that_were_read_leave_memory():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096

    values, before = stacked(np.ones((1000, 200)) for _ in range(25)), resident()
    assert sum(values[span].sum() for span in spans(values)) == values.size
    assert resident() - before < values.nbytes / 4


def test_no_room_for_temporary_files(on_disk, monkeypatch, tmp_path):
    expected = clean()
    mixture().to_csv(path := tmp_path / "m.csv")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert_same(path, expected)
    on_disk()
    with pytest.raises(InputError, match=r"temporary file.*TMPDIR"):
        deconv.deconvolve(path)
