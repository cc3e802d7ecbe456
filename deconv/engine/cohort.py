"""The two steps that fit something to the cohort as a whole."""

from dataclasses import replace

import numpy as np

from deconv.messages import InputError
from deconv.methods.base import log_level, mix
from deconv.methods.runner import Runner
from deconv.solver.linalg import Array

LEAST_COHORT = 8
_AT_ONCE = 2000


def null_correlations(runner: Runner, Y: Array, draws: int) -> Array:
    """Return the sorted fits, as correlations, of samples drawn at random from all the values."""
    random, runner = np.random.default_rng(runner.seed), replace(runner, bootstrap=0)
    pool = Y.ravel() if not np.isnan(Y).any() else Y[~np.isnan(Y)]
    size, null = min(Y.shape[1], len(pool)), []
    for start in range(0, draws, _AT_ONCE):
        fakes = np.full((min(_AT_ONCE, draws - start), Y.shape[1]), np.nan)
        for fake in fakes:
            fake[:size] = random.choice(pool, size, replace=False)
        null.append(runner.run(fakes, what="Permuting").diagnostics["r"])
    return np.sort(np.nan_to_num(np.concatenate(null)))  # No fit at all is no correlation.


def p_values(r: Array, null: Array) -> Array:
    """Return the chance that random values fit as well, which is never exactly zero."""
    exceedances = len(null) - np.searchsorted(null, r)
    return np.where(np.isnan(r), np.nan, (1 + exceedances) / (1 + len(null)))


def gene_bias(runner: Runner, Y: Array) -> Array:
    """Return, for each gene, half of the factor by which the cohort exceeds its fits, in logs."""
    shares = replace(runner, bootstrap=0).run(Y, what="Finding gene biases").rna_shares
    samples = np.flatnonzero(~np.isnan(shares[:, 0]))
    if len(samples) < LEAST_COHORT:
        raise InputError(
            f"--batch-correct needs at least {LEAST_COHORT} samples that can be fitted, and there "
            f"are {len(samples)}: in fewer, a gene's bias looks like biology. Leave it out."
        )
    total, count = np.zeros(Y.shape[1]), np.zeros(Y.shape[1])
    for some in np.array_split(samples, len(samples) // _AT_ONCE + 1):
        ratios = log_level(Y[some]) - log_level(mix(shares[some], runner.X))
        ratios -= np.nanmedian(ratios, axis=1, keepdims=True)
        total += np.nansum(ratios, axis=0)
        count += np.isfinite(ratios).sum(axis=0)
    return np.exp(total / np.maximum(count, 1) / 2)
