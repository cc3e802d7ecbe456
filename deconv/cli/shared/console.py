"""Everything that the command line says. It goes to standard error, and data to standard output."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


def say(message: str) -> None:
    """Print a line, whatever ``--quiet`` says."""
    print(message, file=sys.stderr)


def summarize(notes: Iterable[str], doubts: Iterable[str] = ()) -> None:
    """Print notes, which ``--quiet`` hides, and then warnings, which it does not."""
    import logging

    for note in notes:
        logging.getLogger("deconv").info("%s", note)
    for doubt in doubts:
        say(f"Warning: {doubt}")


@contextmanager
def messages(quiet: bool) -> Iterator[None]:
    """Show the library's log and its warnings as plain lines."""
    import logging  # --help does without it.

    logger = logging.getLogger("deconv")
    handler, level = logging.StreamHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: summarize((), [str(message)])
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
