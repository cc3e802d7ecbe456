"""The times in docs/speed.md, beside the peers'. Usage: python benchmarks/speed.py [SECTION...]."""

import os
import re
import sys
import tempfile
import time
import tracemalloc
from functools import cache, partial
from pathlib import Path
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Times are per core.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
import oracle
import pandas as pd
from cohorts import TUMOURS, data
from measuring import DECONV, in_turns, process, run_sections, show
from sklearn.svm import NuSVR

import deconv
from deconv.io import read_table
from deconv.messages import Log
from deconv.methods.base import ZScores
from deconv.methods.cibersort import NUS, libsvm_coef
from deconv.solver import Constraints, solve, svr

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


def methods() -> None:
    """Time `deconvolve` on a DataFrame of 592 tumours, beside three libsvm fits a sample."""
    problems, run = _problems(), partial(deconv.deconvolve, _tumours(), "LM22")
    names, n = ("cibersort", "ssvr"), _tumours().shape[1]
    work = {"libsvm": lambda: [libsvm_coef(X, y, nu) for X, y in problems for nu in NUS]}
    work |= {f"{m} {t}": partial(run, method=m, threads=t) for m in names for t in (1, 2)}
    seconds, rows = in_turns(work, 11), {}
    peer = seconds["libsvm"] / len(problems)
    for name in names:
        one, two = seconds[f"{name} 1"], seconds[f"{name} 2"]
        ratios, outputs = peer * n / one, [work[f"{name} {t}"]().proportions for t in (1, 2)]
        rows[name] = {
            "ms a sample": 1000 * one.median() / n,
            "times libsvm": "{:.0f} ({:.0f} to {:.0f})".format(*ratios.quantile([0.5, 0, 1])),
            "gain from 2 threads": (one / two).median(),
            "same output": outputs[0].equals(outputs[1]),
            "time in the solver": f"{_share_in_solver(work[f'{name} 1']):.0%}",
        }
    show(f"libsvm takes {peer.median():.2f} s a sample", pd.DataFrame(rows).T, ".2f")


def _share_in_solver(work: partial) -> float:
    kernel, spent = svr._solve_each, []

    def timed(*arguments: object) -> None:
        start = time.perf_counter()
        kernel(*arguments)
        spent.append(time.perf_counter() - start)

    with mock.patch.object(svr, "_solve_each", timed):
        return 1 / in_turns({"all": work}, 3)["all"].sum() * sum(spent)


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
        tracemalloc.start()  # It sees numba's arrays too.
        fit(y=z.Y[0])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[n] = {"ms": 1e3 * seconds, "µs a gene": 1e6 * seconds / n, "steps": steps}
        rows[n]["kB a gene"] = peak / n / 1000
    show("One fit of 22 cell types", pd.DataFrame(rows).T.rename_axis("genes"), ".2f")


def reading() -> None:
    """Read every value of the 592 tumours."""
    path = data(TUMOURS)
    work = {
        "pandas.read_csv": lambda: pd.read_csv(path, sep="\t"),
        "deconv": lambda: read_table(path, Log()).whole(),
    }
    show("Reading the gzipped file", in_turns(work, 5).median().to_frame("seconds"), ".2f")


def commands() -> None:
    """Time whole processes, beside one that only imports what deconv is built on."""
    with tempfile.TemporaryDirectory() as folder:
        _tumours().iloc[:, :1].to_csv(one := Path(folder, "one.tsv"), sep="\t")
        run = [*DECONV, "run", "--signature", "LM22", "--mixture"]
        lines = {
            "python -c 'import pandas, numba'": [sys.executable, "-c", "import pandas, numba"],
            "deconv --help": [*DECONV, "--help"],
            "one sample": [*run, one],
            "592 tumours": [*run, data(TUMOURS)],
        }
        rounds = [{name: process(*line) for name, line in lines.items()} for _ in range(7)]
        rows = {name: np.median([own[name] for own in rounds], axis=0) for name in lines}
        rows["one sample, compiling first"] = process(*run, one, NUMBA_CACHE_DIR=folder)
    show("Whole processes", pd.DataFrame(rows, ["seconds", "peak MB"]).T, ".2f")


def vectorization() -> None:
    """Count the vector instructions in the kernels that hold the long loops."""
    import numba

    from deconv.solver import linalg, mehrotra, newton, problem

    arguments = np.ones((3, 9)), np.arange(9.0), np.ones(9), svr._polyhedron(Constraints.of(3))

    @numba.njit
    def step(features: np.ndarray, y: np.ndarray, scales: np.ndarray, rules: tuple) -> None:
        own = problem.standardize(features, y, scales, rules, 1.0, 0.5)[0]
        point, system = mehrotra.first_iterate(own), newton.new_system(own)
        mehrotra.predict(own, system, point)
        mehrotra.correct(own, system, point, 0.5, 1.0)

    step(*arguments)
    kernels = [linalg.weighted_gram, linalg.correlate, linalg.combine, mehrotra._set_weights]
    rows = {}
    for kernel in [*kernels, mehrotra._propose, mehrotra._mean_product, mehrotra._advance]:
        code = kernel.inspect_llvm(kernel.signatures[0])
        widths = re.findall(r"= f(?:mul|add|sub|div) [a-z ]*<(\d+) x double>", code)
        rows[kernel.__name__] = len(widths), max(map(int, widths), default=1)
    show("Vector arithmetic", pd.DataFrame(rows, ["instructions", "doubles in each"]).T)


if __name__ == "__main__":
    run_sections(methods, solvers, genes, reading, commands, vectorization)
