"""Build a signature from annotated single cells."""

import zlib

import numpy as np
import pandas as pd

from deconv.io.containers.atlas import SingleCells
from deconv.io.kinds import CellsLike
from deconv.io.table import Array, check_size
from deconv.messages import InputError, Log, issue, listing
from deconv.reference.building.markers import COMPARED, MEMBER, choose_markers
from deconv.reference.signature import MAX_CELL_TYPES, Signature

_PARTS, _LEAST_DONORS, _LEAST_PER_DONOR = 5, 3, 10
_LEAST_DETECTED = 0.1
_FLOOR = 200.0  # Per million: about ten counts in 30 cells. Lower levels are mostly chance.
_SKETCH = 64
# These follow the protocol and the cells' health more than their type.
_TECHNICAL = r"MT-.*|RP[LS]P?\d+[AXYL]?\d?|RPSA|MALAT1|NEAT1|"


def build_signature(
    cells: CellsLike,
    groupby: str,
    *,
    donor: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    gene_symbols: str | None = None,
    min_cells: int = 30,
    markers: int | None = None,
    name: str = "custom",
    seed: int = 0,
    progress: bool = True,
) -> Signature:
    """Build a signature, with RNA contents, from annotated single cells.

    Parameters
    ----------
    cells : AnnData or path
        Raw UMI counts, cells by genes. The matrix is read in blocks and never made dense.
    groupby : str
        The column of ``obs`` with the cell types.
    donor : str, optional
        The column of ``obs`` with the donors, who then weigh equally and are the replicates.
    layer, use_raw, gene_symbols
        As for `deconv.tl.deconvolve`.
    min_cells : int
        Types with fewer cells are named and left out.
    markers : int, optional
        The most genes per type. By default the number from 50 to 150 that gives the lowest
        condition number.
    name : str
        What summaries will call it.
    seed : int
        For dealing cells into replicates, where there are too few donors.
    progress : bool
        Show a progress bar on standard error when the work is long.

    Returns
    -------
    Signature
        In transcripts per million, so it can be used with ``other=True``.
    """
    source, log = SingleCells(cells, layer, use_raw, gene_symbols, progress), Log()
    labels = cell_labels(source, groupby, donor, min_cells, log)
    signature = signature_of(source, labels, markers, name, seed, log)
    issue(log.warnings)
    return signature


def cell_labels(
    source: SingleCells, groupby: str, donor: str | None, min_cells: int, log: Log
) -> pd.DataFrame:
    """Return the type and donor of each cell that is to be used, indexed by its position."""
    labels = pd.DataFrame({"type": source.labels(groupby, "--groupby"), "donor": ""})
    if donor is not None:
        labels["donor"] = source.labels(donor, "--donor")
    if unlabelled := (labels["type"] == "").sum():
        log.warn(f"{unlabelled:,} cells have no {groupby!r}, and were left out.")
    sizes = labels["type"].value_counts().drop("", errors="ignore")
    check_size(f"The column {groupby!r}", len(sizes), MAX_CELL_TYPES, "cell types")
    rare = sizes.index[sizes < min_cells]
    problem = f"{listing(rare, 25)} have fewer than {min_cells} cells"
    if len(sizes) - len(rare) < 2:
        detail = f" {problem}: lower --min-cells, or merge them." if len(rare) else ""
        raise InputError(f"A signature needs two cell types or more in {groupby!r}.{detail}")
    if len(rare):
        log.warn(f"{problem}, and were left out. Their RNA will pass for that of other types.")
    return labels[labels["type"].isin(sizes.index.difference(rare))]


def signature_of(
    source: SingleCells, labels: pd.DataFrame, size: int | None, name: str, seed: int, log: Log
) -> Signature:
    """Build from the labelled cells alone."""
    grouped = _dealt(labels, seed).groupby(["type", "donor", "part"])
    sizes = grouped.size()
    sums, detected, totals = _aggregate(source, grouped.ngroup(), len(sizes))
    sums, detected = (
        pd.DataFrame(table, sizes.index, source.genes).T for table in (sums, detected)
    )
    depths = sums.sum()
    if (depths == 0).any():
        empty = depths.index[depths == 0].unique("type")
        raise InputError(f"Many cells of {listing(empty)} have no counts. Filter those out first.")
    # A donor's parts share one divisor, so that their mean is the profile of the cells pooled.
    shared_depths = depths.groupby(["type", "donor"]).transform("mean")
    replicates = (1e6 * sums / shared_depths).groupby(level=0).max()
    replicates = replicates[~replicates.index.str.fullmatch(_TECHNICAL, case=False)]

    cells, types = sizes.groupby("type").sum(), sizes.index.get_level_values("type")
    share_detected = detected.groupby(level=0).max().T.groupby("type").sum().T / cells
    eligible = share_detected.loc[replicates.index] >= _LEAST_DETECTED
    is_member = cells.index.to_numpy()[:, None] == types.to_numpy()
    roles = pd.DataFrame(np.where(is_member, MEMBER, COMPARED), cells.index)
    profiles, facts = choose_markers(
        replicates, roles, log, size, average=np.mean, floor=_FLOOR, eligible=eligible
    )

    about = {
        "description": f"{len(cells)} cell types, from {cells.sum():,} single cells",
        "cells": cells.to_dict(),
        **facts,
        "notes": log.notes,
        "cell_sketch": np.unique(cell_hashes(source, labels, totals))[:_SKETCH].tolist(),
    }
    rna_content = None
    if totals[labels.index].std() > 0.05 * totals[labels.index].mean():
        rna_content = _rna_content(depths, sizes)
        about["rna_content"] = "Mean counts per cell, compared within donors."
    else:
        log.warn(
            "The cells were normalized, so their RNA contents are lost and the signature gives "
            "shares of RNA. For shares of cells, build it from raw counts."
        )
    return Signature(profiles, name, "tpm", rna_content, about=about)


def cell_hashes(source: SingleCells, labels: pd.DataFrame, totals: Array) -> list[int]:
    """Identify cells by name and depth, since barcodes alone repeat between experiments."""
    cells = zip(source.adata.obs_names[labels.index], totals[labels.index])
    return [zlib.crc32(f"{name} {total:.0f}".encode()) for name, total in cells]


def _dealt(labels: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Make replicates: donors if a type has enough, or else equal random parts of each donor."""
    labels = labels.sample(frac=1, random_state=np.random.default_rng(seed))
    own = labels.groupby(["type", "donor"])["type"].transform("size")
    enough = own >= _LEAST_PER_DONOR
    # A few stray cells are not a donor's profile. They are pooled, or dropped if still too few.
    labels = labels.assign(donor=labels["donor"].where(enough, ""))
    own = labels.groupby(["type", "donor"])["type"].transform("size")
    labels = labels[(own >= _LEAST_PER_DONOR) | ~enough.groupby(labels["type"]).transform("any")]
    has_donors = labels.groupby("type")["donor"].transform("nunique") >= _LEAST_DONORS
    parts = labels.groupby(["type", "donor"]).cumcount() % _PARTS
    return labels.assign(part=parts.where(~has_donors, 0))


def _aggregate(source: SingleCells, groups: pd.Series, n_groups: int) -> tuple[Array, Array, Array]:
    """Return each group's sums and numbers of cells that have a gene, and each cell's total."""
    import scanpy as sc

    codes = groups.reindex(range(source.matrix.shape[0]), fill_value=n_groups).to_numpy()
    sums, detected = np.zeros((2, n_groups + 1, len(source.genes)))
    totals = np.zeros(len(codes))
    for span, block in source.blocks("Adding up"):
        totals[span] = np.ravel(block.sum(axis=1))
        adata = sc.AnnData(block)
        adata.obs["group"] = pd.Categorical(codes[span])
        found = sc.get.aggregate(adata, "group", ["sum", "count_nonzero"])
        rows = found.obs["group"].to_numpy(int)
        sums[rows] += found.layers["sum"]
        detected[rows] += found.layers["count_nonzero"]
    return sums[:-1], detected[:-1], totals


def _rna_content(depths: pd.Series, sizes: pd.Series) -> dict[str, float]:
    """Fit log depth as type plus donor, since each donor was sequenced to a depth of its own."""
    depths, sizes = (table.groupby(["type", "donor"]).sum() for table in (depths, sizes))
    types, donors = (pd.get_dummies(sizes.index.get_level_values(i), dtype=float) for i in (0, 1))
    weights = np.sqrt(sizes.to_numpy())
    # A slight pull to zero settles the donors that share no type with the others.
    pull = 1e-3 * np.eye(donors.shape[1], types.shape[1] + donors.shape[1], types.shape[1])
    design = np.vstack([np.hstack([types, donors]) * weights[:, None], pull])
    target = np.append(np.log(depths / sizes) * weights, np.zeros(len(pull)))
    effects = np.linalg.lstsq(design, target, rcond=None)[0]
    return dict(zip(types, np.exp(effects)))
