"""Small inputs with known answers, made from TIL10 and the bundled gene table."""

import io
import runpy
from functools import cache
from pathlib import Path
from typing import NamedTuple

import anndata
import numpy as np
import pandas as pd
import yaml
from scipy import sparse

import deconv

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/tcga_coadread_6.tsv"
TIL10 = pd.read_csv(ROOT / "signatures/TIL10.tsv", sep="\t", index_col=0)
GENES, MOUSE = (
    pd.read_csv(
        ROOT / f"deconv/prepare/data/{name}_genes.tsv.gz", sep="\t", dtype=str, na_filter=False
    )
    for name in ("human", "mouse")
)
GENES.columns = ["symbol", "previous", "aliases", "ensembl", "entrez", "length", "coding"]
MOUSE.columns = ["symbol", "ensembl", "human"]
GENES = GENES.set_index("symbol")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return read(io.StringIO(self.out))


def read(source):
    """Read a table whose names stay text, even ``004`` and ``NA``."""
    table = pd.read_csv(source, sep="\t", converters={0: "_{}".format})
    return table.set_index(table.columns[0]).rename(lambda name: name[1:])


def shares(n=4, seed=0):
    drawn = np.random.default_rng(seed).dirichlet(np.ones(10), n)
    return pd.DataFrame(drawn, [f"s{i + 1}" for i in range(n)], TIL10.columns)


def mixture(n=4, noise=0.2, seed=0):
    """Genes by samples. Only TIL10's genes that still go by their names, so that ids exist."""
    known = GENES[(GENES[["ensembl", "entrez", "length"]] != "").all(axis=1)]
    clean = TIL10[TIL10.index.isin(known.index)] @ shares(n, seed).T
    return (clean * np.random.default_rng(seed).lognormal(0, noise, clean.shape)).round(4)


def transcriptome(n=4, immune=1.0):
    """TPM of 8,000 genes. What is not ``immune`` has none of the signature's genes."""
    markers = immune * mixture(n, 0.1)
    coding = GENES.index[(GENES["coding"] != "") & (GENES["length"] != "")].difference(TIL10.index)
    random = np.random.default_rng(1)
    levels = random.lognormal(0, 2, (8000, 1)) * random.lognormal(0, 0.3, (8000, n))
    levels[::25] = 0
    rest = pd.DataFrame(levels, coding[::2][:8000], markers.columns)
    return pd.concat([markers, rest / rest.sum() * (1e6 - markers.sum())]).rename_axis("gene")


def lengths(genes):
    return GENES.loc[genes, "length"].astype(float)


def read_counts(tpm, sizes):
    return tpm.mul(sizes, axis=0).round()


@cache
def clean():
    return deconv.deconvolve(mixture()).proportions


def assert_same(data, expected=None, atol=1e-7, **options):
    """Check that an input gives the proportions of the clean mixture, and return its result."""
    result, expected = deconv.deconvolve(data, **options), clean() if expected is None else expected
    pd.testing.assert_frame_equal(result.proportions, expected, atol=atol, rtol=0)
    return result


def said(result, kind="notes"):
    return " ".join(result.provenance[kind])


def annotated(frame):
    return anndata.AnnData(frame.T.rename_axis(columns=None)).copy()  # pandas 3 lends read-only.


def cells(n=900, seed=0, donors=3):
    """Three types with 40 markers each, whose cells hold 1, 2 and 4 parts of RNA."""
    random, kind, donor = np.random.default_rng(seed), np.arange(n) % 3, np.arange(n) // 3 % donors
    profiles = np.tile(np.random.default_rng(0).lognormal(0, 0.5, 400), (3, 1))
    for k in range(3):
        profiles[k, 40 * k : 40 * (k + 1)] *= 12
    depths = 500 * 2.0**kind * (1 + donor)
    counts = random.poisson(depths[:, None] * (profiles / profiles.sum(axis=1)[:, None])[kind])
    obs = {"cell_type": np.array(["T", "B", "tumour"])[kind], "donor": [f"d{d}" for d in donor]}
    return anndata.AnnData(
        sparse.csr_matrix(counts, dtype=np.float32),
        pd.DataFrame(obs, [f"cell{seed}-{i}" for i in range(n)]),
        pd.DataFrame(index=[f"g{j}" for j in range(400)]),
    )


def workflow_schema():
    """The workflow's own settings, and the options that it takes from the package."""
    own = yaml.safe_load((ROOT / "workflows/schemas/config.schema.yaml").read_text())
    declared = runpy.run_path(ROOT / "workflows/rules/options.smk")
    properties = own["properties"] | declared["OPTION_KEYS"]
    return own | {"properties": properties, "allOf": [declared["OPTION_SCHEMA"]]}
