"""The rows of a mixture that its samples are measured on."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from deconv.io.table import Array
from deconv.prepare.genes.matching import Matcher
from deconv.prepare.genes.nomenclature import species_of
from deconv.prepare.mixture import Mixture

Rows = NDArray[np.intp]


class Genes(NamedTuple):
    """Positions of rows."""

    coding: Rows  # Without the mitochondrial ones. All rows, if few names are known.
    silent: Rows  # Hardly any tissue expresses them.
    steady: Rows  # Every tissue does. A gene's rows stand together.
    starts: Rows  # Where each of those genes begins.
    known: dict[str, Array]  # What is known of each.

    @classmethod
    def of(cls, mixture: Mixture) -> Self:
        """Find the rows."""
        matcher, labels = mixture.matcher, mixture.labels
        if not matcher.species:
            matcher = Matcher([], species_of(labels.names), matcher.gene_map)
        keys = pd.Index([identity.key for identity in matcher.identities(labels)], dtype=object)
        is_used = ~np.isnan(mixture.units.divisors)
        is_coding = is_used & (matcher.bundled_lengths(labels, coding_only=True) > 0)
        is_coding &= [key[:3] not in ("MT-", "mt-") for key in keys]
        known, silent = _bundled()
        if matcher.species == "mouse":
            known = known.dropna().drop_duplicates("mouse_symbol").set_index("mouse_symbol")
        places = np.where(is_used, known.index.get_indexer(keys), -1)
        steady = np.argsort(places, kind="stable")[np.sum(places < 0) :]
        found, starts = np.unique(places[steady], return_index=True)
        coding = np.flatnonzero(is_coding if 10 * is_coding.sum() > len(keys) else is_used)
        facts = {name: own.to_numpy()[found] for name, own in known.select_dtypes(float).items()}
        return cls(coding, np.flatnonzero(keys.isin(silent)), steady, starts, facts)

    def steady_levels(self, values: Array) -> Array:
        """Return samples by steady genes, with each gene's rows added up."""
        levels = values.take(self.steady, axis=1)
        if len(self.starts) == len(self.steady):
            return levels
        return np.asarray(np.add.reduceat(levels, self.starts, axis=1))


@cache
def _bundled() -> tuple[pd.DataFrame, pd.Index]:
    def read(package: str, name: str) -> pd.DataFrame:
        with files(package).joinpath("data", name).open("rb") as file:
            return pd.read_csv(file, sep="\t", index_col=0, compression="gzip")

    own = read("deconv.quality", "genes.tsv.gz")
    landmarks = read("deconv.prepare.units", "landmarks.tsv.gz")
    return landmarks.join(np.log2(own)), own.index.difference(landmarks.index)
