import warnings

import pytest
from samples import TIL10, mixture

import deconv
from deconv import DeconvWarning, InputError

RELATIVE = TIL10.div(TIL10.max(axis=1), axis=0)


@pytest.mark.parametrize("no", [0, -1, float("nan")])
def test_zeros_and_ones_are_refused(no):
    with pytest.raises(InputError, match="not expression levels"):
        deconv.deconvolve(mixture(), (RELATIVE > 0.5).astype(int).replace(0, no))


@pytest.mark.parametrize(
    "columns",
    [
        ["p_val", "avg_log2FC", "pct.1", "pct.2"],
        ["scores", "logfoldchanges", "pvals_adj"],
        ["logFC", "AveExpr", "t", "adj.P.Val"],
        ["B cells logFC", "NK cells logFC"],
    ],
)
def test_statistics_of_markers_are_refused(columns):
    with pytest.raises(InputError, match="table of markers"):
        deconv.deconvolve(mixture(), TIL10.iloc[:, : len(columns)].set_axis(columns, axis=1))


@pytest.mark.parametrize("table", [RELATIVE, (RELATIVE > 0.5) * 100 + 1])
def test_scores_are_doubted(table):
    with pytest.warns(DeconvWarning, match="not expression levels"):
        deconv.load_signature(table)


def test_names_of_real_cell_types_pass():
    names = ["Cluster 1", "cluster_2", "PV", "Pvalb", "FDC", "PCT", "t", "B", "Stat1 hi", "Rank+"]
    with warnings.catch_warnings(action="error"):
        assert deconv.load_signature(TIL10.set_axis(names, axis=1)).cell_types == names
