"""AnnData: in memory, backed, or in an h5ad file or Zarr store."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from deconv.io.columns import is_gene_id, is_length
from deconv.io.containers.frames import as_text
from deconv.io.source import Source
from deconv.io.table import MAX_GENES, MAX_SAMPLES, Array, Labels, Table, check_size, sliced_table
from deconv.messages import InputError, listing

if TYPE_CHECKING:
    from anndata import AnnData

_FILTERS = {32001: "Blosc", 32004: "LZ4", 32015: "zstd"}
_LOG_UNITS = {None: "log1p", 2: "log2p1", 10: "log10p1"}


def anndata_table(
    adata: "AnnData",
    layer: str | None = None,
    use_raw: bool = False,
    gene_symbols: str | None = None,
) -> Table:
    """Present one of an AnnData's matrices."""
    name = "The AnnData"
    matrix, var = chosen_matrix(adata, layer, use_raw)
    table = _table(name, matrix, adata.obs_names, gene_labels(var, gene_symbols), None)
    return _with_trace(table, adata.uns.get("log1p"), var, layer)


def chosen_matrix(adata: "AnnData", layer: str | None, use_raw: bool) -> tuple[Any, pd.DataFrame]:
    """Return ``X``, a layer or ``raw.X``, with the table of its genes."""
    if use_raw and layer is not None:
        raise InputError("Give either layer or use_raw, not both.")
    if use_raw and adata.raw is None:
        raise InputError("use_raw is set, but the AnnData has no .raw.")
    if layer is not None:
        return _layer("The AnnData", adata.layers, layer), adata.var
    holder = adata.raw if use_raw else adata
    if holder.X is None:
        raise InputError(f"The AnnData has no X. Choose a layer: {listing(adata.layers)}.")
    return holder.X, holder.var


def stored_root(source: Source) -> Any:
    """Open an h5ad file or a Zarr store. Name a compression that HDF5 alone cannot undo."""
    import h5py
    import zarr

    def lacking_filter(_: str, part: Any) -> str | None:
        if not isinstance(part, h5py.Dataset):
            return None
        settings = part.id.get_create_plist()
        codes = (settings.get_filter(i)[0] for i in range(settings.get_nfilters()))
        lacking = (code for code in codes if not h5py.h5z.filter_avail(code))
        return next((_FILTERS.get(code, f"HDF5's filter {code}") for code in lacking), None)

    if source.kind == "zarr":
        return zarr.open_group(source.path, mode="r")
    with suppress(ImportError):
        import_module("hdf5plugin")  # It adds its filters to HDF5's own.
    root = h5py.File(source.open_whole(), "r")
    if name := root.visititems(lacking_filter):
        raise InputError(
            f"{source.name} is compressed with {name}. Run pip install hdf5plugin, or write it "
            "again with compression='gzip'."
        )
    return root


def stored_table(source: Source, layer: str | None) -> Table:
    """Present a matrix on disk. Nothing else in the file is loaded, not even other layers."""
    from anndata.io import read_elem, sparse_dataset

    with source.complaints():
        root = stored_root(source)
        if "obs" not in root or "var" not in root:
            raise InputError(f"{source.name} is not an AnnData file. Write it with anndata.")
        if hasattr(root["obs"], "shape"):
            return _early_table(source, layer)
        if layer is None and "X" not in root:
            raise InputError(f"{source.name} has no X. Choose a layer with --layer.")
        stored = root["X"] if layer is None else _layer(source.name, root.get("layers", {}), layer)
        matrix = stored if hasattr(stored, "shape") else sparse_dataset(stored)
        check_size(source.name, matrix.shape[0], MAX_SAMPLES, "samples")
        check_size(source.name, matrix.shape[1], MAX_GENES, "genes")
        samples = read_elem(root["obs"][root["obs"].attrs["_index"]])
        var = read_elem(root["var"])
        log1p = read_elem(root["uns/log1p"]) if "uns/log1p" in root else None
    table = _table(source.name, matrix, samples, gene_labels(var, None), source)
    return _with_trace(table, log1p, var, layer)


def _early_table(source: Source, layer: str | None) -> Table:
    """Load a file from before anndata 0.7, whose parts cannot be read one by one."""
    import anndata

    with warnings.catch_warnings(action="ignore"):
        is_zarr = source.kind == "zarr"
        adata = (
            anndata.read_zarr(source.path) if is_zarr else anndata.read_h5ad(source.open_whole())
        )
    return replace(anndata_table(adata, layer), name=source.name)


def gene_labels(var: pd.DataFrame, gene_symbols: str | None) -> Labels:
    """Collect the genes' names, other ids and lengths."""
    if gene_symbols is not None and gene_symbols not in var:
        raise InputError(f"var has no column {gene_symbols!r}. It has {listing(var.columns, 10)}.")
    names = var.index if gene_symbols is None else var[gene_symbols]
    other_ids = tuple(as_text(var[c]) for c in var if is_gene_id(str(c)) and c != gene_symbols)
    lengths = [pd.to_numeric(var[c].astype(object), "coerce") for c in var if is_length(str(c))]
    return Labels(as_text(names), other_ids, lengths[0].to_numpy(float) if lengths else None)


def _layer(name: str, layers: Mapping[str, Any], layer: str) -> Any:
    if layer not in layers:
        raise InputError(f"{name} has no layer {layer!r}. It has {listing(layers) or 'none'}.")
    return layers[layer]


def _with_trace(
    table: Table, log1p: Mapping[str, Any] | None, var: pd.DataFrame, layer: str | None
) -> Table:
    """Add what scanpy's ``scale`` and ``log1p`` recorded, which any layer may have caused."""
    if "std" in var and _has_unit_variance(table):
        return replace(table, units="scaled")
    name = None if log1p is None else _LOG_UNITS.get(log1p.get("base"))
    return replace(table, units=name and name + ("" if layer is None else "?"))


def _has_unit_variance(table: Table) -> bool:
    values = next(table.read_blocks()).values
    values = values.T if table.genes_in_rows else values
    deviations = values[:, np.isfinite(values).all(axis=0)].std(axis=0, ddof=len(values) > 1)
    varying = deviations[deviations > 0]
    return varying.size > 0 and bool(np.median(np.abs(np.log(varying))) < 0.2)


def _table(name: str, matrix: Any, obs_names: Any, genes: Labels, source: Source | None) -> Table:
    samples = Labels(as_text(obs_names))
    by_gene = getattr(matrix, "format", None) == "csc"

    def read(span: slice) -> Array:
        part = matrix[:, span].T if by_gene else matrix[span]
        return np.asarray(part.toarray() if hasattr(part, "toarray") else part)

    rows, columns = (genes, samples) if by_gene else (samples, genes)
    guarded = source.complaints()(read) if source else read
    return sliced_table(name, rows, columns, guarded, genes_in_rows=by_gene)
