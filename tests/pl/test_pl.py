import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import rgb_to_hsv, to_rgb
from samples import annotated, clean, mixture, shares

import deconv
from deconv import InputError, pl
from deconv.messages import Log
from deconv.pl.data import groups_of
from deconv.pl.style import colours


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("n", [1, 12, 592])
@pytest.mark.parametrize("kind", ["bars", "heatmap", "boxes", "truth", "fit"])
def test_everything_fits_on_the_figure(kind, n):
    result = deconv.deconvolve(mixture(n).rename(columns={"s1": r"$\bad{$"}), method="nnls")
    figure = getattr(pl, kind)(
        result, *[shares(n).set_axis(result.proportions.index)] * (kind == "truth")
    ).figure
    figure.canvas.draw()
    drawn = figure.get_tightbbox()
    assert drawn.min.min() > -0.02 and (drawn.max < figure.get_size_inches() + 0.02).all()


def test_bars_show_the_proportions_on_the_given_axes():
    ax, adata = pyplot.subplots()[1], deconv.tl.deconvolve(annotated(mixture()), copy=True)
    assert pl.bars(adata, ax=ax) is ax and ax.get_ylabel() == "Share of cells"
    names = [text.get_text() for text in ax.get_legend().get_texts()][::-1]
    np.testing.assert_allclose(
        np.array([bars.datavalues for bars in ax.containers]).T, clean()[names]
    )


def test_boxes_go_by_the_names_of_an_anndata():
    adata = annotated(mixture(6).set_axis([*"123456"], axis=1))
    adata.obs["patient"], adata.obs["arm"] = [4, 5, 6, 1, 2, 3], [*"aaabbb"]
    deconv.tl.deconvolve(adata)
    assert list(groups_of(adata, None, "arm", adata.obs_names, Log())) == [*"aaabbb"]
    medians = deconv.tl.compare_groups(adata, "arm")["median_a"]
    np.testing.assert_allclose(medians, adata.obsm["deconv"][:3].median())


def test_boxes_split_by_group():
    adata = deconv.tl.deconvolve(annotated(mixture()), copy=True)
    adata.obs["stage"] = ["I", "II", "II", "II"]
    legend = pl.boxes(adata, groupby="stage").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["I (1)", "II (3)"]


def test_the_outlying_gene_is_named():
    table = mixture()
    table.loc["CD19", "s2"] *= 200
    assert [text.get_text() for text in pl.fit(deconv.deconvolve(table), "s2").texts] == ["CD19"]


def test_a_lineage_has_one_hue(lm22):
    lineages = deconv.load_signature("LM22").lineages
    chosen = colours(lineages)
    hues = pd.Series({name: rgb_to_hsv(to_rgb(chosen[name]))[0] for name in lineages})
    assert len(set(chosen.values())) == 23 and hues.groupby(lineages).agg(np.ptp).max() < 0.02


def test_plots_from_the_command_line(cli, tmp_path):
    deconv.deconvolve(mixture()).write("r.h5ad")
    clean().to_csv("p.csv")
    commands = {
        "bars": "p.csv",
        "heatmap": "r.h5ad",
        "boxes": "p.csv",
        "fit": "r.h5ad",
        "signature": "til10",
    }
    for kind, source in commands.items():
        assert cli("plot", kind, source, "-o", f"{kind}.png").status == 0
        assert pyplot.imread(f"{kind}.png").std() > 0.05
    assert cli("plot", "truth", "p.csv", "--truth", "p.csv", "-o", "t.svg").status == 0
    assert "RMSE 0.000" in (tmp_path / "t.svg").read_text()


def test_expression_is_not_drawn_as_proportions():
    with pytest.raises(InputError, match="not proportions"):
        pl.bars(mixture())
