"""Results and shards on disk: h5ad files that any AnnData reader opens, with a format version."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.source import Source
from deconv.job import OTHER, Job
from deconv.messages import InputError, check_version
from deconv.options import Options
from deconv.reference.signature import metadata_of, with_metadata
from deconv.result import Result

FORMAT_VERSION = 1
_KEY = "deconv"


def write_result(result: Result, path: Path) -> None:
    """Store a result, with the proportions as ``X`` and the diagnostics as ``obs``."""
    adata = _annotated(result, result.proportions, result.diagnostics)
    for name in ("expression", "rna_shares"):
        adata.obsm[name] = getattr(result, name).to_numpy()
    if result.lower is not None and result.upper is not None:
        adata.layers.update(lower=result.lower.to_numpy(), upper=result.upper.to_numpy())
    adata.write_h5ad(path)


def read_result(path: str | Path) -> Result:
    """Read a result that was written as h5ad.

    Parameters
    ----------
    path : str or Path
        A file from ``deconv run --output result.h5ad`` or from `Result.write`.

    Returns
    -------
    Result
    """
    adata, shared = _read(path, "Result")
    samples, signature = adata.obs_names, shared["signature"]
    tables: dict[str, Any] = {"proportions": adata.to_df(), "lower": None, "upper": None}
    tables |= {name: adata.to_df(name) for name in ("lower", "upper") if name in adata.layers}
    shares = adata.obsm["rna_shares"]
    return Result(
        **tables,
        **shared,
        diagnostics=adata.obs.astype({"status": object}),
        expression=pd.DataFrame(adata.obsm["expression"], samples, signature.profiles.index),
        rna_shares=pd.DataFrame(shares, samples, [*signature.cell_types, OTHER][: shares.shape[1]]),
    )


def write_job(job: Job, path: Path) -> None:
    """Store prepared samples, with all that is needed to fit them on another machine."""
    _annotated(job, job.expression, job.per_sample).write_h5ad(path)


def read_job(path: str | Path, **own_options: Any) -> Job:
    """Read what `write_job` wrote, with some options for this machine."""
    adata, shared = _read(path, "Job")
    options = Options(**shared["provenance"]["options"] | own_options)
    return Job(**shared, expression=adata.to_df(), per_sample=adata.obs, options=options)


def _annotated(run: Result | Job, values: pd.DataFrame, obs: pd.DataFrame) -> Any:
    from anndata import AnnData

    # Users' names may hold any character, so they are never keys in the file.
    record = {
        "provenance": run.provenance,
        "genes": run.genes.to_dict("tight"),
        "signature": metadata_of(run.signature),
        "signature_genes": list(run.signature.profiles.index),
        "cell_types": run.signature.cell_types,
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "kind": type(run).__name__,
        "record": json.dumps(record),
        "profiles": run.signature.profiles.to_numpy(),
        "null": run.null,
    }
    var = pd.DataFrame(index=values.columns)
    return AnnData(values.to_numpy(), obs=obs.copy(), var=var, uns={_KEY: stored})


def _read(path: str | Path, kind: str) -> tuple[Any, dict[str, Any]]:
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
