"""Cells as people hold them. Each form builds what the counts build, or says what is wrong."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from human_cells import NAMES, TECHNICAL, TYPES, as_reads, atlas, pooled, signature, truth
from samples import GENES
from scipy import io

import deconv
from deconv import DeconvWarning, InputError
from deconv.tl import build_signature

pytestmark = pytest.mark.filterwarnings("ignore:If 'cancer' are cancer cells")


def build(cells, **options):
    return build_signature(cells, "cell_type", **options)


def assert_as_from_counts(built):
    np.testing.assert_allclose(built.profiles, signature().profiles, rtol=1e-4)
    assert built.rna_content == pytest.approx(signature().rna_content)
    assert list(built.bulk_factors.values()) == list(signature().bulk_factors.values())


def assert_gives_shares_of_rna(built):
    assert built.rna_content is None
    found, expected = (
        deconv.deconvolve(pooled(truth(2)), own, units="umi", fractions="rna").proportions
        for own in (built, signature())
    )
    np.testing.assert_allclose(found, expected, atol=0.03)


def normalized(total=1e4):
    cells = atlas()
    sc.pp.normalize_total(cells, target_sum=total)
    return cells


def changed(cells, function):
    cells.X.data = function(cells.X.data)
    return cells


def logged(total=1e4):
    return changed(normalized(total), np.log1p)


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(logged, id="Seurat"),
        pytest.param(lambda: logged(None), id="to the median total"),
        pytest.param(lambda: changed(logged(1e6), lambda v: v / np.log(2)), id="log2 CPM"),
        pytest.param(lambda: changed(logged(), lambda v: v.round(3)), id="rounded"),
        pytest.param(lambda: changed(logged(), np.log1p), id="logged twice"),
        pytest.param(lambda: changed(normalized(), np.sqrt), id="square roots"),
        pytest.param(lambda: normalized()[:, :6100].copy(), id="then filtered"),
    ],
)
def test_normalized_cells_are_undone_and_give_no_rna_contents(make):
    with pytest.warns(DeconvWarning, match="were normalized"):
        assert_gives_shares_of_rna(build(make()))


def test_logarithms_of_plain_counts_lose_nothing():
    assert_as_from_counts(build(changed(atlas(), np.log1p)))


@pytest.mark.parametrize("keeps_trace", [True, False])
def test_scaled_cells_are_refused_and_the_counts_are_named(keeps_trace):
    cells = sc.pp.scale(logged(), zero_center=False, max_value=10, copy=True)
    cells.var, cells.layers["umis"] = cells.var if keeps_trace else cells.var[[]], atlas().X
    with pytest.raises(InputError, match=r"scaled data.*--layer umis reads counts"):
        build(cells)
    assert_as_from_counts(build(cells, layer="umis"))


@pytest.mark.parametrize("which", [np.arange(160) % 2 == 0, np.arange(160) < 40])
def test_cells_that_are_partly_logarithms_are_refused(which):
    with pytest.raises(InputError, match=r"Some cells' values are .* and others' are"):
        build(anndata.concat([atlas()[~which], logged()[which]]))


def test_a_cut_to_variable_genes_is_noticed_and_raw_is_named():
    cells = logged()
    cells.raw = atlas()
    sc.pp.highly_variable_genes(cells, n_top_genes=1500, subset=True)
    with pytest.warns(DeconvWarning, match="most genes are missing.*--use-raw reads .raw"):
        assert build(cells).rna_content is None
    assert_as_from_counts(build(cells, use_raw=True))


@pytest.mark.parametrize("is_logged", [False, True])
def test_full_length_reads_are_divided_by_gene_length(is_logged):
    cells = as_reads(atlas())
    if is_logged:
        cells.X = np.log1p(1e4 * cells.X / cells.X.sum(axis=1, keepdims=True))
    with pytest.warns(DeconvWarning, match="full-length reads"):
        built = build(cells)
    assert_gives_shares_of_rna(built)
    assert built.bulk_factors == {}  # They are those of UMI counts.


def test_a_type_from_another_protocol_is_named_and_its_depth_is_no_rna_content():
    labelled = atlas()
    labelled.obs["assay"] = np.where(labelled.obs["cell_type"] == "B", "Drop-seq", "10x")
    for cells in (as_reads(atlas(), slice(40)), labelled):
        with pytest.warns(DeconvWarning, match="Cells of 'B' come from another protocol"):
            assert build(cells).rna_content is None


def test_depths_are_compared_within_batches_or_not_at_all():
    cells, is_b = atlas(), np.arange(160) < 40
    is_shallow = np.where(is_b, np.arange(160) % 8 > 0, np.arange(160) % 8 == 0)
    kept = np.where(is_shallow, 0.3, 1)[:, None]
    cells.X = np.random.default_rng(0).binomial(cells.X.toarray().astype(int), kept)
    cells.obs["batch"] = is_shallow
    contents = build(cells).rna_content
    assert contents["B"] / contents["T"] == pytest.approx(1, abs=0.2)
    cells.obs["batch"] = is_b
    with pytest.warns(DeconvWarning, match="depths are not comparable: 'B'"):
        assert build(cells).rna_content is None


@pytest.mark.parametrize(("change", "cause"), [(np.sign, "was seen"), (lambda X: X + 1, "pseudo")])
def test_detections_and_pseudocounts_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        build(anndata.AnnData(change(atlas().X.toarray()), atlas().obs, atlas().var))


def test_labels_that_are_no_types_are_noticed():
    cells = atlas()
    cells.obs.iloc[::8, 0], cells.obs.iloc[1::8, 0] = "nan", "Doublets"
    with pytest.warns(DeconvWarning, match="If 'Doublets' are no cell types"):
        assert "nan" not in build(cells, min_cells=10).cell_types


@pytest.mark.parametrize("kind", ["numbers", "ensembl", "entrez"])
def test_any_ids_give_the_same_markers(kind):
    cells = atlas()
    if kind == "numbers":
        cells.var["features"], cells.var_names = NAMES, list(map(str, range(len(NAMES))))
    else:
        cells.var_names = GENES.loc[NAMES, kind].to_numpy()
    built = build(cells)
    ids = pd.Series(NAMES if kind == "numbers" else cells.var_names, NAMES)
    assert set(built.profiles.index) == set(ids[signature().profiles.index])
    assert not built.profiles.index.isin(ids[TECHNICAL]).any()
    assert len(built.bulk_factors) == len(signature().bulk_factors)


def test_genes_that_are_only_numbered_are_refused():
    with pytest.raises(InputError, match="only numbered"):
        build(anndata.AnnData(atlas().X, atlas().obs))


def test_stray_spaces_do_not_make_another_type():
    cells = atlas()
    cells.obs.iloc[::3, 0] += " "
    assert_as_from_counts(build(cells))


@pytest.mark.parametrize("numbered", [False, True])
def test_cibersortx_s_reference_needs_no_groupby(numbered, cli):
    header = [f"{t}.{i}" if numbered and i else t for t in TYPES for i in range(40)]
    table = atlas().to_df().astype(int).set_axis(header).T
    table.to_csv("reference.txt", sep="\t", index_label="GeneSymbol")
    assert cli("signatures", "build", "--cells", "reference.txt", "-o", "own.tsv").status == 0
    assert_as_from_counts(deconv.load_signature("own.tsv"))


def test_cell_ranger_s_formats_are_named(tmp_path):
    io.mmwrite(tmp_path / "matrix.mtx", atlas().X[:3].T)
    with h5py.File(tmp_path / "filtered.h5", "w") as file:
        file["matrix/barcodes"] = [b"AAAC-1"]
    for path in (tmp_path, tmp_path / "matrix.mtx", tmp_path / "filtered.h5"):
        with pytest.raises(InputError, match=r"Cell Ranger.*Annotate the cells"):
            build(path)


def test_the_malignant_label_is_suggested_and_checked():
    with pytest.warns(DeconvWarning, match="If 'cancer' are cancer cells"):
        build(atlas())
    with pytest.raises(InputError, match="--malignant must be one of 'B', 'T'"):
        build(atlas(), malignant="tumour")
