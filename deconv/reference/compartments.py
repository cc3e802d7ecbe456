"""The bundled reference for the whole tumour. scripts/build_compartments.py makes it."""

from functools import cache

import pandas as pd

from deconv.reference.catalogue import FOLDER

CITATION = (
    "The compartment reference derives from the Human Protein Atlas (Karlsson et al. (2021), "
    "Science Advances 7:eabh2169), ImmuCellAI 2.0 and the TCGA Research Network"
)


@cache
def compartment_reference() -> pd.DataFrame:
    """Return every protein-coding gene's profiles in TPM, its level in tumours, and its role."""
    return pd.read_csv(FOLDER / "compartments.tsv.gz", sep="\t", index_col=0, na_filter=False)
