"""Timing, peak memory, and printing tables as Markdown."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from deconv import DeconvWarning

DECONV = [sys.executable, "-m", "deconv"]


class Usage(NamedTuple):
    """What a process took."""

    seconds: float
    megabytes: float


def run_sections(*sections: Callable[[], object]) -> None:
    """Run the sections that the command line names, or all of them."""
    warnings.simplefilter("ignore", DeconvWarning)
    known = {section.__name__: section for section in sections}
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"The sections are: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()


def show(title: str, table: pd.DataFrame, style: str = ".3f") -> None:
    """Print a table."""

    def line(cells: Any) -> str:
        texts = (format(cell, style) if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    rows = [[table.index.name or "", *table], ["---"] * (table.shape[1] + 1), *table.itertuples()]
    print(f"### {title}\n", *map(line, rows), "", sep="\n", flush=True)


def in_turns(work: Mapping[str, Callable[[], object]], rounds: int = 7) -> pd.DataFrame:
    """Time each piece of work once a round, so that a busy moment slows all of them alike."""

    def seconds(function: Callable[[], object]) -> float:
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    return pd.DataFrame([{name: seconds(f) for name, f in work.items()} for _ in range(rounds)])


def process(*command: Any, **environment: str) -> Usage:
    """Run a command, which must succeed."""
    # A child inherits its parent's peak memory, so a small process stands between the two.
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", watcher, *map(str, command)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return Usage(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
