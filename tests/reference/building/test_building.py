import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from cohorts import built_from_pure, cell_lines, mixing_error
from samples import cells, read
from single_cells import cells as real_cells

import deconv
from deconv import DeconvWarning, InputError
from deconv.tl import build_bulk_signature, build_signature, validate_signature


def test_markers_and_rna_contents_are_found():
    signature = build_signature(cells(), "cell_type", donor="donor")
    highest = signature.profiles.idxmax(axis=1)
    assert list(highest[[f"g{j}" for j in range(120)]]) == ["T"] * 40 + ["B"] * 40 + ["tumour"] * 40
    assert signature.about["markers"] == {"B": 40, "T": 40, "tumour": 40}
    content = pd.Series(signature.rna_content)
    np.testing.assert_allclose(content[["T", "B", "tumour"]] / content["T"], [1, 2, 4], rtol=0.02)


def test_a_pseudobulk_of_new_cells_comes_out_in_shares_of_cells():
    signature, new = build_signature(cells(), "cell_type"), cells(seed=1, donors=1)
    sizes = {"B": 20, "T": 150, "tumour": 30}
    bulk = sum(new[new.obs["cell_type"] == t][:n].to_df().sum() for t, n in sizes.items())
    found = deconv.deconvolve(bulk.rename("bulk"), signature, units="umi").proportions
    np.testing.assert_allclose(found.loc["bulk", list(sizes)], [0.1, 0.75, 0.15], atol=0.03)


def test_a_profile_is_that_of_the_cells_pooled():
    adata = cells(120, donors=1)
    adata.X = adata.X.multiply(np.random.default_rng(0).integers(1, 9, (120, 1))).tocsr()
    profile = build_signature(adata, "cell_type").profiles["T"]
    pooled = adata[adata.obs["cell_type"] == "T"].to_df().sum()
    np.testing.assert_allclose(profile, (1e6 * pooled / pooled.sum())[profile.index], rtol=1e-5)


def test_donors_weigh_equally_and_their_depth_is_not_rna_content():
    adata = cells(1800)
    lopsided = adata[(adata.obs["cell_type"] != "T") | (adata.obs["donor"] == "d0")]
    content = build_signature(lopsided, "cell_type", donor="donor").rna_content
    assert content["B"] / content["T"] == pytest.approx(2, rel=0.03)


def test_weak_types_are_named_and_siblings_keep_their_shared_genes():
    adata = cells()
    adata.obs["cell_type"] = [
        "rare" if i < 5 else "twin" if i % 6 == 0 else t
        for i, t in enumerate(adata.obs["cell_type"])
    ]
    with pytest.warns(DeconvWarning) as caught:
        signature = build_signature(adata, "cell_type")
    text = " ".join(str(warning.message) for warning in caught)
    assert "'rare' have fewer than 30 cells" in text and "'T', 'twin' have no markers" in text
    assert {f"g{j}" for j in range(40)} <= set(signature.profiles.index)


def test_scanpy_s_steps_are_noticed():
    adata = cells()
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    with pytest.warns(DeconvWarning, match="RNA contents are lost"):
        assert build_signature(adata, "cell_type").rna_content is None
    adata.X = adata.X.toarray()
    sc.pp.scale(adata)
    with pytest.raises(InputError, match="scaled data"):
        build_signature(adata, "cell_type")


def test_the_matrix_is_never_copied_or_made_dense():
    adata = cells(40_000)
    build_signature(cells(), "cell_type")  # Imports are not the point.
    tracemalloc.start()
    build_signature(adata, "cell_type")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * (adata.X.data.nbytes + adata.X.indices.nbytes)


def test_building_and_validating_from_the_command_line(cli):
    for seed in (0, 1):
        cells(seed=seed, donors=1).write_h5ad(f"{seed}.h5ad")
    build = cli("signatures", "build", "--cells", "0.h5ad", "--groupby", "cell_type", "-o", "s.tsv")
    assert build.status == 0 and list(read("s.tsv")) == ["B", "T", "tumour"]
    validate = [
        "signatures",
        "validate",
        "--groupby",
        "cell_type",
        "--signature",
        "s.tsv",
        "--cells",
    ]
    assert cli(*validate, "1.h5ad").table.loc["(all)", "rmse"] < 0.02
    assert "built from some of these cells" in cli(*validate, "0.h5ad").err


def test_a_sheet_and_a_class_file_build_the_same(data):
    folder = data / "cohorts/abbas_gse11103"
    from_classes = build_bulk_signature(folder / "pure.tsv.gz", folder / "cibersort_classes.txt")
    pd.testing.assert_frame_equal(from_classes.profiles, built_from_pure(folder.name).profiles)


def test_signatures_from_real_pure_samples(data):
    rat, lines = "shenorr_rat_gse19830", "abbas_gse11103"
    assert mixing_error(rat, built_from_pure(rat)) <= 0.05
    # Ours is as good as CIBERSORT's own signature, to within a point.
    assert mixing_error(lines, built_from_pure(lines)) <= mixing_error(lines, cell_lines()) + 0.01


def test_pseudobulks_of_real_cells_are_right_to_a_few_points(data):
    """Most of this tumour's B cells look like its plasmablasts, so they count as one type."""
    blood, breast = real_cells("blood"), real_cells("breast")
    breast.obs["cell_type"] = breast.obs["cell_type"].astype(str).replace("Plasmablasts", "B-cells")
    for adata in (blood, breast):
        assert validate_signature(adata, "cell_type").loc["(all)", "rmse"] < 0.04
