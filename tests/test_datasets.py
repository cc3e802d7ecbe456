import gzip

import numpy as np
import pandas as pd
import pytest
from cohorts import table

from deconv import InputError
from deconv.datasets import gse11103

SERIES = "GSE11103_series_matrix.txt.gz"
VALUES = pd.DataFrame(
    np.arange(72.0).reshape(3, 24) + 0.5,
    ["1007_s_at", "1053_at", "117_at"],
    [f"GSM{279589 + i}" for i in range(24)],
)


def series(values):
    body = values.to_csv(sep="\t", index_label="ID_REF", quoting=2)
    text = f"!Series_title\tx\n!series_matrix_table_begin\n{body}!series_matrix_table_end\n"
    return gzip.compress(text.encode())


def test_the_series_is_downloaded_once(mirror):
    (mirror / SERIES).write_bytes(series(VALUES))
    pd.testing.assert_frame_equal(gse11103(mirror).pure, gse11103().pure)
    (mirror / SERIES).unlink()
    pd.testing.assert_frame_equal(gse11103().mixture, VALUES.iloc[:, 12:])


def test_a_bad_download_is_not_kept(mirror):
    with pytest.raises(InputError, match="could not be downloaded"):
        gse11103()
    (mirror / SERIES).write_bytes(series(VALUES.iloc[:, :20]))
    with pytest.raises(InputError, match="lacks the samples"):
        gse11103()
    (mirror / SERIES).write_bytes(series(VALUES))
    assert gse11103().mixture.shape == (3, 12)


def test_the_proportions_are_the_published_ones(data):
    dataset = gse11103(folder := data / "cohorts/abbas_gse11103")
    pd.testing.assert_frame_equal(dataset.truth, table(folder / "truth.tsv"), atol=1e-3)
    assert dataset.pure_types.to_dict() == table(folder / "pure_annotations.tsv")["Class"].to_dict()
