"""Survival, held to what R's survival package found in the patients of make.R."""

import io
import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import deconv
from deconv.analysis.study import Study
from deconv.analysis.survival import hazards
from deconv.messages import InputError, Log
from deconv.results.proportions import read_proportions

HERE = Path(__file__).parent
SHARES, PATIENTS = (pd.read_table(HERE / f"{n}.tsv", index_col=0) for n in ("shares", "patients"))
COXPH = pd.read_table(HERE / "coxph.tsv", keep_default_na=False, index_col="cell_type")
NUMBERS = ["hazard_ratio", "lower", "upper", "p_value", "n", "events", "ph_p_value"]
COMMAND = ["survival", "--proportions", HERE / "shares.tsv", "--metadata", HERE / "patients.tsv"]
COMMAND += ["--time", "months", "--event", "dead"]


def fit(patients=PATIENTS, shares=SHARES[["harmful"]], **design):
    log, study = Log(), Study(**{"time": "months", "event": "dead"} | design)
    found = hazards.survival(read_proportions(shares, log), patients, study, log)
    return found.table.set_index("cell_type"), log


def assert_as_in_r(table, time="months", adjust_for=""):
    expected = COXPH[(COXPH["time"] == time) & (COXPH["adjust_for"] == adjust_for)]
    np.testing.assert_allclose(table[NUMBERS], expected.loc[table.index, NUMBERS], rtol=1e-4)


def warning(log, words):
    [found] = [text for text in log.warnings if words in text]
    return found


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("time", ["days", "months"])  # Months are tied, and some are zero.
@pytest.mark.parametrize("others", ["", "age", "age stage", "site"])
def test_it_agrees_with_coxph_and_cox_zph(time, others):
    table, log = fit(shares=SHARES, time=time, adjust_for=others.split())
    assert_as_in_r(table, time, others)
    assert ("no finite effect" in str(log.warnings)) == (others == "site")


def test_the_command(cli):
    ran = cli(*COMMAND, "--adjust-for", "age", "stage", "--plot", "s.png", "--curves", "early")
    table = pd.read_table(io.StringIO(ran.out))
    assert table.columns[0] == "cell_type" and list(table["cell_type"]) == list(SHARES)
    assert_as_in_r(table.set_index("cell_type"), adjust_for="age stage")
    assert table["q_value"].min() == pytest.approx(5 * table["p_value"].min())
    assert "the event is '1'" in ran.err and f"{PATIENTS['dead'].sum()} events" in ran.err
    assert re.search("earlier events.*'harmful'", ran.err)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    ran = cli(*COMMAND, "--plot", "t.png", "--curves", "late")
    assert ran.status == 2 and "'early'" in ran.err and not Path("t.png").exists()


def test_crossing_hazards_are_named():
    said = warning(fit(shares=SHARES)[1], "not proportional")
    assert "'early'" in said and "'harmful'" not in said


@pytest.mark.parametrize(
    ("none", "event"),
    [
        (0.0, 1.0), (1, 2), (False, True), ("FALSE", "TRUE"), ("no", "Yes"), ("Alive", "Dead"),
        ("0:LIVING", "1:DECEASED"), ("0:DiseaseFree", "1:Recurred/Progressed"),
        ("0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"), ("1:Alive", "0:Dead"),
        ("censored", "event"), ("no relapse", "relapse"),
    ],
)  # fmt: skip
def test_events_as_sheets_have_them(none, event):
    table, log = fit(PATIENTS.assign(dead=PATIENTS["dead"].map({0: none, 1: event})))
    assert_as_in_r(table)
    assert f"the event is '{event}".removesuffix(".0").lower() in str(log.notes).lower()


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("status", [0, 1, 2]), ("status", ["A", "B"]), ("status", ["Alive", "Dead", "Progressed"]),
        ("censored", [0, 1]), ("CNSR", [0, 1]), ("is_alive", [True, False]), ("status", range(90)),
    ],
)  # fmt: skip
def test_it_stops_where_the_event_is_unclear(column, values):
    with pytest.raises(InputError, match=f"not clear.*{column}=VALUE"):
        fit(PATIENTS.assign(**{column: np.resize(values, 90)}), event=column)


def test_the_event_can_be_named():
    assert_as_in_r(fit(PATIENTS.assign(censored=1.0 - PATIENTS["dead"]), event="censored=0")[0])
    cause = np.where(PATIENTS["dead"], np.resize(["cancer", "other"], 90), "none")
    assert_as_in_r(fit(PATIENTS.assign(cause=cause), event="cause=cancer+other")[0])
    with pytest.raises(InputError, match="No sample has 'Dead'"):
        fit(event="dead=Dead")


def test_the_coding_is_that_of_the_whole_column():
    """Among survivors alone, R's 1 for censored looks like 1 for dead."""
    coded = PATIENTS.assign(dead=PATIENTS["dead"] + 1)
    with pytest.raises(InputError, match="no events"):
        fit(coded, where="site=a")
    with pytest.raises(InputError, match="no events"):
        fit(coded, SHARES[PATIENTS["dead"] == 0])
    assert warning(fit(PATIENTS.assign(dead=1))[1], "every patient")


def test_who_cannot_be_followed_is_left_out_by_name():
    extra = PATIENTS.head(5).set_axis([*"VWXYZ"])
    extra = extra.assign(months=[-3, None, 1, 1, 1], age=[50, 50, None, 50, 50])
    extra["dead"] = [1, 1, 1, "Unknown", 1]
    shares = pd.concat([SHARES, SHARES.head(4).set_axis([*"VWXY"])]).reindex(
        [*SHARES.index, *"VWXYZ"]
    )
    table, log = fit(pd.concat([PATIENTS, extra]), shares, adjust_for="age")
    assert_as_in_r(table, adjust_for="age")
    for words, name in zip(["negative", "in 'months'", "in 'age'", "unknown", "no prop"], "VWXYZ"):
        assert f"'{name}'" in warning(log, words)


@pytest.mark.parametrize(
    ("columns", "design", "words"),
    [
        ({"dead": 0}, {}, "no events"),
        ({"dead": "Alive"}, {}, "no events"),
        ({"dead": [1] * 3 + [0] * 87}, {"adjust_for": ["age", "stage"]}, r"few events \(3\)"),
        ({"months": PATIENTS["days"].where(PATIENTS["dead"] == 1)}, {}, "last follow-up"),
        ({"months": "2020-01-31"}, {}, "2020-01-31"),
        ({}, {"time": "dead"}, "its own column"),
        ({}, {"event": None}, "two columns"),
    ],
)
def test_what_cannot_be_tested(columns, design, words):
    with pytest.raises(InputError, match=words):
        fit(PATIENTS.assign(**columns), **design)


def test_few_events_for_the_covariates_warn():
    assert warning(fit(PATIENTS.head(40), adjust_for=["age", "stage"])[1], "Too few events")
    assert "Too few" not in str(fit(adjust_for=["age", "stage"])[1].warnings)


def test_a_type_that_cannot_be_fitted_leaves_the_others():
    shares = SHARES[["harmful"]].assign(
        constant=0.1,
        survivors=(PATIENTS["site"] == "a") * 0.1,
        aged=2 ** (PATIENTS["age"] / 50 - 5) - 0.001,
    )
    table, log = fit(shares=shares, adjust_for="age")
    assert_as_in_r(table.head(1), adjust_for="age")
    assert table.loc["constant":, "hazard_ratio":"q_value"].isna().all(axis=None)
    assert table["q_value"].iloc[0] == table["p_value"].iloc[0]
    assert "'constant'" in warning(log, "do not vary")
    assert "'survivors', 'aged'" in warning(log, "did not converge")


def test_a_patient_counts_once():
    twice = pd.concat([PATIENTS.assign(patient=PATIENTS.index)] * 2).set_axis(
        [f"region {i}" for i in range(180)]
    )
    shares = pd.concat([0.5 * SHARES, 1.5 * SHARES]).set_axis(twice.index)
    table, _ = fit(twice, shares, patient="patient", adjust_for=["age", "stage"])
    assert_as_in_r(table, adjust_for="age stage")
    assert warning(fit(twice, shares)[1], "--patient")
    with pytest.raises(InputError, match="differ in 'months'"):
        fit(twice.assign(months=range(180)), shares, patient="patient")


@settings(max_examples=10)
@given(st.permutations(range(90)), st.floats(-6, 9))
def test_order_units_and_redundant_covariates_do_not_matter(order, power):
    patients = PATIENTS.assign(
        months=PATIENTS["months"] * 30.4, age=PATIENTS["age"] * 10**power, again=PATIENTS["stage"]
    ).assign(same=0.1)
    others = ["stage", "same", "again", "age"]
    table, _ = fit(patients, SHARES[["rare"]].iloc[order], adjust_for=others)
    assert_as_in_r(table, adjust_for="age stage")


def test_the_picture_shows_survfit_and_coxph():
    ratios = deconv.pl.survival(SHARES, PATIENTS, time="months", event="dead", curves="harmful")
    names = [label.get_text() for label in ratios.get_yticklabels()]
    drawn = [line.get_xdata() for line in ratios.lines[: 2 * len(names) : 2]]
    plain = COXPH.query("time == 'months' and adjust_for == ''")
    np.testing.assert_allclose(drawn, plain.loc[names, ["lower", "upper"]], rtol=1e-4)

    _, curves, below = ratios.figure.axes
    for y, (half, r) in enumerate(pd.read_table(HERE / "survfit.tsv").groupby("half")):
        [line] = [line for line in curves.lines if line.get_label().startswith(half)]
        np.testing.assert_allclose(line.get_xydata()[1:], r[["time", "survival"]], atol=1e-12)
        counts = {
            t.get_position()[0]: t.get_text() for t in below.texts if t.get_position()[1] == y
        }
        assert len(counts) > 2
        for moment, count in counts.items():
            assert int(count) == max(r["at_risk"][r["time"] >= moment], default=0)


@pytest.mark.parametrize("curves", [None, [], ["rare", "constant", r"$\bad{$"]])
def test_everything_fits_on_the_figure(curves):
    shares = SHARES.rename(columns={"idle": r"$\bad{$"}).assign(constant=0.0)
    adata = anndata.AnnData(obs=PATIENTS, obsm={"deconv": shares})
    figure = deconv.pl.survival(adata, time="days", event="dead", curves=curves).figure
    figure.canvas.draw()
    drawn = figure.get_tightbbox()
    assert drawn.min.min() > -0.02 and (drawn.max < figure.get_size_inches() + 0.02).all()
    assert len(figure.axes) == 1 + 2 * (4 if curves is None else len(curves))


def test_a_type_that_few_patients_have_is_doubted():
    said = warning(fit(shares=SHARES.head(60))[1], "zero in most")
    assert "'rare'" in said and "'harmful'" not in said
