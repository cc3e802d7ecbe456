"""The signature, and its stored form: a plain table with a JSON file beside it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from deconv.io.kinds import TableLike, is_path
from deconv.io.table import check_size
from deconv.io.write import Writer, check_outputs, write_files
from deconv.messages import InputError, Log, check_version, listing
from deconv.prepare.matrix import open_matrix
from deconv.reference.levels import check_levels

FORMAT_VERSION = 2  # Version 1 has no bulk factors.
MAX_CELL_TYPES = 500
_STORED = ("name", "units", "rna_content", "lineages", "gene_lists", "about", "bulk_factors")


@dataclass(frozen=True, eq=False, repr=False)
class Signature:
    """The expression of marker genes in pure cell types.

    Attributes
    ----------
    profiles : DataFrame
        Genes by cell types.
    name : str
        What summaries call it.
    units : str
        ``"tpm"`` if the profiles are per million of all transcripts, as ``other=True`` needs;
        ``"linear"``, a logarithm such as ``"log2"``, or ``"auto"`` if unknown.
    rna_content : mapping, optional
        RNA per cell for each type, on any common scale.
    lineages : mapping, optional
        The lineage of each cell type.
    gene_lists : mapping
        Named lists of genes that a run may drop.
    about : mapping
        Plain facts: ``denominator``, ``citation``, ``terms``, and how it was built.
    bulk_factors : mapping, optional
        Only in a signature from single cells, which is then fitted by relative errors: how many
        times higher bulk RNA-seq shows each gene than UMI counts do, where that is known.
    """

    profiles: pd.DataFrame
    name: str = "signature"
    units: str = "auto"
    rna_content: Mapping[str, float] | None = None
    lineages: Mapping[str, str] | None = None
    gene_lists: Mapping[str, list[str]] = field(default_factory=dict)
    about: Mapping[str, Any] = field(default_factory=dict)
    bulk_factors: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        profiles = self.profiles.astype(np.float64).rename(index=str, columns=str)
        object.__setattr__(self, "profiles", profiles.rename_axis(index="gene", columns=None))
        _check_profiles(self.name, self.profiles)
        if self.rna_content is not None:
            factors = {str(name): float(factor) for name, factor in dict(self.rna_content).items()}
            if wrong := [t for t in self.cell_types if t not in factors] + [
                name for name, factor in factors.items() if not 0 < factor < np.inf
            ]:
                raise InputError(
                    f"Every cell type of {self.name} needs a positive RNA content, and "
                    f"{listing(wrong)} have none. Spell the names as the signature does."
                )
            object.__setattr__(self, "rna_content", factors)
        if wrong := [gene for gene, f in (self.bulk_factors or {}).items() if not 0 < f < np.inf]:
            raise InputError(
                f"The bulk factors of {listing(wrong)} in {self.name} must be positive."
            )

    def __repr__(self) -> str:
        genes, types = self.profiles.shape
        return f"Signature {self.name!r}: {genes:,} genes by {types} cell types"

    @property
    def cell_types(self) -> list[str]:
        """The cell types, in the order of the columns."""
        return list(self.profiles.columns)

    def write(self, path: str | Path) -> None:
        """Write the profiles as a tab-separated table, and the rest as ``<path>.json``.

        Parameters
        ----------
        path : str or Path
            Where the table goes. Its name ends in ``.tsv`` or ``.txt``.
        """
        check_outputs([path], suffixes=(".tsv", ".txt"))
        write_files(signature_writers(self, Path(path)))


SignatureLike: TypeAlias = Signature | TableLike


def metadata_of(signature: Signature) -> dict[str, Any]:
    """Return everything but the profiles, as plain values."""
    stored = {key: getattr(signature, key) for key in _STORED}
    plain = {
        key: dict(value) if isinstance(value, Mapping) else value for key, value in stored.items()
    }
    return {"format_version": FORMAT_VERSION, **plain}


def with_metadata(profiles: pd.DataFrame, metadata: Mapping[str, Any], path: Path) -> Signature:
    """Put a signature together from profiles and what `metadata_of` gave."""
    check_version(metadata.get("format_version"), FORMAT_VERSION, path)
    return Signature(profiles, **{key: metadata[key] for key in _STORED if key in metadata})


def metadata_path(table: Path) -> Path:
    """Return the name of the file that describes a signature's table."""
    return table.with_name(f"{table.name}.json")


def signature_writers(signature: Signature, path: Path) -> dict[Path, Writer]:
    """Return a writer for each of a signature's two files."""
    text = json.dumps(metadata_of(signature), indent=2) + "\n"
    return {
        path: lambda draft: signature.profiles.to_csv(draft, sep="\t", lineterminator="\n"),
        metadata_path(path): lambda draft: draft.write_text(text),
    }


def read_signature(data: TableLike, log: Log, described_in: Path | None = None) -> Signature:
    """Read a table of genes by cell types, with its metadata if it has some."""
    matrix = open_matrix(data, (), log)
    matrix.check_samples(MAX_CELL_TYPES, "cell types")
    genes, cell_types, values = matrix.whole()
    profiles = pd.DataFrame(values.T, genes.names, cell_types).drop(index="", errors="ignore")
    name = Path(data).name if is_path(data) else "the signature"
    if described_in is None and is_path(data) and metadata_path(Path(data)).is_file():
        described_in = metadata_path(Path(data))
    if described_in is None:
        check_levels(name, profiles.fillna(0), log)
    if len(empty := profiles.columns[profiles.isna().all().to_numpy()]):
        log.warn(f"The columns {listing(empty)} of {name} are empty, and were left out.")
        profiles = profiles.dropna(axis=1, how="all")
    if len(incomplete := profiles.index[profiles.isna().any(axis=1)]):
        log.warn(
            f"The genes {listing(incomplete)} of {name} have missing values, and were left out."
        )
        profiles = profiles.dropna()
    if len(repeated := profiles.index[profiles.index.duplicated()].unique()):
        log.note(
            f"{name} repeats the genes {listing(repeated)}. Each type keeps its largest value."
        )
        profiles = profiles.groupby(level=0, sort=False).max()
    if described_in is None:
        return Signature(profiles, name)
    try:
        return with_metadata(profiles, json.loads(described_in.read_text()), described_in)
    except (json.JSONDecodeError, UnicodeError, AttributeError, TypeError) as error:
        raise InputError(f"{described_in} is damaged ({error}). Mend it or remove it.") from error


def _check_profiles(name: str, profiles: pd.DataFrame) -> None:
    types = profiles.columns
    check_size(name, len(types), MAX_CELL_TYPES, "cell types")
    if len(types) < 2 or len(profiles) < 3:
        raise InputError(
            f"{name} has {len(profiles)} genes and {len(types)} cell types. A signature needs at "
            "least 3 genes in its rows and 2 cell types in its columns."
        )
    problems = {
        "repeats the cell types {}. Rename or average them": types[types.duplicated()],
        "has cell types called {}. Give them other names": types[types.isin(["", "sample"])],
        "is all zero for {}. Remove those columns": types[~profiles.any().to_numpy()],
        "repeats the genes {}. Merge them": profiles.index[profiles.index.duplicated()],
        "is not finite for {}. Remove those rows": profiles.index[
            ~np.isfinite(profiles).all(axis=1)
        ],
    }
    for problem, culprits in problems.items():
        if len(culprits):
            raise InputError(f"{name} {problem.format(listing(culprits))}.")
