"""A table seen as samples by genes, whichever way it is stored."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deconv.io import Labels, Table, read_table
from deconv.io.kinds import TableLike
from deconv.io.table import MAX_GENES, MAX_SAMPLES, Array, check_size
from deconv.messages import Log, progress_bar
from deconv.prepare.genes.matching import Hit, Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, nomenclature

FIRST_SAMPLES = 12
_MANY_ROWS = 100_000  # From here on it pays to count them before reading more.


class Scan(NamedTuple):
    """What one pass over a matrix keeps."""

    genes: Labels
    samples: list[str]
    hits: list[Hit]
    values: Array  # Samples by hits.
    first: Array  # The first few samples, with all their genes: evidence on the units.


@dataclass(frozen=True)
class Matrix:
    """A table, and which side of it the genes are on. Make one with `open_matrix`."""

    table: Table
    genes_in_rows: bool
    some_genes: list[str]

    def tiles(self) -> Iterator[tuple[slice, slice, Array]]:
        """Yield spans of samples and of genes, with their values, until all are covered."""
        start = 0
        for _, values in self.table.read_blocks():
            span, start = slice(start, start + len(values)), start + len(values)
            yield (
                (slice(None), span, values.T) if self.genes_in_rows else (span, slice(None), values)
            )

    def sample_blocks(self) -> Iterator[Array]:
        """Yield whole samples. A table that is stored by gene must be held in memory for this."""
        if self.genes_in_rows:
            values = self.table.whole().values.T
            yield from (values[start : start + 64] for start in range(0, len(values), 64))
        else:
            yield from (values for _, values in self.table.read_blocks())

    def check_samples(self, limit: int, what: str) -> None:
        """Refuse too many samples, before reading them."""
        if self.genes_in_rows:
            check_size(self.table.name, len(self.table.columns.names), limit, what)
        else:
            self.table.check_rows(limit, what)

    def whole(self) -> tuple[Labels, list[str], Array]:
        """Return the genes, the samples and all the values, samples by genes."""
        rows, values = self.table.whole()
        if self.genes_in_rows:
            return rows, self.table.columns.names, values.T
        return self.table.columns, rows.names, values

    def scan(self, matcher: Matcher, progress: bool = False) -> Scan:
        """Read the table once, and keep only the rows that the signature may need."""
        columns, by_gene = self.table.columns, self.genes_in_rows
        hits = [] if by_gene else matcher.hits(columns)
        labels, kept, first, count = [], [], [], 0
        with progress_bar("Reading", None, "gene" if by_gene else "sample", progress) as bar:
            for rows, values in self.table.read_blocks():
                if count <= _MANY_ROWS < count + len(values):
                    self.table.check_rows(
                        *((MAX_GENES, "genes") if by_gene else (MAX_SAMPLES, "samples"))
                    )
                if by_gene:
                    hits += (new := matcher.hits(rows, count))
                    kept.append(values[[hit.row - count for hit in new]].T)
                    first.append(values[:, :FIRST_SAMPLES].T.copy())
                else:
                    kept.append(values.take([hit.row for hit in hits], axis=1))
                    first.append(values[: max(FIRST_SAMPLES - count, 0)].copy())
                labels.append(rows)
                count += len(values)
                bar.update(len(values))
        rows = Labels.concatenate(labels)
        genes, samples = (rows, columns) if by_gene else (columns, rows)
        values, first_values = (np.concatenate(parts, int(by_gene)) for parts in (kept, first))
        return Scan(genes, samples.names, hits, values, first_values)


def open_matrix(
    data: TableLike, known: Collection[str], log: Log, layer: str | None = None
) -> Matrix:
    """Open a table, and find the side with the gene names. ``known`` names count as genes."""
    table = read_table(data, log, layer=layer)
    rows, columns = next(table.read_blocks()).rows.names, table.columns.names
    usual, other = (rows, columns) if table.genes_in_rows else (columns, rows)
    turned = _share_of_genes(other, known) > max(2 * _share_of_genes(usual, known), 0.25)
    if turned:
        log.note(f"{table.name}: rows and columns were swapped, going by where the gene names are.")
    genes_in_rows = table.genes_in_rows != turned
    if not genes_in_rows:
        check_size(table.name, len(columns), MAX_GENES, "genes")
    return Matrix(table, genes_in_rows, other if turned else usual)


def _share_of_genes(names: Sequence[str], known: Collection[str]) -> float:
    some = names[:: len(names) // 500 + 1]
    identify = nomenclature("human").identify

    def is_gene(name: str) -> bool:
        # Samples are often called 1, 2, 3 or C1, C2, C3, and so are genes.
        sure = len(name) > 3 and identify(name).rank == CERTAIN
        return sure or name in known or name.startswith("ENS") or name.endswith("_at")

    return sum(map(is_gene, some)) / len(some) if len(some) > 2 else 0.0
