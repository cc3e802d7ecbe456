"""Ready a tumour's values of an immune signature's genes for the second stage.

Signatures are made from blood. In a tumour, other cells express some of their genes too, and T
cells are in other states. The first stage knows something of both.
"""

import numpy as np
import pandas as pd

from deconv.methods.base import mix
from deconv.methods.tumour.compartments import COLUMNS, LEUKOCYTES, Compartments
from deconv.solver.linalg import Array

_IN_BLOOD = {"CD4 activated": "CD4", "CD8 exhausted": "CD8", "Treg": "CD4"}
_TREG_BOOST = 2.0  # An assumption: a tumour's Tregs express their markers twice as strongly.


def leukocytes_alone(reference: pd.DataFrame, Y: Array, first: Compartments) -> Array:
    """Return the signature's genes as the same leukocytes would show them in blood.

    A gene keeps its value as far as the leukocytes outshine the rest of the tumour in it.
    Otherwise it may not exceed what the first stage's leukocytes predict.
    """
    n, coef = len(LEUKOCYTES), first.coef * first.tissue
    immune, others = np.hsplit(reference[COLUMNS].to_numpy(), [n])
    predicted = mix(coef[:, :n], immune)
    at_rest = mix(_as_in_blood(coef, first.tissue)[:, :n], immune)
    # A type that the first stage missed may still be there, at a few percent.
    missed = 0.03 * coef[:, :n].sum(axis=1, keepdims=True) * immune.max(axis=1) + 1e-9
    noise = (0.1 + reference["noise"].to_numpy()) * first.tissue + 0.1 * mix(coef[:, n:], others)
    trust = 1 / (1 + (noise / (predicted + missed)) ** 2)
    Y = Y * (at_rest + 0.1 * missed) / (predicted + 0.1 * missed)
    return np.asarray(trust * Y + (1 - trust) * np.minimum(at_rest, Y))


def _as_in_blood(coef: Array, tissue: Array) -> Array:
    coef, excess = coef.copy(), tissue[:, 0] * (1 - 1 / _TREG_BOOST)
    for state, usual in _IN_BLOOD.items():
        moved = coef[:, COLUMNS.index(state)] * (excess if state == "Treg" else 1.0)
        coef[:, COLUMNS.index(usual)] += moved
        coef[:, COLUMNS.index(state)] -= moved
    return coef
