"""Which species a mixture's rows are of. Matching ignores case, so this must be known before."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import chain

import numpy as np

from deconv.io import Labels
from deconv.messages import InputError, Log, listing
from deconv.prepare.genes.ids import parts_of
from deconv.prepare.genes.nomenclature import ALIAS, CERTAIN, nomenclature
from deconv.prepare.genes.tables import columns, fold
from deconv.prepare.matrix import Matrix

_MOUSE_CASE = re.compile(r"(?!.*orf)(mt-|[A-Z]\w*-|[A-Z\d]*)[A-Z][a-z\d]*[a-z]")
_LEAST_ROWS, _LEAST_SHARE = 5, 0.05


def of_one_species(
    matrix: Matrix,
    genes: Labels,
    signature: Sequence[str],
    native: str,
    orthologues: bool,
    log: Log,
) -> Matrix:
    """Keep one species of a xenograft's rows, and notice mouse symbols in capitals.

    ``native`` is the signature's species.
    """
    source = matrix.table.name
    if _has_both(genes) and not _has_both(Labels(list(signature))):
        rows = _species_of_rows(genes)
        wanted, other = sorted(("human", "mouse"), key=lambda own: (own == native) == orthologues)
        if np.mean(rows == wanted) < _LEAST_SHARE:
            wanted, other = other, wanted
        advice = (
            "In a xenograft the stroma and leukocytes are the mouse's, so their lack among the "
            "human rows is no finding. For the host's cells, pass --orthologues."
            if wanted == "human"
            else "In a xenograft the shares are then out of the host's cells alone."
        )
        log.warn(
            f"{source} has genes of two species: {np.sum(rows == 'human'):,} human rows and "
            f"{np.sum(rows == 'mouse'):,} mouse rows. Only the {wanted} ones were used. {advice}"
        )
        repeats = Counter(genes.names)  # A name such as C3 is of both, and nothing tells which.
        is_unsure = (rows == "") & np.array([repeats[name] > 1 for name in genes.names])
        return matrix.part(np.flatnonzero((rows != other) & ~is_unsure), genes, of_genes=True)

    telling = mouse_in_capitals(genes.names)
    if not telling or mouse_in_capitals(signature):
        return matrix
    finding = f"{source} has mouse symbols in capitals ({listing(telling, 3)})"
    if len(set(genes.names)) < 0.8 * len(genes.names):
        raise InputError(
            f"{finding}, and many names twice. If it has human and mouse rows, nothing tells them "
            "apart: give the symbols in their own case, Ensembl ids, or one species' rows."
        )
    if orthologues or native == "mouse":
        log.note(f"{finding}.")
        names = [_mouse_symbols().get(fold(name), name) for name in genes.names]
        return matrix.part(np.arange(len(names)), genes._replace(names=names), of_genes=True)
    log.warn(
        f"{finding}. They were matched to human genes by name, which loses or mistakes many "
        "immune genes. Pass --orthologues, or use a mouse signature."
    )
    return matrix


def _species_of_rows(genes: Labels) -> np.ndarray:
    """Go by an Ensembl id, or else by the case of a symbol. Blank if neither tells."""

    def species(*cells: str) -> str:
        text = " ".join(cells)
        if "ENS" in text and (found := re.search(r"ENS(MUS)?[GT]\d", text)):
            return "mouse" if found[1] else "human"
        for name in (part for cell in cells for part in parts_of(cell)):
            if name.isupper() and name in human:
                return "" if len(name) < 5 and _mouse_symbols().get(name) == name else "human"
            if _MOUSE_CASE.match(name) and (fold(name) in _mouse_symbols() or len(cells) == 1):
                return "mouse"
        return "human" if cells[0].isupper() or "orf" in cells[0] else ""

    human = nomenclature("human").kinds[0].index
    return np.array([*map(species, genes.names, *genes.other_ids)])


def _has_both(genes: Labels) -> bool:
    """Look for genes that are there in both spellings, or for many that only each species has."""
    cells = chain(genes.names, *genes.other_ids)
    odd = {cell for cell in cells if cell.upper() != cell or "ENSMUS" in cell}
    names = {part for cell in odd for part in parts_of(cell)}
    mouse = {n for n in names if n.startswith("ENSMUS") or _mouse_symbols().get(fold(n)) == n}
    if len(mouse) < _LEAST_ROWS:
        return False
    rows, identify = _species_of_rows(genes), nomenclature("human").identify
    human = [name for name, own in zip(genes.names, rows) if own == "human"]
    if len({*human} & {*map(fold, mouse)}) >= _LEAST_ROWS:
        return True
    sure = sum(identify(name).rank == CERTAIN for name in human)
    foreign = sum(identify(name).rank > ALIAS for name in mouse)
    return foreign >= _LEAST_ROWS and min(sure, len(mouse)) >= _LEAST_SHARE * len(rows)


def mouse_in_capitals(names: Sequence[str]) -> list[str]:
    """Return names in capitals that only mice have, if they are more than strays."""
    identify, mouse = nomenclature("human").identify, _mouse_symbols()
    some = [name for name in names[:: len(names) // 2000 + 1] if name.isupper()]
    telling = [name for name in some if fold(name) in mouse and identify(name).rank > ALIAS]
    is_common = len(telling) >= max(_LEAST_ROWS, 0.01 * len(some))
    return telling if is_common and 2 * len(some) > min(len(names), 1000) else []


@cache
def _mouse_symbols() -> dict[str, str]:
    symbols = columns("mouse")[0]
    return dict(zip(fold("\n".join(symbols)).split("\n"), symbols))
