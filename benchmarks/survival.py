"""Survival on real tumours: what is found, how often shuffled outcomes mislead, and the cost."""

import resource
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from cohorts import data, table
from measuring import DECONV, run_sections, show
from tumours import cohort_run

import deconv

SHUFFLES = 100
COHORTS = {
    "tumours/tcga_acc": ("survival.tsv", "OS.time", "OS"),
    "tumours/tcga_coadread": ("survival.tsv", "OS.time", "OS"),
    "counted/imvigor_bladder": ("patients.tsv", "os_months", "os_event"),
    "counted/liu_melanoma": ("patients.tsv", "os_months", "os_event"),
}


@cache
def shares_of(cohort: str) -> pd.DataFrame:
    """Return a cohort's shares of all cells, by TME."""
    if "tcga_" in cohort:
        return cohort_run(cohort.partition("tcga_")[2]).proportions
    return deconv.deconvolve(data(cohort) / "mixture.tsv.gz", "TME", tumour=True).proportions


def shuffled() -> None:
    """Print the table of docs/survival.md. A patient's time and event move together."""
    rows = {}
    for cohort, (name, time, event) in COHORTS.items():
        shares, random = shares_of(cohort), np.random.default_rng(0)
        sheet = table(data(cohort) / name)[[time, event]].reindex(shares.index).dropna()
        orders = [sheet.index, *(random.permutation(sheet.index) for _ in range(SHUFFLES))]
        real, *nulls = (
            deconv.survival(shares, sheet.set_axis(order), time=time, event=event)
            for order in orders
        )
        found = real[real["q_value"] < 0.05].sort_values("p_value")
        rows[Path(cohort).name] = {
            "patients": real["n"][0],
            "events": real["events"][0],
            "p below 0.05": (pd.concat(nulls)["p_value"].dropna() < 0.05).mean(),
            "any q below 0.05": np.mean([(null["q_value"] < 0.05).any() for null in nulls]),
            "found": ", ".join(f"{t.cell_type} {t.hazard_ratio:.2f}" for t in found.itertuples()),
        }
    show("Shuffled outcomes", pd.DataFrame.from_dict(rows, orient="index"), ".1%")


def cost() -> None:
    """Print the CPU seconds of the two commands on the 592 colorectal tumours."""

    def seconds(*command: object) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([*DECONV, *map(str, command)], check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    cohort = "tumours/tcga_coadread"
    designs = {
        "groups": ["--groupby", "OS"],
        "survival": ["--time", "OS.time", "--event", "OS"],
    }
    with tempfile.TemporaryDirectory() as folder:
        shares_of(cohort).to_csv(path := Path(folder, "shares.tsv"), sep="\t")
        files = ["--proportions", path, "--metadata", data(cohort) / "survival.tsv"]
        rounds = [{c: seconds(c, *files, *own) for c, own in designs.items()} for _ in range(3)]
    show("CPU seconds", pd.DataFrame(rounds).median().to_frame("median"), ".2f")


if __name__ == "__main__":
    run_sections(shuffled, cost)
