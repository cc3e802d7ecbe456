"""The bundled references for tumours. build_compartments.py and build_tme.py make them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from deconv.reference.catalogue import FOLDER, catalogue

CITATION = (
    "The reference for tumours derives from the Human Protein Atlas (Karlsson et al. (2021), "
    "Science Advances 7:eabh2169), ImmuCellAI 2.0 and the TCGA Research Network"
)


@cache
def compartment_reference() -> pd.DataFrame:
    """Return every protein-coding gene's profiles in TPM, its level in tumours, and its role."""
    return pd.read_csv(FOLDER / "compartments.tsv.gz", sep="\t", index_col=0, na_filter=False)


@cache
def lineage_reference() -> pd.DataFrame:
    """Return TME's profiles, and each gene's ``floor``, ``weight`` and ``typical`` level."""
    tables = (FOLDER / name for name in ("TME.tsv", "TME.genes.tsv"))
    return pd.concat([pd.read_csv(path, sep="\t", index_col=0) for path in tables], axis=1)


def is_tme(digest: str) -> bool:
    """Tell whether a table's digest is that of TME, whose types are the lineages themselves."""
    return bool(digest == catalogue()["TME"]["table_sha256"])


def predates_lineages(provenance: Mapping[str, Any]) -> bool:
    """Tell a whole tumour that 0.2 prepared, before the lineages had a fit of their own."""
    return bool(provenance["options"].get("tumour")) and "doubtful_types" not in provenance


def fits_lineages(provenance: Mapping[str, Any]) -> bool:
    """Tell whether a run's lineages come from their own fit. Any other method can fit TME too."""
    options = provenance["options"]
    is_native = is_tme(provenance["signature"]["sha256"]) and options["method"] == "ssvr"
    return bool(options.get("tumour") or is_native)
