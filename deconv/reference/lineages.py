"""Which of a tumour's lineages each type of a signature stands for."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from deconv.methods.tumour.compartments import COLUMNS, LEUKOCYTES
from deconv.methods.tumour.lineages import LINEAGES
from deconv.reference.compartments import compartment_reference
from deconv.reference.signature import Signature

_B, _PLASMA, _CD4, _CD8, _TREGS, _NK, _MONO, _MACRO, _DC, _NEUTROPHILS, _MAST = LINEAGES
# The first pattern that a name has decides its lineages. The first lineage is its own, and it takes
# the others where no type has them. Gamma delta T cells have the markers of NK cells.
_NAMES = {
    r"dendritic|plasmacytoid|langerhans|\b(mo|mreg|[cmp])?dc[1-3s]?\b": [_DC],
    r"plasma": [_PLASMA],
    r"\bb( ?(cell|lymph|reg|naive|mem)|\b)": [_B],
    r"\bnk(?! ?t\b)|natural killer|\bilc|gamma ?delta|\bt?gdt?\b|γδ": [_NK],
    r"\bt ?reg|regulatory": [_TREGS],
    r"cd8(?!\d)|cytotoxic|\bmait|\bctl": [_CD8],
    r"cd4(?!\d)|helper|\btfh|\bth\d|\btconv": [_CD4, _TREGS],
    r"macroph|microglia|kupffer|\btams?\b|\bm[012]\b": [_MACRO, _MONO],
    r"mono": [_MONO, _MACRO],
    r"\bmast|basophil": [_MAST],
    r"neutro|eosino|granulo": [_NEUTROPHILS],
}
# Wider names have no lineage of their own, unless nothing is left for them to take.
_WIDER_NAMES = {
    r"\b(nk ?)?t( ?(cell|lymph)|\b)": [_CD4, _CD8, _TREGS],
    r"myeloid": [_MACRO, _MONO, _DC],
    r"lymph": [_CD4, _CD8, _TREGS, _B, _NK],
}
_CLEAR_LEAD = 0.1  # In rank correlation. Real leukocytes are mostly 0.2 to 0.8 on the other side.


class Pools(NamedTuple):
    """Lineages that a signature does not tell apart, and the types that divide them."""

    of_lineage: np.ndarray  # -1 if no type stands for it.
    of_type: np.ndarray
    guessed: dict[str, str]  # The lineages of types whose names say nothing.

    @property
    def without_type(self) -> list[str]:
        """The lineages that the signature lacks."""
        return [name for name, pool in zip(LINEAGES, self.of_lineage) if pool < 0]

    def lineages_of(self, position: int) -> list[str]:
        """Return the lineages that one of the types has a part of."""
        return [n for n, pool in zip(LINEAGES, self.of_lineage) if pool == self.of_type[position]]


def pools_of(signature: Signature, symbols: pd.Index) -> Pools:
    """Go by each type's name, or else by its lineage's name, or else by its genes."""
    claims, guessed, wider = {}, {}, set()
    for name in signature.cell_types:
        labels = name, (signature.lineages or {}).get(name, "")
        texts = (re.sub(r"[\W_]+", " ", label.lower()) for label in labels)
        found = (p for text in texts for p in _NAMES | _WIDER_NAMES if re.search(p, text))
        if not (pattern := next(found, None)):
            guessed[name] = _most_alike(signature, symbols)[name]
        claims[name] = (_NAMES | _WIDER_NAMES)[pattern] if pattern else [guessed[name]]
        wider |= {name} if pattern in _WIDER_NAMES else set()

    head = {own[0]: own[0] for name, own in claims.items() if name not in wider}
    heads: dict[tuple[str, ...], str] = {}
    for name in sorted(claims, key=lambda name: (name in wider, len(claims[name]))):
        own = claims[name]
        free = [lineage for lineage in own if lineage not in head]
        first = free[0] if free and name in wider else head[own[0]]
        head |= dict.fromkeys(free, heads.setdefault((*own, str(name in wider)), first))
    of_type = [heads[*own, str(name in wider)] for name, own in claims.items()]
    pools = pd.Index(dict.fromkeys(of_type))
    return Pools(pools.get_indexer([*map(head.get, LINEAGES)]), pools.get_indexer(of_type), guessed)


def not_leukocytes(signature: Signature, symbols: pd.Index) -> list[str]:
    """Return the types that are clearly more like stroma or cancer cells."""
    theirs, ours = _shared(signature, symbols, [*COLUMNS, "noise"])
    r = _correlations(theirs.rank(), ours.rank())
    lead = r.drop(columns=[*LEUKOCYTES]).max(axis=1) - r[[*LEUKOCYTES]].max(axis=1)
    return list(lead.index[lead > _CLEAR_LEAD])


def _most_alike(signature: Signature, symbols: pd.Index) -> pd.Series:
    tables = _shared(signature, symbols, [*LEUKOCYTES])
    r = _correlations(*(own.div(own.max(axis=1) + 1e-9, axis=0) for own in tables))
    return r.idxmax(axis=1).map(LEUKOCYTES)


def _shared(signature: Signature, symbols: pd.Index, columns: list[str]) -> list[pd.DataFrame]:
    known = symbols.isin((reference := compartment_reference()).index)
    return [signature.profiles[known], reference.loc[symbols[known], columns]]


def _correlations(theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.corrcoef(theirs.T, ours.T)[: theirs.shape[1], theirs.shape[1] :]
    return pd.DataFrame(np.nan_to_num(r), theirs.columns, ours.columns)
