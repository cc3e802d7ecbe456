from dataclasses import replace

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from samples import annotated, clean, mixture
from scipy import sparse

import deconv
from deconv import InputError


@pytest.fixture
def adata():
    return annotated(mixture())


def assert_stored(adata, key="deconv"):
    expected = clean().loc[adata.obs_names]
    pd.testing.assert_frame_equal(adata.obsm[key], expected, atol=1e-6, check_names=False)
    assert (adata.obs[f"{key}_status"] == "ok").all()
    assert adata.uns[key]["params"]["signature"] == "TIL10"


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix, sparse.csc_array])
def test_results_are_stored_and_survive_writing(adata, tmp_path, storage):
    adata.X = storage(adata.X)
    assert deconv.tl.deconvolve(adata, priors=["Tregs <= 1"], bootstrap=10) is None
    adata.write_h5ad(tmp_path / "a.h5ad")
    assert_stored(back := anndata.read_h5ad(tmp_path / "a.h5ad"))
    assert "deconv_upper" in back.obsm
    deconv.tl.deconvolve(back)
    assert "deconv_upper" not in back.obsm


def test_copy_and_key(adata):
    assert_stored(deconv.tl.deconvolve(adata, key_added="immune", copy=True), "immune")
    assert not adata.obsm and not adata.uns and adata.obs.empty


@pytest.mark.filterwarnings("ignore::anndata.ImplicitModificationWarning")
def test_a_view_leaves_its_parent_alone(adata):
    deconv.tl.deconvolve(view := adata[1:3])
    assert_stored(view)
    assert not adata.obsm and not adata.uns


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix])
def test_backed(adata, tmp_path, storage):
    adata.X = storage(adata.X)
    adata.write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    assert_stored(deconv.tl.deconvolve(backed[[0, 2]], copy=True))
    deconv.tl.deconvolve(backed)
    assert_stored(backed)


def test_scanpy_s_steps(adata):
    adata.layers["linear"] = adata.X.copy()
    sc.pp.log1p(adata)
    assert_stored(deconv.tl.deconvolve(adata, copy=True))
    adata.raw = adata.copy()
    sc.pp.scale(adata)
    with pytest.raises(InputError, match="scaled"):
        deconv.tl.deconvolve(adata)
    for source in ({"use_raw": True}, {"layer": "linear"}):
        assert_stored(deconv.tl.deconvolve(adata, copy=True, **source))


def test_gene_symbols(adata):
    adata.var = pd.DataFrame({"label": adata.var_names}, [f"f{j}" for j in range(adata.n_vars)])
    assert_stored(deconv.tl.deconvolve(adata, gene_symbols="label", copy=True))


def test_a_slash_in_a_cell_type_can_be_written(adata, tmp_path):
    til10 = deconv.load_signature("TIL10")
    own = replace(
        til10, profiles=til10.profiles.rename(columns={"Tregs": "T/NK"}), rna_content=None
    )
    deconv.tl.deconvolve(adata, own)
    adata.write_h5ad(tmp_path / "a.h5ad")
    assert "T_NK" in anndata.read_h5ad(tmp_path / "a.h5ad").obsm["deconv"]
