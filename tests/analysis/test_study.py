"""Real designs: patients, visits, merged labels and covariates."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import annotated, mixture, shares
from scipy import stats

import deconv
from deconv import DeconvWarning, InputError
from deconv.analysis.groups.exact import correlation_p, signed_rank_p

SHARES = shares(48)
SHEET = pd.DataFrame(
    {
        "patient": np.repeat([f"P{k}" for k in range(12)], 4),
        "response": np.repeat(["CR", "PR", "SD", "PD"] * 3, 4),
        "visit": ["before", "before", "after", "after"] * 12,
        "age": np.random.default_rng(0).integers(40, 80, 48),
        "code": [1, 2, 3] * 16,
    },
    SHARES.index,
)
MERGED = SHEET["response"].map({"CR": "yes", "PR": "yes", "SD": "no", "PD": "no"})


def outcome(table=SHARES, sheet=SHEET, groupby="response", **design):
    found = deconv.compare_groups(table, sheet, groupby, **design)
    return found[["effect", "lower", "upper", "p_value", "n"]]


def test_patients_are_what_is_tested():
    means = SHARES.groupby(SHEET["patient"]).mean()
    by_hand = outcome(means, SHEET.groupby("patient")[["response"]].first())
    pd.testing.assert_frame_equal(outcome(patient="patient"), by_hand)


def test_regions_of_one_patient_give_no_false_findings():
    random, p = np.random.default_rng(0), []
    for _ in range(15):
        own = np.repeat(random.lognormal(0, 1, (12, 10)), 4, axis=0) * random.lognormal(
            0, 0.2, (48, 10)
        )
        table = pd.DataFrame(own / own.sum(axis=1, keepdims=True), SHARES.index, SHARES.columns)
        sheet = SHEET.assign(response=MERGED)
        p.append([outcome(table, sheet, patient=name)["p_value"] for name in (None, "patient")])
    by_sample, by_patient = (np.array(p) < 0.05).mean(axis=(0, 2))
    assert by_patient < 0.09 < 0.2 < by_sample


@pytest.mark.parametrize("name", ["patient", "_PATIENT", "Subject ID", "case_id"])
def test_repeated_patients_are_noticed(name):
    with pytest.warns(DeconvWarning, match=f"'{name}' repeats.*--patient"):
        outcome(sheet=SHEET.rename(columns={"patient": name}))


def test_a_patient_in_two_groups_is_paired_or_refused():
    with pytest.raises(InputError, match=r"differ in 'visit'.*--paired-by"):
        outcome(groupby="visit", patient="patient")
    means = SHARES["Tregs"].groupby([SHEET["visit"], SHEET["patient"]]).mean()
    found = outcome(groupby="visit", patient="patient", paired_by="patient")
    expected = stats.wilcoxon(means["after"], means["before"]).pvalue
    assert found["p_value"][SHARES.columns.get_loc("Tregs")] == pytest.approx(expected)


@pytest.mark.parametrize("levels", [["SD+PD", "CR+PR"], [["SD", "PD"], ("CR", "PR")]])
@pytest.mark.parametrize("where", ["visit=before", {"visit": "before"}])
def test_merged_labels_at_one_visit(levels, where):
    by_hand = outcome(SHARES[SHEET["visit"] == "before"], MERGED.to_frame())
    pd.testing.assert_frame_equal(outcome(levels=levels, where=where), by_hand)


def test_a_plus_may_be_part_of_a_label():
    sheet = SHEET.replace({"CR": "ER+", "PR": "HER2+", "SD": "ER+HER2+"})
    assert set(outcome(sheet=sheet, levels=["ER+HER2+", "PD"])["n"]) == {24}
    assert set(outcome(sheet=sheet, levels=["ER++HER2+", "PD"])["n"]) == {36}


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"levels": ["CR+XX", "PD"]}, "No sample has 'XX'"),
        ({"levels": ["CR+PR", "PR"]}, "two groups"),
        ({"where": "visit"}, "COLUMN=VALUE"),
        ({"where": "visit=later"}, "Choose among 'after', 'before'"),
    ],
)
def test_a_wrong_design_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        outcome(**design)


@pytest.mark.parametrize("name", ["patient_age", "platelets", "running_time"])
def test_numbers_are_numbers_whatever_their_name(name):
    renamed = outcome(sheet=SHEET.rename(columns={"age": name}), adjust_for=name)
    pd.testing.assert_frame_equal(renamed, outcome(adjust_for="age"))


def test_codes_are_levels_by_name_or_by_the_flag():
    levels = outcome(sheet=SHEET.assign(code=[*"abc"] * 16), adjust_for="code")
    pd.testing.assert_frame_equal(outcome(factor="code"), levels)
    batches = SHEET.rename(columns={"code": "Seq batch"})
    pd.testing.assert_frame_equal(outcome(sheet=batches, adjust_for="Seq batch"), levels)
    assert not np.allclose(outcome(adjust_for="code")["p_value"], levels["p_value"])


@pytest.mark.parametrize("name", ["OS.time", "PFS_MONTHS", "days_to_death", "overallSurvival"])
def test_survival_times_are_sent_to_survival(name):
    with pytest.warns(DeconvWarning, match=r"ignores censoring.*deconv survival"):
        outcome(sheet=SHEET.rename(columns={"age": name}), groupby=name)


def test_small_samples_get_the_p_values_of_r():
    before = pd.DataFrame({"a": np.zeros(12), "b": 1.0})
    after = before + np.outer([0] * 7 + [0.1, 0.2, 0.3, 0.4, 0.5], [1, -1])
    table = pd.concat([before, after], ignore_index=True).rename("s{}".format)
    sheet = pd.DataFrame(
        {"visit": [*"x" * 12, *"y" * 12], "pair": [*"abcdefghijkl"] * 2}, table.index
    )
    assert outcome(table, sheet, "visit", paired_by="pair")["p_value"][0] == 0.0625
    table = pd.DataFrame({"a": np.arange(1, 15) / 20}).eval("b = 1 - a").rename("s{}".format)
    dose = pd.Series(np.arange(14) + 0.5, table.index, name="dose")
    assert outcome(table[:8], dose, "dose")["p_value"][0] == pytest.approx(4.960317e-05)
    assert outcome(table, dose, "dose")["p_value"][0] > 0


@given(st.lists(st.integers(-3, 3).filter(bool), min_size=2, max_size=6))
def test_exact_p_values_equal_a_full_count(values):
    def counted(null, observed):
        return min(2 * min(np.mean(null <= observed), np.mean(null >= observed)), 1)

    ranks = np.sign(values) * stats.rankdata(np.abs(values))
    signs = np.array([*itertools.product([-1, 1], repeat=len(values))])
    assert signed_rank_p(ranks) == pytest.approx(counted(signs @ ranks, ranks.sum()))
    x, y = np.abs(ranks), stats.rankdata(np.arange(len(values)) // 2)
    null = np.array([*itertools.permutations(y)]) @ x
    assert correlation_p(x, y, np.nan) == pytest.approx(counted(null, x @ y))


def test_the_report_takes_the_whole_design(cli):
    mixture(48).to_csv("bulk.tsv", sep="\t")
    SHEET.to_csv("sheet.csv")
    design = ["--metadata=sheet.csv", "--groupby=response", "--patient=patient"]
    design += ["--levels", "SD+PD", "CR+PR", "--adjust-for=age", "--where=visit=after"]
    assert cli("run", "--mixture=bulk.tsv", "-o", "r.tsv", "--report=r.html", *design).status == 0
    best = cli("groups", "--proportions=r.tsv", *design).table["p_value"].min()
    page = Path("r.html").read_text()
    assert "Compared 12 patients" in page and f"<td>{best:.2g}</td>" in page


def test_survival_is_the_same_in_python_tl_and_the_report(cli):
    sheet = SHEET.assign(days=np.repeat(np.arange(12) + 1.5, 4), dead=np.repeat([1, 1, 0] * 4, 4))
    design = {"time": "days", "event": "dead", "patient": "patient"}
    result, adata = deconv.deconvolve(mixture(48)), annotated(mixture(48))
    table = deconv.survival(result, sheet, **design)
    assert set(table["n"]) == {12} and set(table["events"]) == {8}
    adata.obs = sheet
    deconv.tl.deconvolve(adata)
    pd.testing.assert_frame_equal(deconv.tl.survival(adata, **design), table, rtol=1e-3)
    adata.write_h5ad("kept.h5ad")
    result.write("r.html", metadata=sheet, **design)
    page = Path("r.html").read_text()
    assert f"<td>{table['p_value'].min():.2g}</td>" in page and 'id="groups"' not in page
    with pytest.raises(InputError, match="both --time and --event"):
        result.write("r.html", metadata=sheet, time="days")


@pytest.mark.parametrize(
    ("design", "message"),
    [(["--groupby=arm"], "'arm'"), (["--time=months", "--event=dead"], "Too few events (1)")],
)
def test_a_design_that_cannot_be_tested_costs_no_fit(cli, monkeypatch, design, message):
    monkeypatch.setattr("deconv.engine.job.Job.fit", lambda _: pytest.fail("It was fitted."))
    (bulk := mixture(4)).to_csv("bulk.tsv", sep="\t")
    pd.DataFrame({"months": [3, 5, 8, 9], "dead": [0, 1, 0, 0]}, bulk.columns).to_csv("sheet.csv")
    ran = cli("run", "--mixture=bulk.tsv", "--report=r.html", "--metadata=sheet.csv", *design)
    assert ran.status == 2 and message in ran.err
