"""The figures in docs/quality.md.

Usage: python benchmarks/quality.py [SECTION...].
"""

import time
from unittest.mock import patch

import numpy as np
import pandas as pd
from cohorts import TUMOURS, data, table
from measuring import run_sections, show

import deconv
from deconv.engine import planning
from deconv.quality.measures import measure


def alarms() -> None:
    """Count the flags in real tumours, as they were published."""
    files = {"tcga_coadread": data(TUMOURS), "cold": data("tumours/cold_tpm.tsv.gz")}
    for folder in ("tumours", "counted"):
        files |= {path.parent.name: path for path in sorted(data(folder).glob("*/mixture.tsv.gz"))}
    rows = {}
    for name, path in files.items():
        flags = deconv.deconvolve(path, "TME", tumour=True).diagnostics["flags"]
        rows[name] = flags.replace("", "not flagged").value_counts()
    show("Samples with each flag", pd.DataFrame(rows).T.fillna(0), ".0f")


def depth() -> None:
    """Draw fewer and fewer reads from the 36 cholangiocarcinomas."""
    whole = table(data("tumours/tcga_chol/mixture.tsv.gz")).fillna(0)
    right, rows = deconv.deconvolve(whole, "TME", tumour=True).proportions, {}
    for reads in (30_000, 100_000, 200_000, 300_000, 1_000_000):
        drawn = np.random.default_rng(0).poisson(whole / whole.sum() * reads)
        counts = pd.DataFrame(drawn, whole.index, whole.columns)
        result = deconv.deconvolve(counts, "TME", tumour=True, units="counts")
        rows[f"{reads:,}"] = {
            "flagged": result.diagnostics["flags"].str.contains("few genes detected").mean(),
            "error in Other": (result.proportions - right)["Other"].abs().mean(),
        }
    show("By the number of reads", pd.DataFrame(rows).T, ".2f")


def cost() -> None:
    """Compare the CPU time of the 592 tumours with and without the measures: the least of four."""
    steps = {"with": measure, "without": lambda own, _: own.expression[[]].copy()}
    seconds: dict[str, list[float]] = {name: [] for name in steps}
    for name in [*steps] * 4:
        with patch.object(planning, "measure", steps[name]):
            start = time.process_time()
            deconv.deconvolve(data(TUMOURS), "TME", tumour=True)
            seconds[name].append(time.process_time() - start)
    show("CPU seconds", pd.DataFrame(seconds).min().to_frame("run"), ".2f")


if __name__ == "__main__":
    run_sections(alarms, depth, cost)
