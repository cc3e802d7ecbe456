"""The one way in which a side table's names meet those of samples and cell types."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from deconv.io.columns import plain

Matches = dict[str, list[str]]
_BARCODE = re.compile(r"TCGA\.\w{2}\.\w{4}(\.\d\d[A-Z]?(\.\w+)*)?")
_PATIENT, _SAMPLE, _VIAL = 12, 15, 16  # How much of a barcode names each.


def match_samples(wanted: Iterable[str], given: Iterable[str], by_patient: bool = False) -> Matches:
    """Return, for each wanted name that has any, the given names that may stand for it.

    The same name comes first, then its other spellings, and then TCGA barcodes of the same sample.
    A patient's barcode stands for their only tumour, or with ``by_patient`` for all their samples.
    """
    wanted, given = list(wanted), list(given)
    found = _match(wanted, given, _sample_spelling)
    taken = {name for names in found.values() for name in names}
    offered = _grouped((name for name in given if name not in taken), _patient)
    for patient, samples in _grouped(wanted, _patient).items():
        if patient and patient in offered:
            found = _match_barcodes(samples, offered[patient], by_patient, found)
    return {name: found[name] for name in wanted if name in found}


def match_types(wanted: Iterable[str], given: Iterable[str]) -> Matches:
    """Match cell types, as `match_samples` does samples. Case and punctuation do not count."""
    return _match(list(wanted), list(given), type_spelling)


def type_spelling(name: str) -> str:
    """Return what all spellings of a cell type share. ``CD8-`` is not ``CD8+``."""
    return plain(re.sub(r"(?<=\w)[-\u2212](?![^\W_])", "neg", _without_prefix(name)))


def is_normal_tissue(name: str) -> bool:
    """Tell whether a name is a TCGA barcode whose sample is not from a tumour."""
    return _barcode(name)[_PATIENT + 1 : _SAMPLE] >= "10"


def _match(wanted: list[str], given: list[str], spelling: Callable[[str], str]) -> Matches:
    same = set(wanted) & set(given)
    found = {name: [name] for name in wanted if name in same}
    if len(same) < len(wanted):
        # A line that was commented out stays out.
        others = _grouped((n for n in given if n not in same and n[:1] != "#"), spelling)
        for key, names in _grouped((n for n in wanted if n not in same), spelling).items():
            if key and len(names) == 1 and key in others:
                found[names[0]] = others[key]
    return found


def _match_barcodes(
    samples: list[str], given: list[str], by_patient: bool, found: Matches
) -> Matches:
    """Add the matches of one patient's samples."""
    tumours = {_barcode(name)[:_SAMPLE] for name in samples if not is_normal_tissue(name)}

    def likeness(sample: str, name: str) -> int:
        ours, theirs = _barcode(sample), _barcode(name)
        shared = sum(ours[: i + 1] == theirs[: i + 1] for i in range(len(ours)))
        if len(theirs) == _PATIENT:
            return shared * (by_patient or tumours == {ours[:_SAMPLE]})
        if len(ours) == _PATIENT:
            return shared * (not is_normal_tissue(name))
        # Past the vial, the barcodes of one sample's DNA and RNA differ.
        is_nested = shared == min(len(ours), len(theirs))
        return (shared if is_nested else min(shared, _VIAL)) * (shared >= _SAMPLE)

    for sample in samples:
        if best := max(likeness(sample, name) for name in given):
            found.setdefault(sample, [name for name in given if likeness(sample, name) == best])
    return found


def _grouped(names: Iterable[str], key: Callable[[str], str]) -> Matches:
    groups = defaultdict(list)
    for name in dict.fromkeys(names):
        groups[key(name)].append(name)
    return groups


def _sample_spelling(name: str) -> str:
    """Allow for R's dots, the leading zeros that a spreadsheet drops, and pandas's 7.0 for 7."""
    name = re.sub(r"^(\d+)\.0$", r"\1", name.strip())
    dotted = re.sub(r"[\W_]", ".", _without_prefix(name))
    return (dotted.lstrip("0") or "0") if dotted.isdigit() else dotted


def _without_prefix(name: str) -> str:
    """Drop the X that R puts before a name that starts with a digit."""
    return name[1:] if name[:1] == "X" and name[1:2].isdigit() else name


def _barcode(name: str) -> str:
    code = _sample_spelling(name).upper() if name[:4].upper() == "TCGA" else ""
    return code if _BARCODE.fullmatch(code) else ""


def _patient(name: str) -> str:
    return _barcode(name)[:_PATIENT]
