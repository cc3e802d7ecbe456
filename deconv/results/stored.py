"""Results and shards on disk: h5ad files that any AnnData reader opens, with a format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.kinds import FilePath
from deconv.io.source import Source
from deconv.messages import InputError, check_version
from deconv.reference.signature import metadata_of, with_metadata
from deconv.results.run import Run, added_columns

# 2 adds runs on the whole tumour, and 3 TME and the quality measures. See `Job.read` too.
FORMAT_VERSION = 3
_KEY = "deconv"


def write_run(result: Run, path: Path) -> None:
    """Store a result, with the proportions as ``X`` and the diagnostics as ``obs``."""
    adata = packed("Result", vars(result), result.proportions, result.diagnostics)
    for name in ("expression", "rna_shares"):
        adata.obsm[name] = getattr(result, name).to_numpy()
    if result.lower is not None and result.upper is not None:
        adata.layers.update(lower=result.lower.to_numpy(), upper=result.upper.to_numpy())
    adata.write_h5ad(path)


def read_run(path: FilePath) -> Run:
    """Read what `write_run` wrote."""
    adata, shared = unpacked(path, "Result")
    samples, signature = adata.obs_names, shared["signature"]
    tables: dict[str, Any] = {"proportions": adata.to_df(), "lower": None, "upper": None}
    tables |= {name: adata.to_df(name) for name in ("lower", "upper") if name in adata.layers}
    shares, added = adata.obsm["rna_shares"], added_columns(shared["provenance"]["options"])
    return Run(
        **tables,
        **shared,
        diagnostics=adata.obs.astype(
            {name: str for name in ("status", "flags") if name in adata.obs}
        ),
        expression=pd.DataFrame(adata.obsm["expression"], samples, signature.profiles.index),
        rna_shares=pd.DataFrame(shares, samples, signature.cell_types + added),
    )


def packed(kind: str, run: Mapping[str, Any], values: pd.DataFrame, obs: pd.DataFrame) -> Any:
    """Put a table in an AnnData, with the fields that a run and a job share."""
    from anndata import AnnData

    signature = run["signature"]
    # Users' names may hold any character, so they are never keys in the file.
    record = {
        "provenance": run["provenance"],
        "genes": run["genes"].to_dict("tight"),
        "signature": metadata_of(signature),
        "signature_genes": list(signature.profiles.index),
        "cell_types": signature.cell_types,
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "record": json.dumps(record),
        "profiles": signature.profiles.to_numpy(),
        "null": run["null"],
    }
    var = pd.DataFrame(index=values.columns)
    return AnnData(values.to_numpy(), obs=_plain(obs), var=_plain(var), uns={_KEY: stored})


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Avoid pandas 3's type for text, which not every anndata can write or read."""
    texts = {
        name: pd.CategoricalDtype(pd.Index(sorted({*column.dropna()}), dtype=object))
        for name, column in table.select_dtypes(exclude=["number", "bool"]).items()
    }
    return table.astype(texts).set_axis(table.index.astype(object))


def unpacked(path: FilePath, kind: str) -> tuple[Any, dict[str, Any]]:
    """Read what `packed` made: the AnnData, and those fields."""
    from anndata import read_h5ad

    source = Source(path)
    with source.complaints():
        adata = read_h5ad(path) if source.kind == "h5ad" else None
        stored = {} if adata is None else adata.uns.get(_KEY, {})
        if stored.get("kind") != kind:
            maker = "deconv run --output FILE.h5ad" if kind == "Result" else "deconv shard split"
            raise InputError(f"{path} is not a stored {kind.lower()}. `{maker}` writes one.")
        check_version(np.asarray(stored["format_version"]).item(), FORMAT_VERSION, Path(path))
        record = json.loads(stored["record"])
        profiles = pd.DataFrame(stored["profiles"], record["signature_genes"], record["cell_types"])
        return adata, {
            "signature": with_metadata(profiles, record["signature"], Path(path)),
            "genes": pd.DataFrame.from_dict(record["genes"], "tight"),
            "provenance": record["provenance"],
            "null": stored["null"],
        }
