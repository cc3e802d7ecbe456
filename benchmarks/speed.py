"""The times in docs/speed.md, beside the peers'. Usage: python benchmarks/speed.py [SECTION...]."""

import compileall
import os
import re
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Times are per core.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
import oracle
import pandas as pd
import scale
from cohorts import TUMOURS, data
from measuring import DECONV, in_turns, process, run_sections, show
from sklearn.svm import NuSVR

import deconv
from deconv.io import read_table
from deconv.messages import Log
from deconv.methods.base import ZScores
from deconv.methods.cibersort import NUS, libsvm_coef
from deconv.solver import Constraints, linalg, solve, svr
from deconv.solver.interior import mehrotra
from deconv.solver.jit import loading
from deconv.solver.jit.language import symbol

_ROUNDS = 7
_PEER_EVERY = 25  # libsvm would take minutes a round on all the samples.


@cache
def _tumours() -> pd.DataFrame:
    return pd.read_csv(data(TUMOURS), sep="\t", index_col=0).drop(columns="Entrez_Gene_Id")


@cache
def _problems() -> list[tuple[np.ndarray, np.ndarray]]:
    """Return some of the tumours as CIBERSORT would fit them, each on the genes that it has."""
    run = deconv.deconvolve(_tumours(), "LM22")
    X, Y = run.signature.profiles.to_numpy(), run.expression.to_numpy()[::_PEER_EVERY]
    standardized = (ZScores(X[~np.isnan(y)], y[None, ~np.isnan(y)]) for y in Y)
    return [(z.X, z.Y[0]) for z in standardized]


def ratios() -> None:
    """Measure the methods, whole commands and memory, and sum them up beside their peers."""
    rounds = _methods() | _commands()
    rows = {name: own.quantile([0.5, 0, 1]).tolist() for name, own in rounds.items()}
    memory = scale.samples()["peak MB"]
    slope = 1000 * np.diff(memory).item() / np.diff(memory.index).item()
    rows["kB for each further sample"] = [slope, "", ""]
    show("Ratios", pd.DataFrame(rows, ["median", "least", "most"]).T, ".2f")


def _methods() -> dict[str, pd.Series]:
    """Time `deconvolve` on a DataFrame of 592 tumours, beside three libsvm fits a sample."""
    problems, run = _problems(), partial(deconv.deconvolve, _tumours(), "LM22")
    names, n = ("cibersort", "ssvr"), _tumours().shape[1]
    work = {"libsvm": lambda: [libsvm_coef(X, y, nu) for X, y in problems for nu in NUS]}
    work |= {f"{m} {t}": partial(run, method=m, threads=t) for m in names for t in (1, 2)}
    seconds, rows = in_turns(work, _ROUNDS), {}
    peer = seconds["libsvm"] / len(problems)
    for name in names:
        one, two = seconds[f"{name} 1"], seconds[f"{name} 2"]
        outputs = [work[f"{name} {t}"]().proportions for t in (1, 2)]
        rows[name] = {
            "ms a sample": 1000 * one.median() / n,
            "gain from 2 threads": (one / two).median(),
            "same output": outputs[0].equals(outputs[1]),
            "time in the solver": f"{_share_in_solver(work[f'{name} 1']):.0%}",
        }
    show(f"libsvm takes {peer.median():.2f} s a sample", pd.DataFrame(rows).T, ".2f")
    return {f"libsvm, against `{m}` on one core": peer * n / seconds[f"{m} 1"] for m in names}


def _share_in_solver(work: partial) -> float:
    kernel, spent = svr.call, []

    def timed(*arguments: object) -> None:
        start = time.perf_counter()
        kernel(*arguments)
        spent.append(time.perf_counter() - start)

    with mock.patch.object(svr, "call", timed):
        return 1 / in_turns({"all": work}, 1)["all"].sum() * sum(spent)


def _commands() -> dict[str, pd.Series]:
    """Time whole processes, beside one that only imports and beside only reading the file."""
    compileall.compile_dir(Path(deconv.__file__).parent, quiet=1)  # As installing it does.
    imports, path = "import pandas, numba", data(TUMOURS)
    run, rounds, reading = [*DECONV, "run", "--signature", "LM22", "--mixture"], [], []
    readers = {
        "pandas.read_csv": lambda: pd.read_csv(path, sep="\t"),
        "deconv": lambda: read_table(path, Log()).whole(),
    }
    with tempfile.TemporaryDirectory() as folder:
        _tumours().iloc[:, :1].to_csv(one := Path(folder, "one.tsv"), sep="\t")
        for turn in range(_ROUNDS):
            own = {
                "deconv --help": process(*DECONV, "--help"),
                imports: process(sys.executable, "-c", imports),
                "one sample": process(*run, one),
                "compiling first": process(*run, one, NUMBA_CACHE_DIR=f"{folder}/{turn}"),
                "with --tumour": process(*run, path, "--tumour"),
                "592 tumours": process(*run, path),
            }
            rounds.append(pd.DataFrame(own, ["seconds", "peak MB"]))
            reading.append(in_turns(readers, 1))
    usage, read = pd.concat(rounds), pd.concat(reading, ignore_index=True)
    show("Whole processes", usage.groupby(level=0, sort=False).median().T, ".2f")
    show("Reading every value of the gzipped file", read.median().to_frame("seconds"), ".2f")
    took = usage.loc["seconds"].reset_index(drop=True)
    return {
        f"one sample, against `{imports}`": took["one sample"] / took[imports],
        "the same, compiling first": took["compiling first"] / took[imports],
        "592 tumours, against `pandas.read_csv`": took["592 tumours"] / read["pandas.read_csv"],
        "`--tumour`, against a run without it": took["with --tumour"] / took["592 tumours"],
    }


def solvers() -> None:
    """Time one fit on the simplex, or without constraints for libsvm."""
    X = _problems()[0][0]
    Y = np.array([y for _, y in _problems() if len(y) == len(X)][:4])
    (n, p), rows = X.shape, {}
    for C in (1, 10, n):
        ours, libsvm = partial(solve, X, Y, Constraints.simplex(p), C=C), NuSVR(kernel="linear")
        work = {
            "interior start": ours,
            "cold GSMO": partial(ours, start="cold"),
            "Clarabel": lambda C=C: [oracle.svr(X, y, C, 0.5, **oracle.simplex(p)) for y in Y],
            "libsvm": lambda C=C, peer=libsvm: [peer.set_params(C=C / n).fit(X, y) for y in Y],
        }
        rows[C] = 1000 * in_turns(work, 3).median() / len(Y)
    show("One fit, in ms", pd.DataFrame(rows).T.rename_axis("C"), ".1f")


def genes() -> None:
    """Show that a fit's time and memory are linear in the genes."""
    X, random, rows = (
        deconv.load_signature("LM22").profiles.to_numpy(),
        np.random.default_rng(0),
        {},
    )
    for n in (500, 2000, 5000, 20_000):
        own = X[random.integers(len(X), size=n)] * random.lognormal(0, 0.3, (n, X.shape[1]))
        Y = random.dirichlet(np.ones(X.shape[1]), 8) @ own.T * random.lognormal(0, 0.3, (8, n))
        z = ZScores(own, Y)
        fit = partial(solve, z.X, constraints=Constraints.simplex(X.shape[1]), C=10)
        steps = fit(y=z.Y).interior_steps.mean()
        seconds = in_turns({"fit": partial(fit, y=z.Y)})["fit"].median() / len(Y)
        tracemalloc.start()
        with ThreadPoolExecutor(1) as new_thread:  # It has no work arrays yet.
            new_thread.submit(fit, y=z.Y[0]).result()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[n] = {"ms": 1e3 * seconds, "µs a gene": 1e6 * seconds / n, "steps": steps}
        rows[n]["kB a gene"] = peak / n / 1000
    show("One fit of 22 cell types", pd.DataFrame(rows).T.rename_axis("genes"), ".2f")


def vectorization() -> None:
    """Count the vector instructions in the kernels that hold the long loops."""
    kernels = [linalg.weighted_gram, linalg.correlate, linalg.combine]
    kernels += [linalg.weighted_gram_single, linalg.correlate_single, linalg.combine_single]
    kernels += [mehrotra.set_weights, mehrotra.predict, mehrotra.correct]
    [module], rows = loading._translate_elsewhere([linalg.__name__, mehrotra.__name__]), {}
    for kernel in kernels:
        code = str(module.get_function(symbol(kernel)))
        widths = re.findall(r"= f(?:mul|add|sub|div) [a-z ]*<(\d+) x", code)
        rows[kernel.__name__] = len(widths), max(map(int, widths), default=1)
    show("Vector arithmetic", pd.DataFrame(rows, ["instructions", "numbers in each"]).T)


if __name__ == "__main__":
    run_sections(ratios, solvers, genes, vectorization)
