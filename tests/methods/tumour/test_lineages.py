"""The fit of the lineages, and TME without --tumour."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import EXAMPLE, ROOT, read, said
from scipy.optimize import minimize

import deconv
from deconv import InputError
from deconv.engine.tumour import markers_in
from deconv.methods.tumour.lineages import find_lineages

TME = read(ROOT / "signatures/TME.tsv")
MARKERS, EVEN, COUNTS = markers_in(TME.index), np.full(11, 1 / 11), read(EXAMPLE)
SEEDS = st.integers(0, 2**32 - 1)


def run(data=COUNTS, **options):
    return deconv.deconvolve(data, "TME", units="counts", **options)


@given(SEEDS)
def test_an_exact_mixture_comes_back(seed):
    amounts = np.random.default_rng(seed).dirichlet(np.full(11, 0.7), 1)
    found = find_lineages(MARKERS, amounts @ TME.to_numpy().T, EVEN)
    np.testing.assert_allclose(found, amounts, atol=0.005)


@settings(max_examples=5)
@given(SEEDS)
def test_it_finds_what_a_general_optimizer_does(seed):
    random, (X, floor, weights) = np.random.default_rng(seed), MARKERS
    y = X @ random.uniform(0.002, 0.02, 11) * random.lognormal(0, 0.5, len(X))

    def loss(logs):
        return weights @ np.sqrt(1 + np.log((y + floor) / (X @ np.exp(logs) + floor)) ** 2)

    best = minimize(loss, np.full(11, -5.0)).fun
    [found] = find_lineages(MARKERS, y[None], EVEN, {tuple(TME): 0.0})
    assert loss(np.log(found)) < best + 0.02


def test_the_shares_survive_any_one_dead_gene():
    whole = run(COUNTS.iloc[:, [5]]).proportions.iloc[0]
    genes = TME.index.intersection(COUNTS.index)
    dead = pd.DataFrame({f"no {g}": COUNTS.iloc[:, 5].mask(COUNTS.index == g, 0) for g in genes})
    ratios = (run(dead).proportions + 0.01) / (whole + 0.01)
    assert np.abs(np.log2(ratios)).max(axis=None) < 1


def test_it_gives_the_same_split_as_the_whole_tumour():
    whole = run(tumour=True).proportions[list(TME)]
    pd.testing.assert_frame_equal(
        run().proportions, whole.div(whole.sum(axis=1), axis=0), atol=1e-6
    )


def test_a_panel_is_told_which_lineages_it_cannot_tell():
    kept = TME.index[TME.idxmax(axis=1) != "Mast.cells"].intersection(COUNTS.index)
    result = run(COUNTS.loc[kept])
    assert "cannot tell 'Mast.cells':" in said(result, "warnings")
    assert "cannot tell" not in said(run(), "warnings")
    assert result.proportions["T.cells.CD8"].corr(run().proportions["T.cells.CD8"]) > 0.95
    assert run(COUNTS.loc[kept[::6]]).proportions.notna().all(axis=None)
    for options in ({}, {"signature": "TME", "tumour": True}):
        with pytest.raises(InputError, match=r"--signature TME,? without --tumour"):
            deconv.deconvolve(COUNTS.loc[kept[::2]], units="counts", **options)


def test_doubtful_lineages_are_marked(tmp_path):
    result = run(tumour=True)
    assert "Do not rely on 'B.cells', 'NK.cells'" in said(result)
    result.write(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "NK cells\u00a0†" in page and "CD8 T cells\u00a0†" not in page and "logarithms" in page


@pytest.mark.parametrize(("lineages", "name"), [(False, "NK.cells"), (True, "NK cells")])
def test_a_finding_in_a_doubtful_lineage_is_doubted_again(cli, lineages, name):
    random = np.random.default_rng(0)
    alike = pd.DataFrame(random.poisson(COUNTS.iloc[:, [5] * 16]), COUNTS.index).add_prefix("s")
    alike.loc[TME.index[TME.idxmax(axis=1) == "NK.cells"].intersection(alike.index), "s8":] *= 5
    run(alike, tumour=True, lineages=lineages).write("r.h5ad")
    pd.DataFrame({"arm": np.repeat([*"ab"], 8), "site": [*"xy"] * 8}, alike.columns).to_csv("s.csv")
    command = ("groups", "--proportions=r.h5ad", "--metadata=s.csv", "--groupby")
    assert f"{name!r} by other means: in tumours, they follow counted" in cli(*command, "arm").err
    assert "by other means" not in cli(*command, "site").err


def test_priors_intervals_and_shards(cli):
    options = ["--mixture", EXAMPLE, "--signature=TME", "--prior=Tregs <= 0.01", "--bootstrap=10"]
    cli("shard", "split", *options, "--shards=2", "--folder=.")
    for shard in "12":
        cli("shard", "fit", f"ssvr.{shard}.h5ad", "-o", f"{shard}.h5ad")
    merged = cli("shard", "merge", "1.h5ad", "2.h5ad").table
    pd.testing.assert_frame_equal(merged, cli("run", *options).table)
    np.testing.assert_allclose(merged["Tregs"], 0.01, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{"other": True}, {"permutations": 5}, {"absolute": "sig.score"}]
)
def test_options_that_need_another_scale_are_refused(options):
    with pytest.raises(InputError, match="TME"):
        run(**options)


def test_options_without_effect_are_named():
    assert "--C did nothing" in said(run(C=3), "warnings")
