"""Several tables, joined by gene."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from deconv.io import Block, Labels, Table
from deconv.io.kinds import MixtureLike, TableLike
from deconv.io.table import MAX_GENES, check_size
from deconv.messages import InputError, Log, counted, listing
from deconv.prepare.matrix import Matrix, open_matrix


def sources_of(data: MixtureLike) -> list[TableLike]:
    """List the tables of a mixture: one, a list, or a mapping from samples' names."""
    if isinstance(data, Mapping):
        return list(data.values())
    return [data] if isinstance(data, str) or not isinstance(data, Sequence) else list(data)


def open_joined(
    data: MixtureLike,
    known: Collection[str],
    log: Log,
    layer: str | None = None,
    quantity: str | None = None,
) -> Matrix:
    """Open one table, or several: each is read once and parked on disk."""
    sources, given_names = sources_of(data), list(data) if isinstance(data, Mapping) else []
    if not sources:
        raise InputError("The list of mixtures is empty.")
    if len(sources) == 1 and not given_names:
        return open_matrix(sources[0], known, log, layer, quantity)
    parked = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the table)
    places: dict[tuple[Any, ...], int] = {}
    lengths: dict[int, float] = {}
    parts: list[tuple[Labels, np.ndarray]] = []
    units, previous, own = {}, None, Log()
    for number, source in enumerate(sources):
        matrix = open_matrix(source, known, own, layer, quantity)
        genes, samples, values = matrix.whole()
        if given_names and len(samples) > 1:
            raise InputError(
                f"{matrix.table.name} is given as the sample {given_names[number]!r}, but holds "
                f"{listing(samples)}. Give matrices with --mixture, or as a list."
            )
        samples = [str(given_names[number])] if given_names else samples
        if genes[:2] != previous:
            previous, seen, found = genes[:2], Counter[tuple[str, ...]](), []
            for ids in zip(genes.names, *genes.other_ids):
                seen[ids] += 1
                found.append(places.setdefault((seen[ids], *ids), len(places)))
            positions = np.array(found)
            check_size("The joined mixture", len(places), MAX_GENES, "genes")
        if genes.lengths is not None:
            known = genes.lengths > 0
            own_lengths = genes.lengths[known]
            kept = list(map(lengths.setdefault, positions[known].tolist(), own_lengths.tolist()))
            if quantity == "counts" and not np.array_equal(kept, own_lengths):
                # Effective lengths differ from file to file, and only one can be kept.
                values = values.copy()
                values[:, known] *= kept / own_lengths
        np.save(parked, values)
        parts.append((Labels(samples), positions))
        units[matrix.table.units] = matrix.table.name
    if len(units.keys() - {None}) > 1:
        raise InputError(
            f"The files are in different units ({listing(units.values())} have "
            f"{listing(units)}). Run each kind by itself."
        )
    # A thousand files of one kind would say the same thing a thousand times.
    log.take({note.partition(": ")[2] or note: note for note in own.notes}.values(), own.warnings)
    if any(len(positions) < len(places) for _, positions in parts):
        log.warn("The files do not list the same genes. A sample is fitted on those that it has.")

    def read_blocks() -> Iterator[Block]:
        parked.seek(0)
        for samples, positions in parts:
            values = np.full((len(samples.names), len(places)), np.nan)
            values[:, positions] = np.load(parked)
            yield Block(samples, values)

    depth = max(map(len, places))
    names, *other_ids = (
        [key[j] if j < len(key) else "" for key in places] for j in range(1, depth)
    )
    all_lengths = (
        np.array([lengths.get(i, np.nan) for i in range(len(places))]) if lengths else None
    )
    genes = Labels(names, tuple(other_ids), all_lengths)
    shared = next(iter(units)) if len(units) == 1 else None
    name = f"The mixture of {counted(len(sources), 'file')}"
    count = sum(len(samples.names) for samples, _ in parts)
    return Matrix(Table(name, genes, read_blocks, lambda _: count, False, shared), False, names)
