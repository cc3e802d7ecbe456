"""Public data with known proportions."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from deconv.io import read_frame
from deconv.io.write import write_files
from deconv.messages import InputError, Log, listing
from deconv.reference import downloads

__all__ = ["Dataset", "gse11103"]

_SERIES = "GSE11103_series_matrix.txt.gz"
_ADDRESS = f"https://ftp.ncbi.nlm.nih.gov/geo/series/GSE11nnn/GSE11103/matrix/{_SERIES}"
_LINES = ("Jurkat", "IM-9", "Raji", "THP-1")
# Millions of cells in each of the four mixtures. Lines and mixtures have three arrays each.
_CELLS = (
    (2.5, 1.25, 2.5, 3.75),
    (0.5, 3.17, 4.75, 1.58),
    (0.1, 4.95, 1.65, 3.3),
    (0.02, 3.33, 3.33, 3.33),
)
_PURE = [f"GSM{279589 + i}" for i in range(12)]
_MIXED = [f"GSM{279601 + i}" for i in range(12)]


class Dataset(NamedTuple):
    """Mixtures of known composition, and their ingredients.

    Attributes
    ----------
    mixture : DataFrame
        Genes by mixed samples.
    truth : DataFrame
        Mixed samples by cell types: shares of cells.
    pure : DataFrame
        Genes by pure samples.
    pure_types : Series
        The cell type of each pure sample.
    """

    mixture: pd.DataFrame
    truth: pd.DataFrame
    pure: pd.DataFrame
    pure_types: pd.Series


def gse11103(folder: str | Path | None = None) -> Dataset:
    """Get four blood cell lines and their mixtures (Abbas et al. 2009, PLoS ONE 4:e6098).

    Parameters
    ----------
    folder : str or Path, optional
        A folder with GEO's ``GSE11103_series_matrix.txt.gz``, or with ``mixture.tsv.gz`` and
        ``pure.tsv.gz`` (probes by GSM ids). By default the series is downloaded into the cache.

    Returns
    -------
    Dataset
        Microarray intensities, by probe set.
    """
    paths = [_cached()] if folder is None else _local(Path(folder))
    table = _samples(paths, str(paths[0].parent))
    cells = pd.DataFrame([row for row in _CELLS for _ in range(3)], _MIXED, _LINES)
    truth = cells.div(cells.sum(axis=1), axis=0).rename_axis("sample")
    pure_types = pd.Series([line for line in _LINES for _ in range(3)], _PURE, name="cell_type")
    return Dataset(table[_MIXED], truth, table[_PURE], pure_types)


def _samples(paths: list[Path], origin: str) -> pd.DataFrame:
    table = pd.concat([read_frame(path, Log()) for path in paths], axis=1, join="inner")
    if lacking := [sample for sample in _PURE + _MIXED if sample not in table]:
        raise InputError(f"{origin} is not GSE11103: it lacks the samples {listing(lacking)}.")
    return table


def _local(folder: Path) -> list[Path]:
    for names in ([_SERIES], ["mixture.tsv.gz", "pure.tsv.gz"]):
        if all((folder / name).is_file() for name in names):
            return [folder / name for name in names]
    raise InputError(f"{folder} needs {_SERIES}, or mixture.tsv.gz and pure.tsv.gz.")


def _cached() -> Path:
    path = downloads.cache_folder("datasets") / _SERIES

    def download(draft: Path) -> None:
        # GEO rewrites its headers, so the contents are checked in place of a digest.
        draft.write_bytes(downloads.from_address(_ADDRESS, None))
        _samples([draft], "The download")

    try:
        if not path.exists():
            with downloads.locked(path):
                write_files({} if path.exists() else {path: download})
    except downloads.UnavailableError as error:
        raise InputError(
            f"GSE11103 could not be downloaded ({error}). Save {_ADDRESS} in a folder, and pass "
            "that folder."
        ) from error
    return path
