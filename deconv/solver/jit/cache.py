"""Machine code on disk. The cache is never a reason to fail."""

import hashlib
import logging
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32


def read(name: str) -> bytes | None:
    """Return the code, if some folder has it whole."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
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
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / name)
            return
        except OSError as error:
            faults.append(f"{folder} ({error.strerror})")
            with suppress(OSError):
                draft.unlink()
    logging.getLogger(__name__).warning(
        "The compiled solver cannot be saved in %s, so the next run will compile it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
        " or ".join(faults),
    )


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    beside_the_package = Path(__file__).parents[1] / "__pycache__"
    return [beside_the_package, Path(platformdirs.user_cache_dir("deconv"), "solver")]
