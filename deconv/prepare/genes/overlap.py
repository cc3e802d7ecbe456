"""Report what matched, and judge whether it is enough."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from deconv.io.text.numbers import MISSING, looks_numeric
from deconv.messages import InputError, Log, counted, listing
from deconv.prepare.genes.ids import PROBE, TRANSCRIPT, examples_of
from deconv.prepare.genes.matching import Hit
from deconv.prepare.genes.nomenclature import AMBIGUOUS, are_probe_numbers

_WARN_BELOW = 0.7
_FEW_MARKERS = 0.25
_DISTINCT = 0.15
_ADDED = " + "


def gene_report(
    genes: pd.Index, best: dict[int, list[Hit]], dropped: Collection[str]
) -> pd.DataFrame:
    """Say, for each gene of the signature, what it matched and how."""
    rows = []
    for position, gene in enumerate(genes):
        hits = best.get(position, [])
        joint = _ADDED if all(hit.is_part for hit in hits) else ", "
        names = joint.join(sorted({hit.name for hit in hits}))
        how = ", ".join(sorted({hit.how for hit in hits})) or "missing"
        used = bool(hits) and hits[0].rank < AMBIGUOUS and gene not in dropped
        rows.append((names, "dropped" if gene in dropped else how, len(hits), used))
    return pd.DataFrame(rows, genes.rename("gene"), ["matched", "how", "rows", "used"])


def check_overlap(
    source: str,
    names: Sequence[str],
    report: pd.DataFrame,
    min_overlap: float,
    advice: str,
    log: Log,
) -> None:
    """Refuse too few genes in common, warn of few, and note how the others were matched."""
    used, wanted = report[report["used"]], report[report["how"] != "dropped"]
    share = len(used) / max(len(wanted), 1)
    found = f"{len(used):,} of the signature's {len(wanted):,} genes ({share:.0%})"
    examples = examples_of(names)
    sides = (
        f"Its {counted(len(names), 'name')} look like {listing(examples, 4)}; the signature's "
        f"missing ones like {listing(examples_of(list(wanted.index[~wanted['used']])), 4)}."
    )
    if share < min_overlap or len(used) < 3:
        _check_named(source, names)
        raise InputError(
            f"{source} has too few genes: {found}. {sides} {_remedy(examples)}{advice}"
        )
    if share < _WARN_BELOW:
        log.warn(f"{source} has only {found}, so the proportions are less certain. {sides}{advice}")
    ways = used["how"].value_counts().drop("exact", errors="ignore")
    details = ", ".join(f"{count:,} by {how}" for how, count in ways.items())
    log.note(f"Genes: matched {found}" + (f"; {details}." if details else "."))
    several = used[used["rows"] > 1]
    are_added = np.array([_ADDED in matched for matched in several["matched"]], bool)
    if len(added := several.index[are_added]):
        log.note(f"The transcripts of {listing(added)} were added up.")
    if len(repeated := several.index[~are_added]):
        log.note(
            f"Several rows stand for {listing(repeated)}. Each sample keeps its largest value."
        )
    if len(repeated) == len(used) and (times := np.gcd.reduce(used["rows"].to_numpy())) > 1:
        log.warn(
            f"{source} has every gene {times} times. If it is a long table, with a row for each "
            "gene and sample, the shares mean nothing: give each sample a column of its own."
        )
    if len(unsure := report[report["how"] == "ambiguous"]):
        log.warn(
            f"The names {listing(dict.fromkeys(unsure['matched']))} could each be one of several "
            f"genes, so {listing(unsure.index)} stayed unmatched. Rename them to be sure."
        )


def check_cell_types(profiles: pd.DataFrame, report: pd.DataFrame, log: Log) -> None:
    """Name the cell types that the matched genes cannot measure, or cannot tell apart."""
    types, whole = profiles.columns, profiles.to_numpy()
    X, wanted = whole[report["used"]], whole[report["how"] != "dropped"]
    if not X.any(axis=0).all():
        raise InputError(
            f"The signature's {listing(types[~X.any(axis=0)])} are zero in every gene that the "
            "mixture has. Remove those columns, or give a mixture with their marker genes."
        )
    ever, markers, left = (
        np.bincount(genes.argmax(axis=1), minlength=len(types)) for genes in (whole, wanted, X)
    )
    if (lost := left < _FEW_MARKERS * np.maximum(markers, ever > 0)).any():
        log.warn(
            f"The mixture lacks most marker genes of {listing(types[lost], 25)}. Do not rely on "
            "their proportions."
        )
    X = X[X.any(axis=1)]
    X = X / X.max(axis=1, keepdims=True)
    X = X / np.linalg.norm(X, axis=0)
    # The share of each profile that no combination of the others can imitate.
    own = np.diag(np.linalg.inv(X.T @ X + 1e-10 * np.eye(len(types)))) ** -0.5
    if (alike := own < _DISTINCT).any():
        log.warn(
            f"On these genes the signature cannot tell {listing(types[alike], 25)} apart from "
            "other cell types: their profiles are (nearly) collinear. Trust only their sum, or "
            "add them up with --lineages."
        )


def _check_named(source: str, names: Sequence[str]) -> None:
    """Refuse rows that have no names to match."""
    named = [name for name in names if name not in MISSING]
    numbers = list(filter(looks_numeric, named))
    if not named:
        raise InputError(f"{source} has no gene names: they are all blank. Export it with them.")
    if len(numbers) < len(named):
        return
    missing = f"{source} has no column of gene names"
    if 10 * len(set(numbers)) < 9 * len(numbers) or not all(map(str.isdecimal, numbers)):
        raise InputError(
            f"{missing}: its first column holds values ({listing(examples_of(names))}). Export "
            "it with the names, as row.names = TRUE does in R and index=True in pandas."
        )
    if are_probe_numbers(names):
        raise InputError(
            f"{missing}, only numbers ({listing(examples_of(names))}) that are not human Entrez "
            "ids. If they count the rows, export it with the names. If they are probe ids, or "
            "another species' ids, give a table of ids and genes with --gene-map FILE."
        )


def _remedy(examples: list[str]) -> str:
    words = [name for name in examples if not name.isdecimal()]
    for kind, pattern in (("probe", PROBE), ("transcript", TRANSCRIPT)):
        if 2 * sum(bool(pattern.fullmatch(name)) for name in words) > len(examples):
            return (
                f"These look like {kind} ids: give a table of ids and genes with --gene-map FILE."
            )
    return (
        "Give the whole transcriptome; for ids other than gene symbols, Ensembl or Entrez ids, add "
        "--gene-map FILE. --min-overlap lowers the threshold."
    )
