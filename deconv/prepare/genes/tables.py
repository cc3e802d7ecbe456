"""The bundled tables of genes. Every run reads them, so an index is built only once it is asked."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from pathlib import Path


def fold(name: str) -> str:
    """Remove the differences that letter case and R's ``make.names`` cause."""
    # R turns all of these, and the hyphen, into dots. `translate` takes several times as long.
    name = name.strip().upper()
    return name.replace(".", "-").replace("@", "-").replace("/", "-").replace(" ", "-")


@dataclass
class Names:
    """One kind of name, and the genes that each stands for. A cell may list several: ``A|B``."""

    cells: Sequence[str]
    genes: Sequence[str]
    rank: int
    how: str
    starts: str | tuple[str, ...] = ""  # How all of them begin.
    is_folded: bool = True

    def genes_of(self, name: str) -> list[str]:
        """Return the genes that go by a name."""
        if name.startswith(self.starts) and (genes := self.index.get(name)):
            return genes.split("|")
        return []

    @cached_property
    def index(self) -> dict[str, str]:
        """The genes of each name, with bars between."""
        filled = list(map(all, zip(self.cells, self.genes)))
        text = "\n".join(["_", *compress(self.cells, filled), "_"])
        cells = (fold(text) if self.is_folded else text).split("\n")[1:-1]
        genes = list(compress(self.genes, filled))
        if "|" not in text and len(index := dict(zip(cells, genes))) == len(cells):
            return index
        index = {}
        for cell, gene in zip(cells, genes):
            for name in cell.split("|"):
                index[name] = f"{index[name]}|{gene}" if name in index else gene
        return index


@cache
def columns(species: str) -> list[list[str]]:
    """Return the columns of the ``human`` or the ``mouse`` table."""
    packed = (Path(__file__).parents[1] / "data" / f"{species}_genes.tsv.gz").read_bytes()
    header, _, body = gzip.decompress(packed).decode().partition("\n")
    cells, width = body.removesuffix("\n").replace("\n", "\t").split("\t"), header.count("\t") + 1
    return [cells[column::width] for column in range(width)]
