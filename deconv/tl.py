"""Tools for AnnData, in scanpy's manner."""

import json
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from deconv import api
from deconv.analysis.imputation.levels import Imputation
from deconv.analysis.validation import validate_signature
from deconv.io.containers.annotated import anndata_table
from deconv.io.kinds import is_anndata
from deconv.io.side.cells import own_table
from deconv.io.table import told_apart
from deconv.messages import InputError, Log, issue, listing
from deconv.reference.building.single_cells import build_signature
from deconv.reference.building.sorted_samples import build_bulk_signature
from deconv.reference.signature import SignatureLike
from deconv.results.proportions import Proportions, read_proportions

if TYPE_CHECKING:
    from anndata import AnnData

__all__ = ["build_bulk_signature", "build_signature", "deconvolve", "validate_signature"]
__all__ += ["compare_groups", "impute", "survival"]


def deconvolve(
    adata: "AnnData",
    signature: SignatureLike = "TIL10",
    *,
    layer: str | None = None,
    use_raw: bool = False,
    gene_symbols: str | None = None,
    key_added: str = "deconv",
    copy: bool = False,
    **options: Any,
) -> "AnnData | None":
    """Estimate cell-type proportions, and store them in the AnnData.

    Parameters
    ----------
    adata : AnnData
        Bulk samples by genes: dense or sparse, in memory or backed. scanpy's ``log1p`` is undone,
        and scaled data is refused.
    signature : str, path, DataFrame or Signature
        As for `deconv.deconvolve`.
    layer : str, optional
        Read this layer in place of ``X``.
    use_raw : bool
        Read ``raw.X`` in place of ``X``.
    gene_symbols : str, optional
        The column of ``var`` that names the genes, if ``var_names`` does not.
    key_added : str
        The proportions go to ``obsm[key_added]``, the diagnostics to ``obs[key_added + "_r"]`` and
        so on, and the parameters, gene matches and provenance to ``uns[key_added]``. Shares of RNA,
        intervals and absolute scores go to ``obsm`` too, ending in ``_rna``, ``_lower``,
        ``_upper`` and ``_absolute``.
    copy : bool
        Return a copy in memory, and leave ``adata`` as it is.
    **options
        Those of `deconv.deconvolve`.

    Returns
    -------
    AnnData or None
        The copy, if one was asked for.
    """
    if not is_anndata(adata):
        raise InputError("tl.deconvolve takes an AnnData. For other data, use deconv.deconvolve.")
    if adata.isbacked and adata.is_view and not copy:
        raise InputError("A view of a backed AnnData cannot hold results. Pass copy=True.")
    table = anndata_table(adata, layer, use_raw, gene_symbols)
    result = api.deconvolve(table, signature, **options)
    if copy:
        adata = adata.to_memory(copy=True)

    _forget(adata, key_added)
    log = Log()
    columns = _storable(result.proportions.columns, log)
    parts = {"": result.proportions, "_rna": read_proportions(result, log).rna}
    parts |= {f"_{name}": getattr(result, name) for name in ("lower", "upper", "absolute")}
    tables = {key_added + ending: table for ending, table in parts.items() if table is not None}
    for key, values in tables.items():
        adata.obsm[key] = pd.DataFrame(values.to_numpy(), adata.obs_names, columns)
    diagnostics = result.diagnostics.astype({"status": "category", "flags": "category"})
    diagnostics = diagnostics.add_prefix(f"{key_added}_")
    for key, column in diagnostics.items():
        adata.obs[key] = column.array

    record = result.provenance
    params = record["options"] | {"layer": layer, "use_raw": use_raw, "gene_symbols": gene_symbols}
    params["signature"] = record["signature"]["name"]
    lineages = result.signature.lineages or {}
    adata.uns[key_added] = {
        "params": {name: value for name, value in params.items() if value not in (None, [])},
        "meaning": record["meaning"],
        "lineages": [lineages.get(name, name) for name in result.proportions],
        "genes": result.genes,
        "provenance": json.dumps(record),
        "obs_keys": list(diagnostics),
        "obsm_keys": list(tables),
    }
    issue(log.warnings)
    return adata if copy else None


def compare_groups(
    adata: "AnnData", groupby: str, *, key: str = "deconv", **options: Any
) -> pd.DataFrame:
    """Test which cell types differ between groups of samples, after `deconvolve`.

    Parameters
    ----------
    adata : AnnData
        With the proportions in ``obsm[key]``.
    groupby : str
        The column of ``obs`` to compare by.
    key : str
        The ``key_added`` of the run. Unless ``adata`` is a view, the table is also kept in
        ``uns[key]["groups"]``.
    **options
        Those of `deconv.compare_groups`. Their columns are in ``obs`` too.

    Returns
    -------
    DataFrame
        As from `deconv.compare_groups`.
    """
    return _tested(adata, key, "groups", partial(api.compare_groups, groupby=groupby, **options))


def survival(
    adata: "AnnData", *, time: str, event: str, key: str = "deconv", **options: Any
) -> pd.DataFrame:
    """Test which cell types go with survival, after `deconvolve`.

    Parameters
    ----------
    adata : AnnData
        With the proportions in ``obsm[key]``.
    time, event : str
        The columns of ``obs`` that hold the outcome.
    key : str
        The ``key_added`` of the run. Unless ``adata`` is a view, the table is also kept in
        ``uns[key]["survival"]``.
    **options
        Those of `deconv.survival`. Their columns are in ``obs`` too.

    Returns
    -------
    DataFrame
        As from `deconv.survival`.
    """
    return _tested(adata, key, "survival", partial(api.survival, time=time, event=event, **options))


def impute(
    adata: "AnnData",
    groupby: str | None = None,
    *,
    layer: str | None = None,
    key: str = "deconv",
    **options: Any,
) -> Imputation:
    """Estimate each cell type's mean expression of every gene, after `deconvolve`.

    Parameters
    ----------
    adata : AnnData
        With the proportions in ``obsm[key]``.
    groupby : str, optional
        A column of ``obs``, for the difference between two groups within each cell type.
    layer : str, optional
        Read this layer in place of ``X``.
    key : str
        The ``key_added`` of the run. Unless ``adata`` is a view, the expression and its standard
        errors are also kept in ``varm``, as ``key + "_expression"`` and ``key + "_errors"``.
    **options
        Those of `deconv.impute`.

    Returns
    -------
    Imputation
        As from `deconv.impute`.
    """
    if not is_anndata(adata):
        raise InputError("tl.impute takes an AnnData. For tables, use deconv.impute.")
    log = Log()
    proportions = read_proportions(adata, log, key)
    has_design = groupby is not None or options.get("patient") or options.get("where")
    obs = _sheet(adata, proportions) if has_design else None
    found = api.impute(adata, proportions, metadata=obs, groupby=groupby, layer=layer, **options)
    if not adata.is_view:
        for name, table in (("expression", found.expression), ("errors", found.standard_errors)):
            own = table
            if len(table) < adata.n_vars:  # Some were no genes.
                own = table[~table.index.duplicated()].reindex(adata.var_names)
            columns = _storable(table.columns, log)
            adata.varm[f"{key}_{name}"] = pd.DataFrame(own.to_numpy(), adata.var_names, columns)
    issue(log.warnings)
    return found


def _tested(
    adata: "AnnData", key: str, name: str, test: Callable[..., pd.DataFrame]
) -> pd.DataFrame:
    """Test the proportions against ``obs``, and keep the table under a name."""
    if not is_anndata(adata):
        raise InputError("deconv.tl takes an AnnData. For tables, leave out the `.tl`.")
    log = Log()
    proportions = read_proportions(adata, log, key)
    table = test(proportions, _sheet(adata, proportions))
    if not adata.is_view:  # Storing would copy it whole.
        stored = table.set_axis(_storable(table.columns, log), axis=1)
        adata.uns[key] = {**adata.uns.get(key, {}), name: stored}
    issue(log.warnings)
    return table


def _sheet(adata: "AnnData", proportions: Proportions) -> pd.DataFrame:
    """Return ``obs`` under the proportions' names, in which repeats are told apart."""
    return own_table(adata.obs).set_axis(proportions.table.index)


def _forget(adata: "AnnData", key: str) -> None:
    """Remove an earlier run, whose intervals would pass for this one's."""
    earlier = adata.uns.get(key)
    for place in ("obs", "obsm") if isinstance(earlier, dict) else ():
        for name in set(earlier.get(f"{place}_keys", ())) & set(getattr(adata, place)):
            if adata.is_view:
                adata.uns = dict(adata.uns)  # Makes it an AnnData of its own.
            del getattr(adata, place)[name]


def _storable(names: pd.Index, log: Log) -> list[str]:
    if slashed := [name for name in names if "/" in name]:
        log.warn(
            f"h5ad cannot store '/' in a column's name, so it became '_' in {listing(slashed)}."
        )
    return told_apart((name.replace("/", "_") for name in names), "obsm", log)
