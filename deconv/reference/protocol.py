"""Bring a signature from single cells, and the samples, to one protocol."""

from dataclasses import replace
from importlib.resources import as_file, files

import numpy as np
import pandas as pd

from deconv.io.spool import spans, stacked
from deconv.io.table import Array, Labels
from deconv.messages import InputError, Log, listing
from deconv.methods.base import mix
from deconv.methods.relative import log_errors, rough_fit
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.genes.nomenclature import nomenclature, species_of
from deconv.prepare.mixture import Mixture
from deconv.reference.signature import Signature

NOTE = "Protocol: "
# A sample's log errors rise with the log factors: by 0 or less in sums of cells, and by 0.1 to 0.6
# in RNA-seq. Between these two slopes, it gets from none of the factors to all.
_SLOPES = (0.02, 0.1)
_LEAST_GENES = 30


def known_factors(symbols: pd.Series) -> dict[str, float]:
    """Look up the bulk factors of genes, given as a series from their names to human symbols."""
    with as_file(files(__package__) / "data/bulk_factors.tsv.gz") as path:
        known = pd.read_csv(path, sep="\t", index_col=0, keep_default_na=False)["log2_factor"]
    return (2 ** symbols.map(known)).dropna().round(3).to_dict()


def in_one_protocol(
    signature: Signature, mixture: Mixture, is_bulk: bool, log: Log
) -> tuple[Signature, Mixture]:
    """Put the profiles on the scale of bulk RNA, and with them any samples that are not on it.

    Unless all are known to be bulk, each sample is judged alone. The signature comes back without
    the factors that were spent.
    """
    if signature.bulk_factors is None or mixture.units.quantity.name == "umi":
        return signature, mixture
    expression = mixture.expression
    factors = np.log([signature.bulk_factors.get(gene, 1.0) for gene in expression])
    if np.count_nonzero(factors) < _LEAST_GENES:
        log.note(f"{NOTE}the single cells were not corrected for their difference from bulk RNA.")
        return signature, mixture

    shown = np.ones(len(expression)) if is_bulk else _shown(mixture, factors)
    spared = expression.index[shown < 0.5]
    log.note(
        f"{NOTE}the single cells were corrected gene by gene for their difference from bulk RNA"
        + (f", but not for {listing(spared)}, which do not show it." if len(spared) else ".")
    )
    if (shown < 1).any():
        Y = expression.to_numpy()
        Y = stacked(Y[some] * np.exp(np.outer(1 - shown[some], factors)) for some in spans(Y))
        expression = pd.DataFrame(Y, expression.index, expression.columns, copy=False)
    profiles = mixture.profiles.mul(np.exp(factors), axis=0)
    corrected = mixture._replace(expression=expression, profiles=profiles)
    return replace(signature, bulk_factors={}), corrected


def check_remainder(signature: Signature, mixture: Mixture, is_umi: bool, log: Log) -> None:
    """Refuse to measure what single cells leave unexplained of bulk RNA."""
    is_from_cells = signature.bulk_factors is not None or "cells" in signature.about
    if not is_from_cells or is_umi:
        return
    problem = (
        f"{signature.name} is from single cells, whose scale is not that of bulk RNA. In bulk "
        "samples, --other and --purity would find a remainder where there is none"
    )
    # Format version 1 allowed it, and is refused only where the result is known to be wrong.
    if signature.bulk_factors is None and not _is_evidently_bulk(mixture):
        log.warn(f"{problem}: do not read it as tumour purity.")
        return
    label = signature.about.get("malignant")
    remedy = (
        f"Its cancer cells are {label!r}: leave out --other, and give any --purity with "
        f"--tumour-type {label!r}."
        if label
        else "For shares of the whole tumour, use --tumour with a signature of leukocytes, or "
        "build one from a tumour's cells with --malignant."
    )
    raise InputError(f"{problem}. {remedy} If the samples are sums of cells, pass --units umi.")


def _is_evidently_bulk(mixture: Mixture) -> bool:
    genes = mixture.profiles.index
    if species_of(list(genes)) != "human":
        return False
    known = known_factors(genes.to_series().map(lambda g: nomenclature("human").identify(g).key))
    factors = np.log([known.get(gene, 1.0) for gene in genes])
    return len(known) >= _LEAST_GENES and bool(np.median(_shown(mixture, factors)) == 1)


def _shown(mixture: Mixture, factors: Array) -> Array:
    """Return how far each sample shows the log factors, from 0 to 1."""
    if mixture.units.is_array:
        return np.ones(len(mixture.expression))
    genes = Labels(list(mixture.profiles.index))
    # With the lengths in the regression, a wrong correction for them does not pass for the factors.
    lengths = pd.Series(np.log(Matcher([], "human", None).bundled_lengths(genes)))
    traits = np.column_stack([factors, (lengths - lengths.mean()).fillna(0), np.ones(len(factors))])
    X, Y = mixture.profiles.to_numpy(), mixture.expression.to_numpy()
    slopes = np.concatenate([_slopes(X, Y[some], traits)[:, 0] for some in spans(Y)])
    return np.interp(slopes, _SLOPES, (0, 1))


def _slopes(X: Array, Y: Array, traits: Array) -> Array:
    """Regress each sample's log errors on the genes' traits."""
    errors, present = np.nan_to_num(log_errors(Y, mix(rough_fit(X, Y), X))), ~np.isnan(Y)
    # The ridge keeps a sample with next to no values at no slope.
    gram = np.einsum("sg,gi,gj->sij", present, traits, traits) + np.eye(traits.shape[1])
    return np.asarray(np.linalg.solve(gram, mix(errors, traits.T)[..., None])[..., 0])
