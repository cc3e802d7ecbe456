"""Group tests on real tumours: CD8 T cells under MSI, and false findings with shuffled labels."""

import numpy as np
import pandas as pd
from cohorts import data, table
from measuring import run_sections
from tumours import cohort_run

import deconv

SHUFFLES = 200
OPTIONS = ({}, {"log_ratios": True}, {"adjust_for": ["site", "stage", "age"]})


def msi() -> None:
    """Print the table of docs/findings.md."""
    result = cohort_run("coadread")
    patients = table(data("tumours/tcga_coadread/patients.tsv")).dropna(subset="msi")
    for options in OPTIONS:
        random = np.random.default_rng(0)
        labels = [patients["msi"], *(random.permutation(patients["msi"]) for _ in range(SHUFFLES))]
        real, *shuffled = (
            deconv.compare_groups(
                result, patients.assign(msi=own), "msi", levels=["MSS", "MSI"], **options
            )
            for own in labels
        )
        cd8 = real.set_index("cell_type").loc["T.cells.CD8"]
        false = (pd.concat(shuffled)["p_value"] < 0.05).mean()
        print(
            f"{options}: {cd8['effect']:.3f} ({cd8['lower']:.3f} to {cd8['upper']:.3f}), "
            f"q {cd8['q_value']:.2g}; shuffled, {false:.1%} below 0.05"
        )


if __name__ == "__main__":
    run_sections(msi)
