"""Ready an immune signature, and a tumour's values of its genes, for the second stage."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.methods.base import mix
from deconv.methods.tumour.compartments import COLUMNS, LEUKOCYTES, Compartments
from deconv.solver.linalg import Array


class Link(NamedTuple):
    """How an immune signature relates to the reference."""

    X: Array  # Its profiles, on the reference's scale.
    ties: Array  # Its columns by `COLUMNS`: the share of each of ours that goes to each of its.


def link(reference: pd.DataFrame, X: Array) -> Link:
    """Tie a signature's columns to the reference's leukocytes, by their expression alone."""
    ours = reference[[*LEUKOCYTES]].to_numpy()
    peaks = ours.max(axis=1)
    clear = peaks / (peaks + 3 * reference["ceiling"].to_numpy() + 5)
    likeness = _patterns(X, clear).T @ _patterns(ours, clear)
    ties = np.zeros((X.shape[1], len(COLUMNS)))
    ties[np.arange(len(ties)), likeness.argmax(axis=1)] = 1
    twins = ours[:, likeness.argmax(axis=1)]
    left = np.flatnonzero((ties.sum(axis=0)[: len(LEUKOCYTES)] == 0) & (likeness.max(axis=0) > 0.4))
    ties[likeness.argmax(axis=0)[left], left] = 1
    marks = (0.5 * X.max(axis=1, keepdims=True) < X) & (twins > 10)
    return Link(X * np.median(twins[marks] / X[marks]), ties / np.maximum(ties.sum(axis=0), 1))


def _patterns(X: Array, weights: Array) -> Array:
    shares = X / (X.sum(axis=1, keepdims=True) + 1e-9)
    centred = (shares - shares.mean(axis=1, keepdims=True)) * weights[:, None]
    return np.asarray(centred / (np.linalg.norm(centred, axis=0) + 1e-12))


def leukocytes_alone(reference: pd.DataFrame, linked: Link, Y: Array, first: Compartments) -> Array:
    """Return the signature's genes as the leukocytes alone would show them.

    A gene keeps its value as far as the leukocytes outshine the rest of the tumour in it.
    Otherwise it takes the value that the first stage's leukocytes predict.
    """
    coef = first.coef * first.tissue
    prior = mix(coef, linked.ties)
    predicted = mix(prior, linked.X)
    foreign = mix(coef * ~linked.ties.any(axis=0), reference[COLUMNS].to_numpy())
    noise = 0.1 * ((1 + reference["ceiling"].to_numpy()) * first.tissue + foreign)
    signal = predicted + 0.03 * prior.sum(axis=1, keepdims=True) * linked.X.max(axis=1)
    trust = signal**2 / (signal**2 + noise**2)
    return np.asarray(trust * Y + (1 - trust) * predicted)
