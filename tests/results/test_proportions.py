import anndata
import numpy as np
import pandas as pd
import pytest
from samples import annotated, mixture, shares

import deconv
from deconv import InputError
from deconv.export.files import interval_table, main_table
from deconv.io.write import TABLE_SUFFIXES, write_table
from deconv.messages import Log
from deconv.results.proportions import read_proportions

NAMES = ["001", "#2", "=3", "NA", "empty"]


def bulk():
    return mixture().assign(empty=0).set_axis(NAMES, axis=1)


def assert_holds(data, expected, log=None):
    found = read_proportions(data, log or Log())
    pd.testing.assert_frame_equal(
        found.table, expected, atol=1e-9, check_index_type=False, check_column_type=False
    )
    return found


def test_all_that_a_run_writes_comes_back(tmp_path):
    result = deconv.deconvolve(bulk(), bootstrap=10)
    tables = [main_table(result), main_table(result, "cibersort"), interval_table(result)]
    for i, table in enumerate(tables):
        for suffix in TABLE_SUFFIXES:
            write_table(table, tmp_path / f"{i}{suffix}")
    result.write(tmp_path / "result.h5ad")
    adata = deconv.tl.deconvolve(annotated(bulk()), copy=True)
    adata.write_h5ad(tmp_path / "scanpy.h5ad")
    frames = [*tables, *(table.reset_index() for table in tables)]
    stored = anndata.read_h5ad(tmp_path / "result.h5ad")
    for data in [result, adata, stored, *frames, *tmp_path.iterdir()]:
        found = assert_holds(data, result.proportions)
        assert found.scores is None and found.lineages["Tregs"] == "CD4 T cells"
    assert "shares of cells" in read_proportions(tmp_path / "scanpy.h5ad", Log()).meaning


def test_absolute_scores_are_kept_beside_their_shares():
    result = deconv.deconvolve(mixture(), absolute="no.sumto1")
    adata = deconv.tl.deconvolve(annotated(mixture()), absolute="no.sumto1", copy=True)
    for data in (result, adata, main_table(result, "cibersort")):
        np.testing.assert_allclose(assert_holds(data, result.proportions).scores, result.absolute)


def test_tables_that_users_have_changed():
    table = shares().rename_axis("sample")
    for changed in (100 * table, table.T, table.assign(age=range(50, 54), sex="f")):
        assert_holds(changed, table, log := Log())
        assert log.notes or log.warnings
    assert_holds(table.map("{:.10%}".format), table)


def test_other_tables_are_refused():
    for table in (deconv.deconvolve(mixture()).diagnostics.fillna(0), shares() - 0.2):
        with pytest.raises(InputError, match="not proportions"):
            read_proportions(table, Log())
    with pytest.raises(InputError, match="keep the rows of one"):
        read_proportions(deconv.compare(mixture(), methods=["nnls", "sols"]).proportions, Log())


@pytest.mark.parametrize("numbered", [False, True])
def test_iobr_s_and_immunedeconv_s_tables(tmp_path, numbered):
    table = shares().rename_axis("sample")
    iobr = table.assign(**{"P-value": 0.01, "Correlation": 0.8, "RMSE": 0.6})
    iobr = iobr.add_suffix("_CIBERSORT").rename_axis("ID")
    scores = table.mul([1, 2, 3, 4], axis=0).assign(**{"immune score": 9})
    for theirs in (iobr, table.T.rename_axis("cell_type"), scores.T.rename_axis("cell_type")):
        theirs = theirs.reset_index()
        theirs.rename(lambda i: i + 1).to_csv(tmp_path / "r.csv", index=numbered)
        assert_holds(tmp_path / "r.csv", table)
        assert_holds(theirs, table)
    with pytest.raises(InputError, match="'CIBERSORT', 'EPIC'"):
        read_proportions(iobr.assign(Bcells_EPIC=0.1), Log())


@pytest.mark.parametrize("title", ["", "rna_id", "sample"])
def test_numbered_samples_keep_their_numbers(tmp_path, title):
    table = shares().set_axis(pd.Index(["3", "1", "4", "2"], name="sample"))
    table.rename_axis(title).to_csv(tmp_path / "r.csv")
    assert_holds(tmp_path / "r.csv", table)
    assert_holds(pd.read_csv(tmp_path / "r.csv"), table)
    pd.read_csv(tmp_path / "r.csv").to_csv(tmp_path / "again.csv")
    assert_holds(tmp_path / "again.csv", table)
