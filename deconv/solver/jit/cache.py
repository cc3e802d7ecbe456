"""Machine code on disk. The cache is never a reason to fail."""

import hashlib
import logging
import os
import stat
from contextlib import suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32
logger = logging.getLogger(__name__)


def read(name: str) -> bytes | None:
    """Return the code, if some folder has it whole and no stranger could have written it."""
    for folder in _folders():
        with suppress(OSError), (folder / name).open("rb") as file:
            if not _is_trusted(os.fstat(file.fileno())):
                logger.warning("%s was not used, since another user can write to it.", file.name)
                continue
            checksum, code = file.read(_CHECKSUM_BYTES), file.read()
            if checksum == hashlib.sha256(code).digest():
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Save the code in the first folder that takes it."""
    faults = []
    for folder in _folders():
        draft = folder / f"{os.urandom(8).hex()}.part"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.touch(0o644)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / name)
            return
        except OSError as error:
            faults.append(f"{folder} ({error.strerror})")
            with suppress(OSError):
                draft.unlink()
    logger.warning(
        "The compiled solver cannot be saved in %s, so the next run will compile it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
        " or ".join(faults),
    )


def _is_trusted(file: os.stat_result) -> bool:
    """Accept only writers who could change deconv's own source as well."""
    if not hasattr(os, "geteuid"):  # Windows tells neither owners nor rights in this way.
        return True
    source = Path(__file__).stat()
    is_open = file.st_mode & ~source.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return file.st_uid in (0, os.geteuid(), source.st_uid) and not is_open


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    folders = [Path(__file__).parents[1] / "__pycache__"]
    with suppress(RuntimeError, KeyError):  # A container's user may have no home.
        folders.append(Path(platformdirs.user_cache_dir("deconv"), "solver"))
    return [folder for folder in folders if not str(folder).startswith("~")]
