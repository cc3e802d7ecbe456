"""Annotated single cells, a sparse block at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from deconv.io.containers.annotated import chosen_matrix, gene_labels
from deconv.io.containers.frames import as_text
from deconv.io.kinds import CellsLike, is_anndata, is_path
from deconv.io.source import Source
from deconv.messages import InputError, listing, progress_bar

_BLOCK_VALUES, _LEAST_BLOCKS = 40_000_000, 20
_NEVER_A_LOG = 30


class SingleCells:
    """One matrix of an AnnData or of a file, as linear values, with the cells' labels."""

    def __init__(
        self,
        data: CellsLike,
        layer: str | None = None,
        use_raw: bool = False,
        gene_symbols: str | None = None,
        progress: bool = False,
    ) -> None:
        self.adata, self.progress = _opened(data), progress
        self.matrix, var = chosen_matrix(self.adata, layer, use_raw)
        if getattr(self.matrix, "format", None) == "csc" and not sparse.issparse(self.matrix):
            self.matrix = self.matrix.to_memory()  # On disk, each block would read all of it.
        self.genes = pd.Index(gene_labels(var, gene_symbols).names)
        if not all(self.matrix.shape):
            raise InputError("The AnnData holds no values.")
        self.base = self._logarithm()

    def labels(self, column: str, flag: str) -> np.ndarray:
        """Return a column of ``obs`` as text, which is blank where it is missing."""
        obs = self.adata.obs
        if column not in obs:
            raise InputError(f"{flag}: obs has no column {column!r}. It has {listing(obs, 20)}.")
        return np.array(as_text(obs[column]), object)

    def blocks(self, what: str) -> Iterator[tuple[slice, sparse.csr_matrix]]:
        """Yield spans of cells, and copies of their values."""
        n_cells, n_genes = self.matrix.shape
        step = max(min(_BLOCK_VALUES // n_genes, n_cells // _LEAST_BLOCKS), 100)
        with progress_bar(what, n_cells, "cell", self.progress) as bar:
            for start in range(0, n_cells, step):
                span = slice(start, min(start + step, n_cells))
                block = self._block(span)
                if self.base:
                    block.data = np.expm1(block.data * np.log(self.base))
                yield span, block
                bar.update(block.shape[0])

    def _block(self, span: slice) -> sparse.csr_matrix:
        block = sparse.csr_matrix(self.matrix[span], dtype=np.float64, copy=True)
        if not (np.isfinite(block.data).all() and block.data.min(initial=0) >= 0):
            raise InputError(
                "The cells have negative or missing values, as scaled data does. Give their raw "
                "counts, with --layer or --use-raw."
            )
        return block

    def _logarithm(self) -> float | None:
        """Return the base of scanpy's ``log1p``, if this matrix went through it."""
        values = self._block(slice(0, 500)).data
        if (values == np.rint(values)).all() or values.max() > _NEVER_A_LOG:
            return None
        if "log1p" not in self.adata.uns:
            raise InputError(
                f"The cells' values are fractions up to {values.max():.3g}, and may be logarithms. "
                "Give their raw counts, with --layer or --use-raw."
            )
        return float(self.adata.uns["log1p"].get("base") or np.e)


def _opened(data: CellsLike) -> Any:
    import anndata

    if is_anndata(data):
        return data
    if not is_path(data) or (source := Source(data)).kind not in ("h5ad", "zarr"):
        raise InputError(
            "Single cells must be an AnnData, an h5ad file or a Zarr store. For a table of sorted "
            "bulk samples, use --profiles, or deconv.tl.build_bulk_signature."
        )
    with source.complaints():
        return anndata.read_zarr(data) if source.kind == "zarr" else anndata.read_h5ad(data, "r")
