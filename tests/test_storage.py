import h5py
import numpy as np
import pandas as pd
import pytest
from samples import annotated, mixture

import deconv
from deconv import InputError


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


def test_other_files_and_later_versions_are_refused(tmp_path):
    annotated(mixture()).write_h5ad(path := tmp_path / "r.h5ad")
    with pytest.raises(InputError, match="not a stored result"):
        deconv.read_result(path)
    deconv.deconvolve(mixture()).write(path)
    with h5py.File(path, "a") as file:
        file["uns/deconv/format_version"][()] = 2
    with pytest.raises(InputError, match="Upgrade deconv"):
        deconv.read_result(path)
