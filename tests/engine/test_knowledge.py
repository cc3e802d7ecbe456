import numpy as np
import pandas as pd
import pytest
from samples import TIL10, assert_same, mixture, said, transcriptome

import deconv
from deconv import InputError

CONTENT = pd.Series(np.linspace(1, 4, 10), TIL10.columns)


def test_rna_content_is_chosen_by_name():
    expected = deconv.deconvolve(mixture(), rna_content=CONTENT).proportions
    table = pd.DataFrame({"n_cells": range(10, 20), "RNA content": CONTENT})
    assert_same(mixture(), expected, rna_content=table.rename(lambda t: t.replace(".", " ")))
    with pytest.raises(InputError, match="Call one column 'rna_content'"):
        deconv.deconvolve(mixture(), rna_content=table.set_axis(["a", "b"], axis=1))


def test_the_remainder_s_content_is_used_in_any_spelling_or_named():
    def run(name):
        content = CONTENT.to_dict() | {name: 9}
        return deconv.deconvolve(transcriptome(2, 0.5), other=True, rna_content=content)

    pd.testing.assert_frame_equal(run("other").proportions, run("Other").proportions)
    assert "1 unused row" in said(run("Tumour"), "warnings")


def test_na_is_no_lineage(tmp_path):
    table = pd.DataFrame({"colour": "red", "lineage": {"Tregs": "T", "T.cells.CD4": "T"}})
    table.reindex(TIL10.columns).to_csv(tmp_path / "l.csv", na_rep="NA")
    found = deconv.deconvolve(mixture(), lineages=tmp_path / "l.csv").proportions
    assert set(found) == {"T", *TIL10} - {"Tregs", "T.cells.CD4"}


def test_purity_in_percent_and_by_another_barcode():
    samples = [f"TCGA-AA-000{i}-01" for i in range(4)]
    purity = {f"{name}A-11D-A417-01": f"{10 * i}%" for i, name in enumerate(samples)}
    bulk = mixture().set_axis(samples, axis=1)
    result = deconv.deconvolve(bulk, purity=purity, tumour_type="B.cells")
    np.testing.assert_allclose(result.proportions["B.cells"], [0, 0.1, 0.2, 0.3], atol=1e-6)
    assert "other names for 4 samples" in said(result)
