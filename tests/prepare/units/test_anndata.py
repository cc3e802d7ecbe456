"""What an AnnData records of its past, which may be another layer's."""

import anndata
import h5py
import numpy as np
import pytest
from samples import EXAMPLE, annotated, assert_same, mixture, read

import deconv
from deconv import InputError

COUNTS = read(EXAMPLE).iloc[:, :4] / 1.7


@pytest.fixture(scope="module")
def expected():
    return deconv.deconvolve(COUNTS, units="counts,linear").proportions


@pytest.mark.parametrize("layer", [None, "other"])
@pytest.mark.parametrize("values", [COUNTS, np.log2(COUNTS + 1)], ids=["linear", "log2"])
def test_the_values_overrule_a_record_of_log1p(expected, values, layer):
    adata = annotated(values)
    adata.layers["other"], adata.uns["log1p"] = adata.X, {"base": None}
    assert_same(adata, expected, layer=layer)


def test_only_the_layer_that_was_scaled_is_refused(expected):
    adata = annotated(COUNTS)
    adata.var["std"] = adata.X.std(axis=0, ddof=1).clip(1e-12)
    adata.layers["scaled"] = adata.X / adata.var["std"].to_numpy()
    assert_same(adata, expected)
    with pytest.raises(InputError, match="z-scores"):
        deconv.deconvolve(adata, layer="scaled")


def test_genes_in_obs_are_to_be_transposed():
    with pytest.raises(InputError, match=r"genes in obs.*adata\.T"):
        deconv.tl.deconvolve(anndata.AnnData(mixture()))


def test_a_file_from_before_anndata_0_7(tmp_path):
    """Its obs and var are arrays of records, where later ones have groups."""
    with h5py.File(tmp_path / "early.h5ad", "w") as file:
        file["X"] = mixture().to_numpy().T
        for side, names in (("obs", mixture().columns), ("var", mixture().index)):
            file[side] = np.array([(name.encode(),) for name in names], [("index", "S20")])
    assert_same(tmp_path / "early.h5ad")
