import anndata
import numpy as np
import pandas as pd
import pytest
from samples import annotated, mixture, read, shares
from scipy import stats

import deconv
from deconv import DeconvWarning, InputError

N = 36
SHARES = shares(N)
RANDOM = np.random.default_rng(0)
METADATA = pd.DataFrame(
    {
        "arm": ["ctl", "drug"] * (N // 2),
        "stage": ["I", "II", "III"] * (N // 3),
        "pair": np.arange(N) // 2,
        "trio": np.arange(N) // 3,
        "age": RANDOM.integers(30, 90, N),
        "batch": RANDOM.integers(1, 4, N),
    },
    SHARES.index,
)
TREGS = SHARES["Tregs"].to_numpy()
LOGS = np.log2(SHARES + 0.001)
RATIOS = (LOGS["Tregs"] - LOGS.mean(axis=1)).to_numpy()


def tregs(groupby, metadata=METADATA, **options):
    shuffled = metadata.sample(frac=1, random_state=1)
    table = deconv.compare_groups(SHARES, shuffled, groupby=groupby, **options)
    return table.set_index("cell_type").loc["Tregs"]


def estimates(row):
    return row[["effect", "lower", "upper", "p_value"]].astype(float)


def test_two_groups_by_hand():
    """Four against four with no overlap: 2 of the 70 orders are as extreme."""
    a = np.array([1, 2, 3, 4, 10, 20, 30, 40]) / 100
    table = pd.DataFrame({"a": a, "b": 1 - a}, list("stuvwxyz"))
    row = deconv.compare_groups(table, dict(zip(table.index, "AAAABBBB"))).iloc[0]
    np.testing.assert_allclose(estimates(row), [0.225, 0.06, 0.39, 2 / 70])
    assert (row["median_A"], row["median_B"]) == (0.025, 0.25) and "B minus A" in row["measure"]


def test_the_interval_ends_where_the_test_starts_to_reject():
    ctl, drug = TREGS[::2], TREGS[1::2]
    tests = {
        None: lambda shift: stats.mannwhitneyu(drug - shift, ctl, method="exact").pvalue,
        "pair": lambda shift: stats.wilcoxon(drug - shift - ctl).pvalue,
    }
    for paired_by, p in tests.items():
        row = tregs("arm", paired_by=paired_by)
        assert row["p_value"] == pytest.approx(p(0), rel=0.02) and p(row["effect"]) > 0.95
        for end, outwards in ((row["lower"], -1e-9), (row["upper"], 1e-9)):
            assert p(end + outwards) < 0.05 < 1.1 * p(end - outwards)


def test_the_direction_shows_even_where_most_shares_are_zero():
    rare = np.where((np.arange(N) % 2 == 1) & (np.arange(N) < 12), np.linspace(0.1, 0.5, N), 0)
    table = pd.DataFrame({"rare": rare, "rest": 1 - rare}, SHARES.index)
    for options in ({}, {"paired_by": "pair"}, {"adjust_for": "age"}):
        found = deconv.compare_groups(table, METADATA, "arm", **options)
        assert list(found["highest"]) == ["drug", "ctl"] and found["p_value"].max() < 0.05


def test_the_test_suits_the_column():
    stages = TREGS[::3], TREGS[1::3], TREGS[2::3]
    expected = [
        (tregs("stage"), stats.kruskal(*stages)),
        (tregs("stage", paired_by="trio"), stats.friedmanchisquare(*stages)),
        (tregs("stage", levels=["III", "I"]), stats.mannwhitneyu(stages[0], stages[2])),
        (tregs("age"), stats.spearmanr(METADATA["age"], TREGS)),
        (tregs("arm", log_ratios=True), stats.mannwhitneyu(RATIOS[::2], RATIOS[1::2])),
    ]
    for row, test in expected:
        assert row["p_value"] == pytest.approx(test.pvalue)
        assert row["lower"] <= row["effect"] <= row["upper"]
    assert tregs("stage", levels=["III", "I"])["measure"].startswith("I minus III")
    assert tregs("batch", METADATA.astype({"batch": "category"}))["test"] == "Kruskal-Wallis"
    assert tregs("arm", METADATA.assign(arm=[0, 1] * (N // 2)))["test"] == "Mann-Whitney"


def test_q_values_leave_out_what_cannot_be_tested():
    with pytest.warns(DeconvWarning, match="'none' do not vary"):
        table = deconv.compare_groups(SHARES.assign(none=0.0), METADATA, "arm")
    assert table.columns[0] == "cell_type" and np.isnan(table["q_value"].iloc[-1])
    table = table.dropna().sort_values("p_value", ascending=False)
    np.testing.assert_allclose(
        table["q_value"], (table["p_value"] * 10 / np.arange(10, 0, -1)).cummin()
    )


@pytest.mark.parametrize(
    ("groupby", "options", "formula"),
    [
        ("arm", {"adjust_for": ["age", "batch"]}, "arm + age + C(batch)"),
        ("arm", {"adjust_for": "age", "paired_by": "pair"}, "arm + age + C(pair)"),
        ("age", {"adjust_for": ["stage"]}, "age + stage"),
        ("stage", {"adjust_for": ["age"]}, "stage + age"),
    ],
)
def test_the_linear_model_agrees_with_statsmodels(groupby, options, formula):
    ols = pytest.importorskip("statsmodels.formula.api").ols
    data, row = METADATA.assign(y=RATIOS), tregs(groupby, **options)
    full, without = (ols(f"y ~ {f}", data).fit() for f in (formula, formula.split("+", 1)[1]))
    assert row["p_value"] == pytest.approx(full.compare_f_test(without)[1])
    if len(term := full.params.filter(like=groupby)) == 1:
        expected = [*term, *full.conf_int().loc[term.index[0]]]
        np.testing.assert_allclose(estimates(row)[:3], expected)


def test_intervals_of_variance_explained_hold():
    random, means = np.random.default_rng(0), np.tile([-0.6, 0, 0.6], N // 3)
    ratios = means[:, None] * [1, -1] * np.ones((150, 1, 1)) + random.normal(size=(150, N, 2))
    table = pd.DataFrame(2 ** np.hstack(ratios / 4), SHARES.index) / 300
    found = deconv.compare_groups(table, METADATA, "stage", adjust_for="age")
    truth = 0.24 / 1.24
    assert 0.9 < ((found["lower"] < truth) & (truth < found["upper"])).mean() < 0.99


def test_a_few_samples_in_a_row_prove_nothing():
    table = pd.DataFrame({"a": [0.1, 0.2, 0.3, 0.4], "b": [0.9, 0.8, 0.7, 0.6]}, list("wxyz"))
    found = deconv.compare_groups(table, dict(zip("wxyz", [1, 2, 3, 4])))
    np.testing.assert_allclose(found["p_value"], 2 / 24)


def test_what_is_left_out_is_named():
    metadata = METADATA.drop(index="s1").rename(index={"s2": "stranger"})
    metadata.loc[["s3", "s4"], "arm"] = ["rare", None]
    table = SHARES.copy()
    table.loc["s5"] = np.nan
    with pytest.warns(DeconvWarning) as caught:
        found = deconv.compare_groups(table, metadata, "arm", paired_by="pair")
    said = " ".join(str(warning.message) for warning in caught)
    assert all(name in said for name in ("'s1', 's2'", "'stranger'", "'rare'", "'s4'", "'s5'"))
    assert found["n"][0] == N - 6


@pytest.mark.parametrize(
    ("groupby", "options", "message"),
    [
        ("response", {}, "no column called 'response'"),
        (None, {}, "Say with --groupby"),
        ("pair", {"levels": [0, 1]}, "'0', '1': fewer than 3 samples"),
        ("arm", {"levels": ["ctl", "x"]}, "No sample has 'x'"),
        ("arm", {"paired_by": "batch"}, "has several in"),
        ("arm", {"adjust_for": ["arm"]}, "cannot be told from"),
    ],
)
def test_what_cannot_be_tested_is_refused(groupby, options, message):
    with pytest.raises(InputError, match=message):
        tregs(groupby, **options)


def test_the_command_scanpy_and_the_plot_agree(cli, tmp_path):
    adata = annotated(mixture(8))
    adata.obs["arm"] = pd.Categorical(["b/c", "a"] * 4, ["b/c", "a"])
    deconv.tl.deconvolve(adata)
    table = deconv.tl.compare_groups(adata, "arm")
    adata.write_h5ad("a.h5ad")
    assert anndata.read_h5ad("a.h5ad").uns["deconv"]["groups"]["q_value"][0] == table["q_value"][0]
    files = "--proportions=a.h5ad", "--metadata=a.h5ad", "-o", "g.tsv", "--plot=g.svg"
    ran = cli("groups", *files, "--groupby=arm")
    assert "'b/c' (4), 'a' (4)" in ran.err
    pd.testing.assert_frame_equal(read("g.tsv").reset_index(), table, atol=1e-9)
    assert f"q = {table['q_value'][0]:.2g}" in (tmp_path / "g.svg").read_text()


def test_msi_tumours_have_more_cd8_t_cells_and_shuffled_ones_do_not(data, lm22):
    tumours = data / "formats/coadred_data_RNA_Seq_v2_expression_median.txt.gz"
    result = deconv.deconvolve(tumours, "LM22", lineages=True)
    patients = data / "tumours/tcga_coadread/patients.tsv"
    row = deconv.compare_groups(result, patients, "msi").set_index("cell_type").loc["CD8 T cells"]
    assert row["median_MSI"] > row["median_MSS"] and row["upper"] < 0 and row["q_value"] < 0.01

    msi, random = read(patients)["msi"].dropna(), np.random.default_rng(0)
    shuffles = (dict(zip(msi.index, random.permutation(msi))) for _ in range(25))
    p = pd.concat(deconv.compare_groups(result, own)["p_value"] for own in shuffles)
    assert 0.02 < (p < 0.05).mean() < 0.09
