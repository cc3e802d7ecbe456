"""Test a signature on mixtures of cells that it was not built from."""

import numpy as np
import pandas as pd
from scipy import sparse

from deconv.analysis.comparison import side_by_side
from deconv.engine.options import Options
from deconv.engine.planning import fit_methods
from deconv.io.kinds import CellsLike
from deconv.io.single_cells import SingleCells
from deconv.messages import InputError, Log, issue, listing
from deconv.reference.building.atlas import Atlas
from deconv.reference.building.single_cells import signature_of
from deconv.reference.catalogue import find_signature
from deconv.reference.signature import SignatureLike

_MIXTURES, _CELLS = 100, 500


def validate_signature(
    cells: CellsLike,
    groupby: str | None,
    signature: SignatureLike | None = None,
    *,
    donor: str | None = None,
    malignant: str | None = None,
    layer: str | None = None,
    use_raw: bool = False,
    gene_symbols: str | None = None,
    min_cells: int = 30,
    markers: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Score a signature on 100 pseudobulks of 500 cells each, in random shares.

    Parameters
    ----------
    cells, groupby, donor, malignant, layer, use_raw, gene_symbols
        As for `build_signature`.
    min_cells, markers, seed, progress
        Likewise.
    signature : str, path or Signature, optional
        One that was built from other cells. By default one is built from half of the donors, or
        from half of the cells, and the other half is mixed.

    Returns
    -------
    DataFrame
        ``rmse``, ``mae`` and ``r`` for each cell type, and for ``"(all)"`` of them pooled.
    """
    log = Log()
    source = SingleCells(cells, log, layer, use_raw, gene_symbols, progress)
    atlas = Atlas(source, groupby, donor, min_cells, log)
    labels, random = atlas.labels, np.random.default_rng(seed)
    if signature is None:
        is_held = _held_out(labels, random, log)
        name = "half of the cells"
        tested = signature_of(atlas, labels[~is_held], malignant, markers, name, seed, log)
        labels = labels[is_held]
    else:
        tested = find_signature(signature, log)
    if unknown := sorted(set(labels["type"]) - set(tested.cell_types)):
        problem = f"{tested.name} has no column for {listing(unknown)}"
        labels = labels[~labels["type"].isin(unknown)]
        if labels["type"].nunique() < 2:
            raise InputError(
                f"{problem}. Label the cells with its own {listing(tested.cell_types)}."
            )
        log.warn(f"{problem}, so those cells were not mixed.")

    draws = _draws(labels, source.matrix.shape[0], random)
    mixtures, totals = np.zeros((_MIXTURES, len(atlas.genes))), np.zeros(draws.shape[1])
    for span, block in atlas.blocks("Mixing"):
        mixtures += (draws[:, span] @ block).toarray()
        totals[span] = np.ravel(block.sum(axis=1))
    # One hash in common may be chance.
    if len(set(tested.about.get("cell_sketch", ())) & set(atlas.hashes(labels.index, totals))) > 2:
        raise InputError(
            f"{tested.name} was built from some of these cells, so they would flatter it. Give "
            "other cells, or leave out the signature to build from one half and test on the other."
        )

    names = [f"pseudobulk {i + 1}" for i in range(_MIXTURES)]
    weights = np.ones(len(totals)) if tested.rna_content else totals
    cells_of = {name: labels.index[labels["type"] == name].to_numpy() for name in tested.cell_types}
    truth = pd.DataFrame({k: draws[:, own] @ weights[own] for k, own in cells_of.items()}, names)
    truth = truth.div(truth.sum(axis=1), axis=0)
    mixture = pd.DataFrame(mixtures.T, atlas.genes, names)
    runs = fit_methods(mixture, tested, [Options(units="umi", progress=progress)])
    scores = side_by_side(runs, log, truth).scores
    issue(log.warnings)
    return scores.set_index("cell_type")[["rmse", "mae", "r"]]


def _held_out(labels: pd.DataFrame, random: np.random.Generator, log: Log) -> pd.Series:
    donors = random.permutation(labels["donor"].unique())
    if len(donors) > 1:
        return labels["donor"].isin(donors[: len(donors) // 2])
    log.warn("Both halves come from the same donors, which flatters the scores. See --donor.")
    shuffled = labels.sample(frac=1, random_state=random)
    return (shuffled.groupby("type").cumcount() % 2 == 1).sort_index()


def _draws(labels: pd.DataFrame, n_cells: int, random: np.random.Generator) -> sparse.csc_array:
    """Return how often each mixture holds each cell."""
    codes, types = pd.factorize(labels["type"])
    sizes = np.bincount(codes)
    drawn = [
        random.choice(labels.index, _CELLS, p=(shares / sizes)[codes])
        for shares in random.dirichlet(np.ones(len(types)), _MIXTURES)
    ]
    places = np.repeat(np.arange(_MIXTURES), _CELLS), np.concatenate(drawn)
    return sparse.csc_array((np.ones(_MIXTURES * _CELLS), places), shape=(_MIXTURES, n_cells))
