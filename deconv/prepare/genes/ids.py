"""The forms that ids take, whatever gene they stand for."""

import re
from collections.abc import Sequence
from itertools import takewhile

PROBE = re.compile(r".*_(at|st)|ILMN_\d+|A_\d+_P\d+|TC\d+.*|\d+|probe.*", re.IGNORECASE)
TRANSCRIPT = re.compile(r"(?:transcript:|rna-)?(ENS[A-Z]*T\d+|[NX][MR]_\d+|uc\d{3}\w*).*")

_ENSEMBL = r"ENS[A-Z]*[GT]\d{11}"
_PREFIX = r"^gene[:-]|^(?:GRC[hm]|hg|mm)\d\d?_+"  # Cell Ranger names the genome, if it has two.
_IS_COMPOUND = re.compile(rf"\||\)$|{_PREFIX}|.{_ENSEMBL}|{_ENSEMBL}.*[^\d.]|[NX][MR]_\d")
_WITHIN = re.compile(
    rf"[-_:;,. ]*((?:{_ENSEMBL}|(?<![A-Z\d])[NX][MR]_\d+)(?:\.\d+)?(?:_PAR_Y)?)[-_:;,. ]*"
    rf"|\|| ?\(|\)$|{_PREFIX}"
)


def parts_of(name: str) -> list[str]:
    """Return the ids in a name such as ``CD8A|925``, with any number last, or else the name."""
    if not _IS_COMPOUND.search(name):
        return [name]
    parts = [part.strip() for part in _WITHIN.split(name) if part and part.strip()]
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) <= 2 and not any(w.startswith("ENS") or TRANSCRIPT.match(w) for w in words):
        return sorted(parts, key=str.isdecimal)
    # Beside anything but a symbol a number is a length, and GENCODE's biotype (TEC) follows it.
    return list(takewhile(lambda part: not part.isdecimal(), parts)) or words


def stem(name: str) -> str:
    """Drop a transcript's version, and what GENCODE appends to its id."""
    transcript = TRANSCRIPT.match(name)
    if not transcript or PROBE.fullmatch(name):
        return name
    return re.split(r"[.|]", name[transcript.start(1) :], maxsplit=1)[0]


def examples_of(names: Sequence[str]) -> list[str]:
    """Return a few names from across a table."""
    named = [name for name in names if name]
    return named[len(named) // 8 :: len(named) // 4 + 1]
