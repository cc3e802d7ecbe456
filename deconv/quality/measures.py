"""Measure each sample by itself, in linear values from before any correction for length."""

from functools import partial

import numpy as np
import pandas as pd

from deconv.io.table import Array, in_threads
from deconv.prepare.mixture import Mixture
from deconv.prepare.scan import Mask
from deconv.quality.genes import Genes

TOP_GENES = 20
# With fewer genes than these, a measure is missing.
_FOR_A_SHARE, _FOR_A_SLOPE, _FOR_BACKGROUND = 200, 1000, 50
_OF_ALL = ("genes_detected", "top_value", "top_genes_share", "steady_detected", "background")
MEASURES = (*_OF_ALL, "likeness", "steepness", "read_bias", "length_trend")


def measure(mixture: Mixture, threads: int) -> pd.DataFrame:
    """Return samples by `MEASURES`. docs/quality.md defines them."""
    genes, undo = Genes.of(mixture), mixture.units.scale.undo
    blocks = mixture.matrix.sample_blocks()
    parts = list(in_threads(lambda block: _measured(undo(block), genes), blocks, threads))
    # How the samples fall into blocks moves the last digits.
    return pd.DataFrame(np.vstack(parts).round(6), mixture.expression.index, list(MEASURES))


def _measured(values: Array, genes: Genes) -> Array:
    coding, steady = values.take(genes.coding, axis=1), genes.steady_levels(values)
    # Whatever was added before a logarithm, the genes without reads share the lowest value.
    lowest = np.fmin.reduce(coding, axis=1, keepdims=True)
    floor = np.where(np.sum(coding == lowest, axis=1, keepdims=True) > 2, lowest, 0).clip(0)
    coding -= floor
    steady -= floor * np.diff(genes.starts, append=len(genes.steady))
    detected, is_seen = np.sum(coding > 0, axis=1), steady > 1e-9 * floor
    background = _background(values.take(genes.silent, axis=1) - floor, coding)

    coding = np.fmax(coding, 0, out=coding)
    totals, first = coding.sum(axis=1), max(coding.shape[1] - TOP_GENES, 0)
    coding.partition(first, axis=1)
    top = np.sort(coding[:, first:], axis=1)
    third = top[:, -min(3, top.shape[1])] + floor[:, 0]  # A stray row or two cannot move it.

    listed = np.sum(~np.isnan(steady), axis=1)
    logs = np.log2(np.where(is_seen, steady, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(listed >= _FOR_A_SHARE, is_seen.sum(axis=1) / listed, np.nan)
        level = np.where(share > 0, 2 ** (logs.sum(axis=1) / is_seen.sum(axis=1)), np.nan)
        measures = [detected, third, top.sum(axis=1) / totals, share, background / level]
        return np.column_stack(measures + _fits(logs, is_seen, genes.known))


def _background(silent: Array, coding: Array) -> Array:
    """Return the silent genes' lower quartile, or, if they were filtered out, a low end of all."""
    listed, low = np.sum(~np.isnan(silent), axis=1), np.zeros(len(silent))
    enough, rank = listed >= _FOR_BACKGROUND, coding.shape[1] // 200
    low[enough] = np.sort(silent[enough], axis=1)[np.arange(enough.sum()), listed[enough] // 4]
    low[~enough] = np.partition(coding[~enough], rank, axis=1)[:, rank]
    return np.asarray(low.clip(0))


def _fits(logs: Array, is_seen: Mask, known: dict[str, Array]) -> list[Array]:
    """Fit the steady genes that were seen: the likeness, steepness, read bias and length trend."""
    weights, count = is_seen.astype(float), is_seen.sum(axis=1)

    def mean(samples: Array, term: Array) -> Array:
        # `@` would wake BLAS's threads, whose waiting costs more than these sums.
        return np.asarray(np.einsum("sg,g->s", samples, term) / count)

    logs = (logs - logs.sum(axis=1, keepdims=True) / count[:, None]) * weights
    means = {name: mean(weights, term) for name, term in known.items()}
    own = {name: mean(logs, term) for name, term in known.items()}  # Covariances with the sample.

    def between(one: str, other: str) -> Array:
        return mean(weights, known[one] * known[other]) - means[one] * means[other]

    # The weights ignore the ways in which tissues and protocols differ.
    a, b = between("level_weight", "level"), between("level_weight", "excess_in_reads")
    c, d = between("excess_weight", "level"), between("excess_weight", "excess_in_reads")
    steepness = (d * own["level_weight"] - b * own["excess_weight"]) / (a * d - b * c)
    excess = (a * own["excess_weight"] - c * own["level_weight"]) / (a * d - b * c)
    # Pipelines divide by different lengths. One division too many makes values fall with both.
    slopes = [(own[x] - between("level", x)) / between(x, x) for x in ("exons", "transcript")]
    of_tpm, excess_of = between("level", "level"), partial(between, "excess_in_reads")
    of_reads = of_tpm + 2 * excess_of("level") + excess_of("excess_in_reads")
    likeness = np.maximum(
        own["level"] / np.sqrt(of_tpm), (own["level"] + own["excess_in_reads"]) / np.sqrt(of_reads)
    ) / np.sqrt(np.einsum("ij,ij->i", logs, logs) / count)
    fits = [steepness, excess / steepness, np.maximum(*slopes)]
    return [
        np.where(count >= _FOR_A_SHARE, np.nan_to_num(likeness, posinf=0, neginf=0), np.nan),
        *(np.where((count >= _FOR_A_SLOPE) & np.isfinite(fit), fit, np.nan) for fit in fits),
    ]
