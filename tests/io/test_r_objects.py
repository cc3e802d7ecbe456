"""Files that R saved: see r_files/make.R."""

import gzip
import lzma
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from anndata import AnnData
from hypothesis import given, settings
from hypothesis import strategies as st

import deconv
from deconv import InputError
from deconv.cli import main
from deconv.io import read_frame, read_sheet, read_table
from deconv.io.side.groups import sample_groups
from deconv.messages import Log

FILES = Path(__file__).with_name("r_files")
EXAMPLE = pd.read_csv(FILES.parents[2] / "examples/tcga_coadread_6.tsv", sep="\t", index_col=0)
SAMPLES, ARMS = list(EXAMPLE), ["treated", "control"] * 3
WITH_SAMPLES = [
    *(f"{name}.rds" for name in ("nf_core", "ranged", "early", "sparse", "deseq", "eset", "dge")),
    "workspace.RData",
]


def by_symbol(name, log=None, **options):
    table = read_table(FILES / name, log or Log(), **options)
    samples, values = table.whole()
    symbols = [table.columns.names, *table.columns.other_ids][-1]
    return pd.DataFrame(values.T, symbols, samples.names)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        *(
            f"{n}.rds"
            for n in ("integers", "doubles", "characters", "frame", "ascii", "column", "list")
        ),
        *("dense.rds", "triplets.rds", "one.RData"),
    ],
)
def test_matrices_and_data_frames(name):
    table = read_table(FILES / name, Log())
    samples, values = table.whole()
    assert samples.names == ["s-1", "Müller"]
    assert table.columns.names == ["CD8A", "HLA-DOB", "MS4A1"]
    np.testing.assert_array_equal(values * 2.0, [[2, 40, np.nan], [8, 100, 1200]])


def test_a_named_vector_is_one_sample():
    assert by_symbol("vector.rds").to_dict() == {"V1": {"CD8A": 4, "HLA-DOB": 50, "MS4A1": 600}}


def test_repeated_columns_are_both_kept():
    assert by_symbol("repeats.rds").loc["CD8A"].tolist() == [1, 4]


@pytest.mark.parametrize("name", [*WITH_SAMPLES, "tximport.rds"])
def test_the_counts_are_those_that_r_was_given(name):
    found = by_symbol(name, quantity="counts")
    assert list(found) == SAMPLES
    assert len(found) > 50
    np.testing.assert_array_equal(found, EXAMPLE.loc[found.index].round())


@pytest.mark.parametrize("name", ["nf_core.rds", "tximport.rds"])
def test_tpm_is_preferred_and_the_choice_is_told(name):
    np.testing.assert_allclose(by_symbol(name, log := Log()).sum(), 1e6)
    assert "read 'abundance'" in log.notes[0]
    assert "--layer chooses another: 'counts'" in log.notes[0]
    assert read_table(FILES / name, Log()).units == "tpm"


def test_a_layer_overrules_the_choice():
    counts = by_symbol("sparse.rds")
    np.testing.assert_allclose(by_symbol("sparse.rds", layer="logcounts"), np.log1p(counts))
    np.testing.assert_allclose(by_symbol("eset.rds", layer="se.exprs"), np.sqrt(counts))
    np.testing.assert_allclose(by_symbol("workspace.RData", layer="counts"), counts)
    assert by_symbol("two.rds", layer="after").loc["CD8A"].tolist() == [2, 8]


def test_only_real_lengths_are_used():
    assert list(read_table(FILES / "dge.rds", Log()).columns.lengths[:2]) == [1050, 1100]
    assert read_table(FILES / "sparse.rds", Log()).columns.lengths is None


@pytest.mark.parametrize("name", [*WITH_SAMPLES, "clinical.rds", "factor.rds", "two_frames.rds"])
def test_groups_keep_the_order_of_their_levels(name):
    groups = sample_groups(SAMPLES[::-1], FILES / name, "arm", Log())
    assert list(groups) == ARMS[::-1]
    assert list(groups.cat.categories) == ["treated", "control"]


@pytest.mark.parametrize("name", ["unnamed_se", "numbered_se", "numbered_eset", "numbered_dge"])
@pytest.mark.parametrize("count", [6, 4])
def test_patients_numbers_do_not_name_an_objects_own_samples(name, count):
    samples = by_symbol(f"{name}.rds").columns[:count]
    assert list(sample_groups(samples, FILES / f"{name}.rds", "arm", Log())) == ARMS[:count]


def test_nor_those_of_an_anndata(tmp_path):
    adata = AnnData(obs=pd.DataFrame({"arm": ARMS, "patient": range(1, 7)}, list("012345")))
    adata.write_h5ad(path := tmp_path / "a.h5ad")
    for data in (adata, path):
        assert list(sample_groups("012345", data, "arm", Log())) == ARMS
        assert list(sample_groups("12345", data, "arm", Log())) == ARMS[:5]  # Another file's.
    assert not adata.obs.attrs


@pytest.mark.parametrize("name", ["labels.rds", "text_matrix.rds"])
def test_groups_as_text(name):
    assert list(sample_groups(SAMPLES, FILES / name, "arm", Log())) == ARMS


def test_every_kind_of_clinical_column():
    columns = {name: ",".join(c) for name, *c in zip(*read_sheet(FILES / "clinical.rds", Log()))}
    assert columns == {
        "": ",".join(SAMPLES),
        "arm": ",".join(ARMS),
        "age": "61,,48,70,55,66",
        "rank": "6,5,4,3,2,1",
        "seen": "2020-02-28,2020-02-29,2020-03-01,2020-03-02,2020-03-03,",
        "smokes": "True,False,,True,False,",
        "town": ",".join(["Köln"] * 6),
        "z": "-1,-1,0,0,1,1",
        "os.time": "5,8,13,21,34,55",
        "os.status": "1,0,1,1,0,1",
    }


@pytest.mark.filterwarnings("ignore::deconv.DeconvWarning")
def test_one_file_is_both_mixture_and_metadata(tmp_path):
    file, plain = FILES / "deseq.rds", EXAMPLE.loc[by_symbol("deseq.rds").index].round()
    result, expected = (deconv.deconvolve(data, method="nnls") for data in (file, plain))
    pd.testing.assert_frame_equal(result.proportions, expected.proportions)
    pd.testing.assert_frame_equal(
        deconv.compare_groups(result, file, groupby="arm"),
        deconv.compare_groups(
            expected, pd.Series(pd.Categorical(ARMS, ARMS[:2]), SAMPLES), groupby="arm"
        ),
    )
    flags = ["--mixture", file, "--metadata", file, "--groupby", "arm", "--method", "nnls"]
    assert not main(["run", *map(str, flags), "--report", str(tmp_path / "r.html")])
    assert "treated" in (tmp_path / "r.html").read_text()


def test_a_published_experiment(data):
    file = data / "formats/summarized_experiment.rda"
    values = read_frame(file, Log())
    assert values.shape == (17_192, 15)
    assert list(sample_groups(values.columns, file, "recist", Log())[:2]) == ["PD", "PR"]


@pytest.mark.parametrize(
    ("name", "layer", "cause"),
    [
        ("nameless.rds", None, "no gene names"),
        ("function.rds", None, "not a matrix or a data frame"),
        ("cells.rds", None, "once its zeros are filled in"),
        ("two.rds", None, "'before', 'after'. Choose one with --layer"),
        ("deseq.rds", "tpm", "no layer 'tpm'. It has 'counts'"),
        ("frame.rds", "tpm", "Leave out --layer"),
    ],
)
def test_what_cannot_be_read_is_named(name, layer, cause):
    with pytest.raises(InputError, match=cause):
        read_table(FILES / name, Log(), layer=layer)


def test_assays_are_no_table_of_samples():
    with pytest.raises(InputError, match="no one table of samples"):
        read_sheet(FILES / "tximport.rds", Log())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(name=st.sampled_from(["ranged.rds", "dge.rds", "clinical.rds"]), part=st.floats(0.01, 0.999))
def test_a_file_cut_anywhere_is_refused(tmp_path_factory, name, part):
    content = lzma.decompress((FILES / name).read_bytes())
    (cut := tmp_path_factory.mktemp("cut") / name).write_bytes(content[: int(part * len(content))])
    with pytest.raises(InputError, match="truncated"):
        read_table(cut, Log())


@pytest.mark.parametrize("unpack", [gzip.decompress, bytes])
def test_zstd(tmp_path, unpack):
    content = unpack((FILES / "integers.rds").read_bytes())
    (tmp_path / "m.rds").write_bytes(pa.compress(content, "zstd", asbytes=True))
    pd.testing.assert_frame_equal(by_symbol(tmp_path / "m.rds"), by_symbol("integers.rds"))


def test_zstd_in_or_around_an_h5ad_is_named(tmp_path):
    AnnData(EXAMPLE[:3].T.astype(float)).write_h5ad(path := tmp_path / "m.h5ad")
    (tmp_path / "m.zst").write_bytes(pa.compress(path.read_bytes(), "zstd", asbytes=True))
    with pytest.raises(InputError, match=r"h5ad file inside .*zstd.* Unpack"):
        read_table(tmp_path / "m.zst", Log())
    with h5py.File(path, "r+") as file:
        values = file.pop("X")[()]
        packed = file.create_dataset(
            "X", values.shape, values.dtype, chunks=values.shape, compression=32015,
            allow_unknown_filter=True,
        )  # fmt: skip
        packed.id.write_direct_chunk((0, 0), pa.compress(values.tobytes(), "zstd", asbytes=True))
    if find_spec("hdf5plugin"):
        np.testing.assert_array_equal(read_table(path, Log()).whole().values, values)
    else:
        with pytest.raises(InputError, match=r"compressed with zstd.*hdf5plugin"):
            read_table(path, Log())
