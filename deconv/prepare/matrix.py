"""A table seen as samples by genes, whichever way it is stored."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from deconv.io import Block, Labels, Table, read_table
from deconv.io.kinds import TableLike
from deconv.io.spool import Spool, stacked
from deconv.io.table import MAX_GENES, MAX_SAMPLES, Array, check_size
from deconv.messages import InputError, Log, progress_bar
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.genes.nomenclature import CERTAIN, nomenclature
from deconv.prepare.scan import EXAMINED_SAMPLES, SKETCHED, Extremes, Scan, Spread, spread

_MANY_ROWS = 100_000  # From here on it pays to count them before reading more.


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
        """Yield whole samples, some at a time."""
        return self._blocks(is_turned=self.genes_in_rows, most=64)

    def gene_blocks(self) -> Iterator[Array]:
        """Yield whole genes, as rows, some at a time."""
        return self._blocks(is_turned=not self.genes_in_rows, most=2000)

    def _blocks(self, is_turned: bool, most: int) -> Iterator[Array]:
        """Yield the table's rows, or else its columns, for which it is turned on disk."""
        if is_turned:
            return self.table.read_columns(most) or self._turned.side_by_side(most)
        return (values for _, values in self.table.read_blocks())

    @cached_property
    def _turned(self) -> Spool:
        spool = Spool()
        for _, values in self.table.read_blocks():
            spool.add(values.T)
        return spool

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

    def part(self, kept: np.ndarray, labels: Labels, of_genes: bool) -> Self:
        """Return the matrix with only some genes, or some samples. ``labels`` names them all."""
        table, lengths = self.table, None if labels.lengths is None else labels.lengths[kept]
        names, *others = ([ids[i] for i in kept] for ids in (labels.names, *labels.other_ids))
        labels, of_rows = Labels(names, tuple(others), lengths), of_genes == self.genes_in_rows

        def read_blocks() -> Iterator[Block]:
            start = 0
            for rows, values in table.read_blocks():
                span = slice(*np.searchsorted(kept, [start, start + len(values)]))
                if not of_rows:
                    yield Block(rows, values[:, kept])
                elif span.start < span.stop:
                    yield Block(labels.part(span), values[kept[span] - start])
                start += len(values)

        columns = table.columns if of_rows else labels
        cut = replace(table, columns=columns, read_blocks=read_blocks, read_columns=lambda _: None)
        return replace(self, table=cut)

    def scan(self, matcher: Matcher, progress: bool = False) -> Scan:
        """Read the table once, and keep only the rows that the signature may need."""
        columns, by_gene = self.table.columns, self.genes_in_rows
        hits = [] if by_gene else matcher.hits(columns)
        # One side's positions are known ahead, and the other's are chosen as they come.
        across = spread(np.arange(len(columns.names)), EXAMINED_SAMPLES if by_gene else SKETCHED)
        along = Spread(SKETCHED if by_gene else EXAMINED_SAMPLES)
        labels, kept, crossing, count = [], Spool(), [], 0
        with progress_bar("Reading", None, "gene" if by_gene else "sample", progress) as bar:
            for rows, values in self.table.read_blocks():
                if count <= _MANY_ROWS < count + len(values):
                    self.table.check_rows(
                        *((MAX_GENES, "genes") if by_gene else (MAX_SAMPLES, "samples"))
                    )
                if by_gene:
                    hits += (new := matcher.hits(rows, count))
                    kept.add(values[[hit.row - count for hit in new]].T)
                    crossing.append(values[:, across])
                    along.add(values[:, :SKETCHED])
                else:
                    kept.add(values.take([hit.row for hit in hits], axis=1))
                    crossing.append(values[: max(SKETCHED - count, 0), across])
                    along.add(values)
                labels.append(rows)
                count += len(values)
                bar.update(len(values))
        rows = Labels.concatenate(labels)
        values = stacked(kept.side_by_side()) if by_gene else kept.stacked()
        crossed, extremes = np.concatenate(crossing), Extremes.of(values)
        if by_gene:
            examined = np.ascontiguousarray(crossed.T)
            return Scan(
                rows, columns.names, hits, values, extremes, examined, across, along.values.T
            )
        return Scan(
            columns, rows.names, hits, values, extremes, along.values, along.positions, crossed
        )


def open_matrix(
    data: TableLike,
    known: Collection[str],
    log: Log,
    layer: str | None = None,
    quantity: str | None = None,
) -> Matrix:
    """Open a table, and find the side with the gene names. ``known`` names count as genes."""
    table = read_table(data, log, layer=layer, quantity=quantity, log_zeros=True)
    rows, columns = next(table.read_blocks()).rows.names, table.columns.names
    usual, other = (rows, columns) if table.genes_in_rows else (columns, rows)
    turned = _share_of_genes(other, known) > max(2 * _share_of_genes(usual, known), 0.25)
    if turned and data is table:  # `tl` gives a table, since its results must go to `obs`.
        raise InputError(
            f"{table.name} has its genes in obs, where the samples belong. Transpose it: adata.T."
        )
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
