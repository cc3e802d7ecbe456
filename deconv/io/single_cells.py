"""Annotated single cells, a sparse block at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from deconv.io.containers.annotated import chosen_matrix, gene_labels, stored_root
from deconv.io.containers.frames import as_text
from deconv.io.kinds import CellsLike, is_anndata, is_path
from deconv.io.read import read_table
from deconv.io.source import Source
from deconv.io.table import Labels
from deconv.messages import InputError, Log, listing, progress_bar

if TYPE_CHECKING:
    from anndata import AnnData

_BLOCK_VALUES, _LEAST_BLOCKS = 40_000_000, 20
_MISSING = ("nan", "NaN", "NA", "<NA>", "None")  # What a missing label becomes as text.
_HEADER = "header"  # The column of obs that a table's header becomes.


class SingleCells:
    """One matrix of an AnnData, of its file or of CIBERSORTx's table, with the cells' labels."""

    def __init__(
        self,
        data: CellsLike,
        log: Log,
        layer: str | None = None,
        use_raw: bool = False,
        gene_symbols: str | None = None,
        progress: bool = False,
    ) -> None:
        self.adata, self.is_table = _opened(data, log)
        self.matrix, self.var = chosen_matrix(self.adata, layer, use_raw)
        self.layer, self.use_raw, self.progress = layer, use_raw, progress
        if getattr(self.matrix, "format", None) == "csc" and not sparse.issparse(self.matrix):
            self.matrix = self.matrix.to_memory()  # On disk, each block would read all of it.
        self.genes = gene_labels(self.var, gene_symbols)
        if not all(self.matrix.shape):
            raise InputError("The AnnData holds no values.")

    def types(self, groupby: str | None) -> list[str]:
        """Return each cell's type."""
        if self.is_table:
            return self.labels(_HEADER, "--groupby")
        if groupby is None:
            raise InputError(
                "--cells needs --groupby COLUMN, the column of obs with the cell types. It has "
                f"{listing(self.adata.obs, 20) or 'none: annotate the cells first'}."
            )
        return self.labels(groupby, "--groupby")

    def labels(self, column: str, flag: str) -> list[str]:
        """Return a column of ``obs`` as text without stray spaces. It is blank where missing."""
        obs = self.adata.obs
        if column not in obs:
            columns = listing(obs, 20) or "none, and needs a row for each cell"
            raise InputError(f"{flag}: obs has no column {column!r}. It has {columns}.")
        labels = (" ".join(label.split()) for label in as_text(obs[column]))
        return ["" if label in _MISSING else label for label in labels]

    def blocks(self, what: str) -> Iterator[tuple[slice, sparse.csr_matrix]]:
        """Yield spans of cells, and copies of their values."""
        n_cells, n_genes = self.matrix.shape
        step = max(min(_BLOCK_VALUES // n_genes, n_cells // _LEAST_BLOCKS), 100)
        with progress_bar(what, n_cells, "cell", self.progress) as bar:
            for start in range(0, n_cells, step):
                span = slice(start, min(start + step, n_cells))
                yield span, self.rows(span)
                bar.update(span.stop - span.start)

    def rows(self, cells: slice | np.ndarray) -> sparse.csr_matrix:
        """Return a copy of some cells' values. Their positions must be in order."""
        block = sparse.csr_matrix(self.matrix[cells], dtype=np.float64, copy=True)
        if not (np.isfinite(block.data).all() and block.data.min(initial=0) >= 0):
            raise InputError(
                f"The cells have negative or missing values, as scaled data does. {self.remedy()}"
            )
        block.eliminate_zeros()
        return block

    def remedy(self) -> str:
        """Say where in the object better values are: counts, and of more genes."""
        found, raw = [], self.adata.raw
        kind = None if raw is None or self.use_raw else _kind_of(raw.X)
        if kind == "counts" or (kind and raw.n_vars > len(self.var)):
            found.append(f"--use-raw reads .raw, with {kind} of {raw.n_vars:,} genes")
        for layer, matrix in {None: self.adata.X, **self.adata.layers}.items():
            is_other = self.use_raw or layer != self.layer
            if is_other and matrix is not None and _kind_of(matrix) == "counts":
                how = f"--layer {layer} reads" if layer else "X, the default, has"
                found.append(f"{how} counts of {self.adata.n_vars:,} genes")
        return "Give the raw counts of all genes" + (f": {'; '.join(found)}." if found else ".")


def _kind_of(matrix: Any) -> str | None:
    values = sparse.csr_matrix(matrix[:20]).data
    if not (len(values) and (values >= 0).all()):
        return None
    return "counts" if (values == np.rint(values)).all() else "normalized values"


def _opened(data: CellsLike, log: Log) -> tuple[Any, bool]:
    """Return an AnnData, and whether it was made from a table."""
    import anndata

    if is_anndata(data):
        return data, False
    if not is_path(data):
        raise InputError(
            "Single cells must be an AnnData or a file. For a table of sorted bulk samples, use "
            "deconv.tl.build_bulk_signature."
        )
    if unlabelled := _unlabelled_format(Path(data)):
        raise InputError(
            f"{data} is {unlabelled}, which has no cell types. Annotate the cells first, in scanpy "
            "or Seurat, and save them as h5ad."
        )
    if str(data) == "-" or not (Path(data).is_file() or Path(data).is_dir()):
        return _from_table(data, log), True  # A pipe can be opened only once.
    if (source := Source(data)).kind not in ("h5ad", "zarr"):
        return _from_table(data, log), True
    with source.complaints():
        if source.kind == "zarr":
            return anndata.read_zarr(data), False
        return anndata.read_h5ad(data, "r"), False


def _unlabelled_format(path: Path) -> str | None:
    """Recognize what Cell Ranger writes, and refuse other HDF5 files that are no AnnData."""
    import h5py

    if path.is_dir():
        return "Cell Ranger's folder" if any(path.glob("*matrix.mtx*")) else None
    if not path.is_file():
        return None
    if (source := Source(path)).kind == "text":
        is_matrix = next(source.lines(), "").startswith("%%MatrixMarket")
        return "a Matrix Market file, as Cell Ranger writes" if is_matrix else None
    if source.kind != "h5ad":
        return None
    with source.complaints(), stored_root(source) as file:
        if "obs" in file and "var" in file:
            return None
        if any(isinstance(group, h5py.Group) and "barcodes" in group for group in file.values()):
            return "Cell Ranger's HDF5 file"
    raise InputError(f"{path} is an HDF5 file, but no AnnData. Convert it to h5ad.")


def _from_table(path: CellsLike, log: Log) -> "AnnData":
    """Read CIBERSORTx's reference: genes by cells, with each cell's type in the header."""
    from anndata import AnnData

    table = read_table(path, log)
    parts = [(block.rows, sparse.csr_matrix(block.values)) for block in table.read_blocks()]
    rows, matrix = Labels.concatenate([p[0] for p in parts]), sparse.vstack([p[1] for p in parts])
    genes, types = (rows, table.columns) if table.genes_in_rows else (table.columns, rows)
    names = types.names
    if len(set(names)) == len(names):  # R and pandas number the repeats: B, B.1, B.2.
        names = [re.sub(r"\.+\d+$", "", name) for name in names]
    if 2 * len(set(names)) > len(names):
        raise InputError(
            f"{table.name} has the columns {listing(names, 3)}. A table of single cells needs "
            "genes in its rows and each cell's type in its header, as for CIBERSORTx. Otherwise "
            "save the annotated cells as h5ad. For sorted bulk samples, use --profiles."
        )
    var = pd.DataFrame(
        {"gene": genes.names} | ({} if genes.lengths is None else {"length": genes.lengths})
    )
    obs = pd.DataFrame({_HEADER: names})
    cells = (matrix.T if table.genes_in_rows else matrix).tocsr()
    return AnnData(cells, obs.rename(index=str), var.rename(index=str))
