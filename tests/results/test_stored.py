from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from samples import ROOT, annotated, mixture, said

import deconv
from deconv import InputError
from deconv.engine.job import Job
from deconv.results.run import in_order
from deconv.results.stored import unpacked


def test_a_result_comes_back_whole(tmp_path):
    table = mixture().assign(**{"a/b": 0.0})
    result = deconv.deconvolve(table, units="tpm", other=True, bootstrap=10, permutations=5)
    result.write(tmp_path / "r.h5ad")
    back = deconv.read_result(tmp_path / "r.h5ad")
    for name, value in vars(result).items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(back, name), value, check_exact=True)
    np.testing.assert_array_equal(back.null, result.null)
    assert back.provenance == result.provenance
    assert back.signature.profiles.equals(result.signature.profiles)


def test_text_is_stored_as_every_reader_knows_it(tmp_path):
    deconv.deconvolve(mixture().assign(empty=0.0)).write(tmp_path / "r.h5ad")
    encodings = set()
    with h5py.File(tmp_path / "r.h5ad") as file:
        file.visititems(lambda _, item: encodings.add(item.attrs.get("encoding-type")))
    assert "string-array" in encodings and "nullable-string-array" not in encodings


def test_other_files_and_later_versions_are_refused(tmp_path):
    annotated(mixture()).write_h5ad(path := tmp_path / "r.h5ad")
    with pytest.raises(InputError, match="not a stored result"):
        deconv.read_result(path)
    deconv.deconvolve(mixture()).write(path)
    with h5py.File(path, "a") as file:
        file["uns/deconv/format_version"][()] = 99
    with pytest.raises(InputError, match="Upgrade deconv"):
        deconv.read_result(path)


def test_a_signature_of_format_version_2_opens():
    signature = deconv.load_signature(ROOT / "tests/stored/signature.v2.tsv")
    assert signature.about["malignant"] == "cancer" and signature.bulk_factors["ABCB4"] == 2
    bulk = (signature.profiles @ [0.5, 0.25, 0.25]).rename("bulk")
    found = deconv.deconvolve(bulk, signature, units="umi", fractions="rna").proportions
    np.testing.assert_allclose(found, [[0.5, 0.25, 0.25]], atol=0.01)


def test_files_of_format_version_3_open():
    result = deconv.read_result(ROOT / "tests/stored/result.v3.h5ad")
    assert "NK.cells" in result.provenance["doubtful_types"] and "flags" in result.diagnostics
    refitted = Job.read(ROOT / "tests/stored/shard.v3.h5ad").fit()
    pd.testing.assert_frame_equal(refitted.proportions, result.proportions, atol=0.1)


def test_files_of_format_version_2_open():
    result = deconv.read_result(ROOT / "tests/stored/result.v2.h5ad")
    assert result.is_whole_tumour and list(result.rna_shares)[-1] == "Other"
    assert (result.lower <= result.proportions).all(axis=None)
    refitted = Job.read(ROOT / "tests/stored/shard.v2.h5ad").fit()
    pd.testing.assert_frame_equal(refitted.proportions, result.proportions, atol=0.1)


def test_tumours_fitted_by_two_methods_are_not_merged():
    path = ROOT / "tests/stored/shard.v2.h5ad"
    fitted = Job.read(path).fit()
    assert "Split the mixture again" in said(fitted, "warnings")

    def part(index, **record):
        return replace(fitted, provenance=fitted.provenance | record | {"shard": [index, 2]})

    assert len(in_order([part(0), part(1)])) == 2
    with pytest.raises(InputError, match="one version of deconv"):
        in_order([part(0), part(1, warnings=unpacked(path, "Job")[1]["provenance"]["warnings"])])
    assert "0.2" not in said(Job.read(ROOT / "tests/stored/shard.v3.h5ad"), "warnings")


def test_files_of_format_version_1_open():
    """These files are never written again: they stand for what users have stored."""
    folder, shares = ROOT / "tests/stored", [[0.5, 0.25, 0.25], [0, 0, 1]]
    signature = deconv.load_signature(folder / "signature.v1.tsv")
    result = deconv.read_result(folder / "result.v1.h5ad")
    for own in (signature, result.signature):
        assert (own.name, own.units, own.gene_lists) == ("three", "tpm", {"list": ["ABCB4"]})
        assert list(own.rna_content.values()) == [1, 2, 4] and own.lineages["B.cells"] == "B"
    refitted = Job.read(folder / "shard.v1.h5ad").fit()
    for table in (result.proportions, result.upper, refitted.proportions):
        np.testing.assert_allclose(table, shares, atol=0.01)
