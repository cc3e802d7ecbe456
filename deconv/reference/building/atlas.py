"""Single cells that were checked once, and are fit to build from."""

import re
import zlib
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from deconv.io.columns import plain
from deconv.io.containers.frames import as_text
from deconv.io.single_cells import SingleCells
from deconv.io.table import Array, Labels, check_size
from deconv.messages import InputError, Log, listing
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.genes.nomenclature import species_of
from deconv.reference.building.cell_values import survey
from deconv.reference.signature import MAX_CELL_TYPES

_SURVEYED, _LEAST_SURVEYED = 1000, 20
_FEW_GENES = 6000  # Whole transcriptomes have 10,000 or more, and variable genes 1,000 to 5,000.
# Columns of obs, by their plain names. Depths are compared only within their groups of cells.
_GROUPS = {
    "protocol": re.compile("assay|chemistry|method|platform|protocol|suspensiontype|tech(nology)?"),
    "batch": re.compile("(batch|dataset|study)(id)?"),
}
_MOST_GROUPS = 200
_NO_TYPE = re.compile(r"doublet|multiplet|unassigned|unknown|unclassified|low.?quality", re.I)


class Atlas:
    """Cells with their labels, their genes' names, and linear values per molecule.

    Attributes
    ----------
    labels : DataFrame
        The ``type``, ``donor``, ``protocol`` and ``batch`` of each cell in use, by its position.
    genes, symbols : Index
        The genes' names as a signature will have them, and as they are known today.
    is_cut : bool
        Whether most genes are missing.
    has_depths : bool
        Whether a cell's total still says how much RNA it held.
    """

    def __init__(
        self, source: SingleCells, groupby: str | None, donor: str | None, min_cells: int, log: Log
    ) -> None:
        self.source, self.labels = source, _labels(source, groupby, donor, min_cells, log)
        genes = _named(source.genes, source.var, log)
        self.species = next(filter(None, map(species_of, [genes.names, *genes.other_ids])), None)
        matcher = Matcher([], self.species, None)
        self.genes = pd.Index(genes.names)
        self.symbols = pd.Index([identity.key for identity in matcher.identities(genes)])
        lengths = matcher.bundled_lengths(genes) if genes.lengths is None else genes.lengths
        lengths = np.where(lengths > 0, lengths, np.nan)

        types = self.labels["type"].sample(frac=1, random_state=0)
        surveyed = types.groupby(types).head(max(_SURVEYED // types.nunique(), _LEAST_SURVEYED))
        self.values = survey(source, surveyed.sort_index(), lengths, log)
        self.lengths = _usable_lengths(lengths, log) if self.values.are_reads else None
        self.is_cut = self._check_genes(log)
        self.has_depths = self._check_depths(log)

    def blocks(self, what: str) -> Iterator[tuple[slice, sparse.csr_matrix]]:
        """Yield spans of all the cells, and their values."""
        for span, block in self.source.blocks(what):
            block.data = self.values.undo(block.data)
            if self.lengths is not None:
                block.data /= self.lengths[block.indices]
            yield span, block

    def hashes(self, cells: pd.Index, totals: Array) -> list[int]:
        """Identify cells by name and depth, since barcodes alone repeat between experiments."""
        named = zip(self.source.adata.obs_names[cells], totals[cells])
        return [zlib.crc32(f"{name} {total:.0f}".encode()) for name, total in named]

    def _check_genes(self, log: Log) -> bool:
        var, raw = self.source.var, self.source.adata.raw
        is_cut = (
            (self.species is not None and len(var) < _FEW_GENES)
            or (raw is not None and raw.n_vars > 3 * len(var))
            or ("highly_variable" in var and var["highly_variable"].eq(True).all())
        )
        if is_cut:
            log.warn(
                f"The cells have only {len(var):,} genes, so most genes are missing, as after a "
                f"cut to the variable ones. The shares may be far off. {self.source.remedy()}"
            )
        return bool(is_cut)

    def _check_depths(self, log: Log) -> bool:
        lost = "so their RNA contents are lost and the signature gives shares of RNA."
        if self.values.are_normalized:
            log.warn(f"The cells were normalized, {lost} {self.source.remedy()}")
        is_usual = self.labels["protocol"] == self.labels["protocol"].mode()[0]
        usual = is_usual.groupby(self.labels["type"]).mean()
        if apart := self.values.types_with_reads or list(usual.index[usual < 0.05]):
            log.warn(
                f"Cells of {listing(apart, 25)} come from another protocol than the rest"
                + (" (full-length reads, not UMIs)" if self.values.types_with_reads else "")
                + ". Markers will follow the protocol, and the shares may be far off: build from "
                f"one protocol. The depths are not comparable either, {lost}"
            )
        return not (self.values.are_normalized or self.values.are_reads or apart)


def _labels(
    source: SingleCells, groupby: str | None, donor: str | None, min_cells: int, log: Log
) -> pd.DataFrame:
    labels = pd.DataFrame({"type": source.types(groupby), "donor": "", "protocol": "", "batch": ""})
    if donor is not None:
        labels["donor"] = source.labels(donor, "--donor")
    for (group, names), column in product(_GROUPS.items(), source.adata.obs):
        if names.fullmatch(plain(str(column))) and column != groupby:
            own = pd.Series(source.labels(column, ""))
            labels[group] += own + "\t" if own.nunique() <= _MOST_GROUPS else ""
    where = "the header" if source.is_table else repr(groupby)
    if unlabelled := (labels["type"] == "").sum():
        log.warn(f"{unlabelled:,} cells have no type in {where}, and were left out.")
    sizes = labels["type"].value_counts().drop("", errors="ignore")
    check_size(f"The column {groupby!r}", len(sizes), MAX_CELL_TYPES, "cell types")
    rare = sizes.index[sizes < min_cells]
    problem = f"{listing(rare, 25)} have fewer than {min_cells} cells"
    if len(sizes) - len(rare) < 2:
        detail = f" {problem}: lower --min-cells, or merge them." if len(rare) else ""
        raise InputError(f"A signature needs two cell types or more in {where}.{detail}")
    if len(rare):
        log.warn(f"{problem}, and were left out. Their RNA will pass for that of other types.")
    if mixed := list(filter(_NO_TYPE.search, sizes.index.difference(rare))):
        log.warn(f"If {listing(mixed)} are no cell types, remove them: they take others' shares.")
    return labels[labels["type"].isin(sizes.index.difference(rare))]


def _named(genes: Labels, var: pd.DataFrame, log: Log) -> Labels:
    """Give numbered genes the names that stand beside them. Numbers would pass for Entrez ids."""
    names = [name.strip() for name in genes.names]
    if not all(name.isdecimal() for name in names):
        return genes._replace(names=names)
    columns = [ids for ids in genes.other_ids if not all(name.isdecimal() for name in ids if name)]
    texts = var.select_dtypes(exclude=["number", "bool"])
    columns = columns or list(filter(species_of, (as_text(texts[name]) for name in texts)))
    if columns:
        symbols = min(columns, key=lambda ids: sum(name.startswith("ENS") for name in ids))
        return genes._replace(names=[name.strip() for name in symbols])
    if max(map(int, names)) < 100_000 and min(map(int, names)) * len(names) < 1e6:
        problem = (
            f"The genes are only numbered ({listing(names, 3)}), and a mixture's could not be "
            "matched to them. Name the column of var with their symbols: --gene-symbols COLUMN."
        )
        if len(names) >= 1000:
            raise InputError(problem)
        log.warn(problem)
    return genes


def _usable_lengths(lengths: Array, log: Log) -> Array:
    """Return the lengths in kilobases, with the typical one where there is none."""
    if np.isnan(lengths).mean() > 0.7:
        raise InputError(
            "The cells hold full-length reads, as from Smart-seq2, but no gene lengths are known "
            "for their ids. Add a column 'length' to var, or give TPM."
        )
    log.warn(
        "The cells hold full-length reads, as from Smart-seq2, and were corrected for gene length. "
        "Reads do not measure RNA per cell, so the signature gives shares of RNA."
    )
    return np.nan_to_num(lengths, nan=np.nanmedian(lengths)) / 1000
