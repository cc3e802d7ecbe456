"""Build a signature from annotated single cells."""

import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from deconv.io.kinds import CellsLike
from deconv.io.single_cells import SingleCells
from deconv.io.table import Array
from deconv.messages import InputError, Log, issue, listing
from deconv.reference.building.atlas import Atlas
from deconv.reference.building.cell_markers import choose_cell_markers, weak_markers
from deconv.reference.protocol import known_factors
from deconv.reference.signature import Signature

_PARTS, _LEAST_DONORS, _LEAST_PER_DONOR = 5, 3, 10
_SKETCH = 64
_WIDEST_CONTENTS = 50  # A platelet and a plasma cell are about 10 times apart.
# These follow the protocol and the cells' health more than their type.
_TECHNICAL = r"MT-.*|RP[LS]P?\d+[AXYL]?\d?|RPSA|MALAT1|NEAT1|"
_CANCER = re.compile(
    r"cancer(?!.assoc)|(?<!non.)malignant|neoplastic|tumou?r(?!.(assoc|infilt))", re.I
)


def build_signature(
    cells: CellsLike,
    groupby: str | None,
    *,
    donor: str | None = None,
    malignant: str | None = None,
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
        Raw counts, cells by genes, which are read in blocks and never made dense. Or CIBERSORTx's
        reference: a table of genes by cells, with the types in its header.
    groupby : str or None
        The column of ``obs`` with the cell types. None for a table.
    donor : str, optional
        The column of ``obs`` with the donors, who then weigh equally and are the replicates.
    malignant : str, optional
        The label of the cancer cells. A patient's differ from these, so they are measured as what
        the other types leave unexplained, and not by markers.
    layer, use_raw, gene_symbols
        As for `deconv.tl.deconvolve`.
    min_cells : int
        Types with fewer cells are named and left out.
    markers : int, optional
        The most genes per type. By default 300.
    name : str
        What summaries will call it.
    seed : int
        For dealing cells into replicates, where there are too few donors.
    progress : bool
        Show a progress bar on standard error when the work is long.

    Returns
    -------
    Signature
    """
    log = Log()
    source = SingleCells(cells, log, layer, use_raw, gene_symbols, progress)
    atlas = Atlas(source, groupby, donor, min_cells, log)
    signature = signature_of(atlas, atlas.labels, malignant, markers, name, seed, log)
    if malignant is None and (likely := list(filter(_CANCER.search, signature.cell_types))):
        log.warn(
            f"If {listing(likely)} are cancer cells, give them one label and name it with "
            "--malignant. Otherwise another patient's cancer cells will pass for other types."
        )
    issue(log.warnings)
    return signature


def signature_of(
    atlas: Atlas,
    labels: pd.DataFrame,
    malignant: str | None,
    size: int | None,
    name: str,
    seed: int,
    log: Log,
) -> Signature:
    """Build from some of an atlas's cells."""
    malignant = _malignant_label(malignant, sorted(labels["type"].unique()))
    grouped = _dealt(labels, seed).groupby(["type", "donor", "part"])
    sizes = grouped.size()
    sums, detected, totals = _aggregate(atlas, grouped.ngroup(), sizes.index)
    depths = sums.sum()
    if (depths == 0).any():
        empty = depths.index[depths == 0].unique("type")
        raise InputError(f"Many cells of {listing(empty)} have no counts. Filter those out first.")
    if atlas.is_cut and atlas.values.are_normalized:
        depths = sizes * depths.sum() / sizes.sum()  # The totals were equal before the cut.
    # A donor's parts share one divisor, so that their mean is the profile of the cells pooled.
    replicates = 1e6 * sums / depths.groupby(["type", "donor"]).transform("mean")
    step = _one_count(replicates, detected)
    usable = ~atlas.symbols.str.fullmatch(_TECHNICAL, case=False) & (atlas.genes != "")
    replicates = replicates[usable].groupby(level=0).max()
    profiles, counts = choose_cell_markers(replicates, step, size, malignant, log)

    cells = sizes.groupby("type").sum()
    about = {
        "description": f"{len(cells)} cell types, from {cells.sum():,} single cells",
        "cells": cells.to_dict(),
        "markers": counts,
        "condition_number": min(float(np.linalg.cond(profiles)), 1e300),
        "notes": log.notes,
        "cell_sketch": np.unique(atlas.hashes(labels.index, totals))[:_SKETCH].tolist(),
    }
    if malignant is not None:
        about["malignant"] = malignant
    rna_content = _rna_content(labels, totals, log) if atlas.has_depths else None
    if rna_content:
        about["rna_content"] = "Mean counts per cell, compared within donors."
    units, factors = "linear" if atlas.is_cut else "tpm", _bulk_factors(atlas, profiles.index)
    lists = {"weak_markers": weak_markers(profiles)}
    return Signature(profiles, name, units, rna_content, None, lists, about, factors)


def _malignant_label(given: str | None, types: list[str]) -> str | None:
    if given is None:
        return None
    if (label := " ".join(str(given).split())) not in types:
        raise InputError(f"--malignant must be one of {listing(types, 40)}, not {given!r}.")
    return label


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


def _aggregate(
    atlas: Atlas, groups: pd.Series, names: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Return each group's sums and numbers of cells that have a gene, and each cell's total."""
    totals = np.zeros(atlas.source.matrix.shape[0])
    places = groups.to_numpy(), groups.index.to_numpy()
    members = sparse.csc_array((np.ones(len(groups)), places), shape=(len(names), len(totals)))
    sums, detected = np.zeros((2, len(names), len(atlas.genes)))
    for span, block in atlas.blocks("Adding up"):
        totals[span], own = np.ravel(block.sum(axis=1)), members[:, span].tocsr()
        sums += (own @ block).toarray()
        block.data[:] = 1
        detected += (own @ block).toarray()
    by_gene = [pd.DataFrame(table, names, atlas.genes).T for table in (sums, detected)]
    return by_gene[0], by_gene[1], totals


def _one_count(replicates: pd.DataFrame, detected: pd.DataFrame) -> pd.Series:
    """Return what one count adds to each type's profile: a faint gene has one a cell at most."""
    cells = detected.T.groupby("type").sum().T
    per_cell = replicates.T.groupby("type").mean().T / cells.where(cells > 0)
    return per_cell.median()


def _rna_content(labels: pd.DataFrame, totals: Array, log: Log) -> dict[str, float] | None:
    """Fit log depth as type plus batch, since each batch was sequenced to a depth of its own."""
    batch = labels["protocol"] + labels["batch"] + labels["donor"]
    cells = labels.assign(batch=batch, depth=totals[labels.index])
    groups = cells.groupby(["type", "batch"])["depth"].agg(["mean", "size"]).query("mean > 0")
    types, batches = (pd.get_dummies(groups.index.get_level_values(i), dtype=float) for i in (0, 1))
    design, weights = np.hstack([types, batches]), np.sqrt(groups["size"].to_numpy())
    effects = np.linalg.lstsq(design * weights[:, None], np.log(groups["mean"]) * weights, None)[0]
    contents = pd.Series(np.exp(effects[: types.shape[1]]), types.columns)
    contents *= groups["mean"].mean() / contents.mean()

    parts = connected_components(sparse.csr_array(design.T @ design))[1][: len(contents)]
    if len(apart := contents.index[parts != np.bincount(parts).argmax()]):
        reason = f"{listing(apart, 25)} share no donor, batch and protocol with the other types"
    elif contents.max() > _WIDEST_CONTENTS * contents.min():
        reason = (
            f"{contents.idxmax()!r} have {contents.max() / contents.min():.0f} times the counts of "
            f"{contents.idxmin()!r}, as if they came from another protocol"
        )
    else:
        sizes = ", ".join(f"{k} {size:.1f}" for k, size in (contents / contents.median()).items())
        log.note(f"RNA per cell, relative to the median type: {sizes}.")
        return contents.to_dict()
    log.warn(
        f"The depths are not comparable: {reason}. So the signature has no RNA contents, and gives "
        "shares of RNA. A run takes yours with --rna-content FILE."
    )
    return None


def _bulk_factors(atlas: Atlas, genes: pd.Index) -> dict[str, float]:
    """Return the factors, which were measured for UMI counts of human genes."""
    if atlas.species != "human" or not atlas.values.are_umis:
        return {}
    return known_factors(pd.Series(atlas.symbols, atlas.genes).groupby(level=0).first()[genes])
