"""Group tests on real tumours: CD8 T cells under MSI, and false findings with shuffled labels."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import deconv

SHUFFLES = 200
OPTIONS = ({}, {"log_ratios": True}, {"adjust_for": ["site", "stage", "age"]})


def main() -> None:
    """Print the table of docs/findings.md."""
    warnings.simplefilter("ignore", deconv.DeconvWarning)
    data = Path(os.environ["DECONV_TEST_DATA"])
    tumours = data / "formats/coadred_data_RNA_Seq_v2_expression_median.txt.gz"
    result = deconv.deconvolve(tumours, "LM22")
    patients = pd.read_csv(data / "tumours/tcga_coadread/patients.tsv", sep="\t", index_col=0)
    patients = patients.dropna(subset="msi")
    for options in OPTIONS:
        random = np.random.default_rng(0)
        labels = [patients["msi"], *(random.permutation(patients["msi"]) for _ in range(SHUFFLES))]
        real, *shuffled = (
            deconv.compare_groups(
                result, patients.assign(msi=own), "msi", levels=["MSS", "MSI"], **options
            )
            for own in labels
        )
        cd8 = real.set_index("cell_type").loc["T cells CD8"]
        false = (pd.concat(shuffled)["p_value"] < 0.05).mean()
        print(
            f"{options}: {cd8['effect']:.3f} ({cd8['lower']:.3f} to {cd8['upper']:.3f}), "
            f"q {cd8['q_value']:.2g}; shuffled, {false:.1%} below 0.05"
        )


if __name__ == "__main__":
    main()
