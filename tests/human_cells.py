"""Made-up single cells with human genes, and bulk samples of them with known shares."""

from functools import cache

import anndata
import numpy as np
import pandas as pd
from samples import GENES, lengths
from scipy import sparse

import deconv
from deconv.reference.protocol import known_factors

TYPES = ["B", "T", "stroma", "cancer"]
CONTENTS = pd.Series([1.0, 1.0, 2.0, 3.0], TYPES)
_KNOWN = GENES[(GENES[["ensembl", "entrez", "length", "coding"]] != "").all(axis=1)].index
TECHNICAL = ["NEAT1", "MT-CO1", "RPL13"]
NAMES = _KNOWN.difference(TECHNICAL)[::3][:6200].append(pd.Index(TECHNICAL))


@cache
def profiles():
    """Genes by types, as shares. Each has 150 markers, and B cells the technical genes too."""
    random = np.random.default_rng(0)
    levels = random.lognormal(0, 1.5, (len(NAMES), 1)) * random.lognormal(0, 0.2, (len(NAMES), 4))
    for k, own in enumerate(random.permutation(6200)[:600].reshape(4, -1)):
        levels[own] *= 0.2
        levels[own, k] = random.lognormal(2.5, 0.7, 150)
    levels[-3:] = [100, 1, 1, 1]
    return pd.DataFrame(levels / levels.sum(axis=0), NAMES, TYPES)


@cache
def _atlas():
    random, types = np.random.default_rng(1), np.repeat(TYPES, 40)
    depths = 1500 * CONTENTS[types].to_numpy() * random.lognormal(0, 0.2, len(types))
    counts = random.poisson(depths[:, None] * profiles()[types].T.to_numpy())
    obs = pd.DataFrame({"cell_type": types}).rename("cell{}".format)
    return anndata.AnnData(sparse.csr_matrix(counts, dtype="f"), obs, pd.DataFrame(index=NAMES))


def atlas():
    return _atlas().copy()


@cache
def signature(malignant=None):
    return deconv.tl.build_signature(_atlas(), "cell_type", malignant=malignant)


def as_reads(cells, which=slice(None)):
    """Give each molecule of some cells one read for every 50 bases."""
    counts = cells.X.toarray()
    counts[which] = np.rint(counts[which] * lengths(NAMES).to_numpy() / 50)
    return anndata.AnnData(counts, cells.obs, cells.var)


def truth(n=8):
    """Shares of cells."""
    drawn = np.random.default_rng(2).dirichlet(np.full(4, 2), n)
    return pd.DataFrame(drawn, columns=TYPES).rename("s{}".format)


def pooled(shares, of=None):
    """Sums of cells, per million."""
    sums = (profiles() if of is None else of) @ (shares * CONTENTS).T
    return 1e6 * sums / sums.sum()


def bulk(shares, of=None):
    """TPM in which each gene is off by its known factor, and by one that nobody knows."""
    known = pd.Series(known_factors(NAMES.to_series()))
    unknown = np.random.default_rng(3).lognormal(0, 0.4, len(NAMES))
    tpm = pooled(shares, of).mul(known.reindex(NAMES, fill_value=1) * unknown, axis=0)
    return 1e6 * tpm / tpm.sum()
