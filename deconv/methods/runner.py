"""Run any method over any number of samples: missing values, threads, diagnostics, intervals."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deconv.messages import progress_bar
from deconv.methods import METHODS
from deconv.methods.base import Fit, Method, Settings, log_level, mix, shares_of
from deconv.methods.priors import Rule, cone_of
from deconv.solver.jit.loading import load
from deconv.solver.linalg import Array

OK = "ok"
_CHUNK = 64

Genes = NDArray[np.intp]  # Rows of the signature, which a bootstrap repeats.


def find_method(name: str, cross_validate: bool = False) -> Method:
    """Import a method's function."""
    entry = METHODS[name]
    module = import_module(f"deconv.methods.{(cross_validate and entry.tuned_in) or entry.module}")
    return getattr(module, f"cross_validated_{name}" if cross_validate else name)


class Unmixed(NamedTuple):
    """A fit, the proportions that are reported from it, and what its ``log_r`` compares."""

    fit: Fit
    reported: Array
    observed: Array
    mixed: Array


class Estimates(NamedTuple):
    """One row per sample. Those that could not be fitted are NaN."""

    rna_shares: Array
    reported: Array
    total: Array
    bounds: Array  # Samples by (lower, upper) by reported columns.
    diagnostics: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Runner:
    """A method, a signature, and how to run one on the other."""

    method: str
    X: Array
    settings: Settings
    rna_content: Array
    grouping: Array  # Sums the cell types into the columns that are reported.
    cross_validate: bool = False
    least_genes: int = 3
    bootstrap: int = 0
    seed: int = 0
    threads: int = 1
    progress: bool = False

    def under(self, rules: Sequence[Rule]) -> Settings:
        """Return the settings, with priors on the reported proportions."""
        return self.settings._replace(cone=cone_of(rules, self.rna_content))

    def unmix(self, genes: Genes, Y: Array, settings: Settings) -> Unmixed:
        """Fit samples that all have these genes."""
        X = self.X[genes]
        fit = find_method(self.method, self.cross_validate)(X, Y, settings)
        reported = shares_of(fit.shares / self.rna_content) @ self.grouping
        return Unmixed(fit, reported, Y, mix(fit.shares[:, : X.shape[1]], X))

    def run(
        self,
        Y: Array,
        own_settings: Callable[[int], Settings] | None = None,
        spans: Iterable[slice] = (slice(0, None),),
        what: str = "Fitting",
    ) -> Estimates:
        """Fit every row of ``Y``, with shared settings or with each sample's own.

        It looks at one of the ``spans`` of rows at a time.
        """
        m = len(Y)
        estimates = Estimates(
            np.full((m, len(self.grouping)), np.nan),
            np.full((m, self.grouping.shape[1]), np.nan),
            np.full(m, np.nan),
            np.full((m, 2, self.grouping.shape[1] if self.bootstrap else 0), np.nan),
            {"status": np.array([OK] * m, object), "genes_used": np.zeros(m, int)}
            | {name: np.full(m, np.nan) for name in ("r", "log_r", "rmse", "optimality_score")},
        )

        def work(samples: Sequence[int]) -> Estimates:
            settings = own_settings(samples[0]) if own_settings else self.settings
            return self._fit(Y[samples], settings, abandoned)

        slow = self.bootstrap or self.cross_validate or self.settings.solver == "libsvm"
        if METHODS[self.method].module != "least_squares" and self.settings.solver != "libsvm":
            load()  # In this thread, so that an interrupt stops a first run's compiling.
        # Larger chunks cost less a sample, and smaller ones keep the threads and the bar busy.
        size = int(np.clip(m // ((16 if slow else 4) * self.threads), 2 if slow else 8, _CHUNK))
        size = 1 if own_settings else size
        pool, abandoned = ThreadPoolExecutor(self.threads), Event()

        def parts() -> Iterator[tuple[list[int], Estimates]]:
            for span in spans:
                chunks = list(self._chunks(Y, span, size, estimates))
                yield from zip(chunks, pool.map(work, chunks))

        try:
            with progress_bar(what, m, "sample", self.progress) as bar:
                for samples, part in parts():
                    for whole, own in zip(estimates[:-1], part[:-1]):
                        whole[samples] = own
                    for name, column in part.diagnostics.items():
                        if name not in estimates.diagnostics:
                            estimates.diagnostics[name] = np.full(m, np.nan)
                        estimates.diagnostics[name][samples] = column
                    bar.update(len(samples))
        finally:
            abandoned.set()  # So that an interrupt waits for neither a bootstrap nor the queue.
            pool.shutdown(cancel_futures=True)
        return estimates

    def _chunks(
        self, Y: Array, span: slice, size: int, estimates: Estimates
    ) -> Iterator[list[int]]:
        """Group the samples that lack the same genes, and mark those that cannot be fitted."""
        status, genes_used = (estimates.diagnostics[n][span] for n in ("status", "genes_used"))
        Y = Y[span]
        informative, present = self.X.any(axis=1), ~np.isnan(Y)
        genes_used[:] = present.sum(axis=1)
        highest, lowest = np.fmax.reduce(Y, axis=1), np.fmin.reduce(Y, axis=1)
        status[highest == lowest] = "constant over the signature's genes"
        status[highest == 0] = "all zero in the signature's genes"
        status[present[:, informative].sum(axis=1) < self.least_genes] = "too many missing values"
        groups = defaultdict(list)
        for sample in np.flatnonzero(status == OK).tolist():
            groups[present[sample].tobytes()].append(span.start + sample)
        for samples in groups.values():
            yield from (samples[start : start + size] for start in range(0, len(samples), size))

    def _fit(self, Y: Array, settings: Settings, abandoned: Event) -> Estimates:
        genes = np.flatnonzero(~np.isnan(Y[0]))
        Y = Y.take(genes, axis=1)
        fit, reported, observed, mixed = self.unmix(genes, Y, settings)
        status = np.where(np.isnan(fit.shares[:, 0]), "no cell type fits", OK).astype(object)
        status[~fit.converged] = "the solver did not converge"
        failed = status != OK
        for table in (fit.shares, fit.total, fit.fitted, reported, mixed):
            table[failed] = np.nan
        errors = np.square(observed - fit.fitted).mean(axis=1)
        diagnostics = {
            "status": status,
            "r": _correlation(observed, fit.fitted),
            "log_r": _correlation(log_level(observed), log_level(mixed)),
            "rmse": np.sqrt(errors / (observed.var(axis=1, ddof=1) + np.finfo(float).tiny)),
        }
        bounds = np.zeros((len(Y), 2, 0))
        if self.bootstrap:
            bounds = self._interval(genes, Y, settings, abandoned)
            bounds[failed] = np.nan
        return Estimates(fit.shares, reported, fit.total, bounds, diagnostics | fit.details)

    def _interval(self, genes: Genes, Y: Array, settings: Settings, abandoned: Event) -> Array:
        """Return 95% percentile intervals. Every sample meets the same draws of genes."""
        random = np.random.default_rng(self.seed)
        draws = np.full((len(Y), self.bootstrap, self.grouping.shape[1]), np.nan)
        for draw in range(self.bootstrap):
            if abandoned.is_set():
                break
            drawn = random.integers(len(genes), size=len(genes))
            usable = np.flatnonzero(np.ptp(Y[:, drawn], axis=1) > 0)
            if len(usable) and self.X[genes[drawn]].any():
                fit, reported, *_ = self.unmix(genes[drawn], Y[usable][:, drawn], settings)
                draws[usable[fit.converged], draw] = reported[fit.converged]
        bounds = np.full((len(Y), 2, draws.shape[2]), np.nan)
        for sample, own in enumerate(draws):
            if 2 * len(fitted := own[~np.isnan(own[:, 0])]) > self.bootstrap:
                bounds[sample] = np.quantile(fitted, [0.025, 0.975], axis=0)
        return bounds


def _correlation(observed: Array, fitted: Array) -> Array:
    observed, fitted = (v - v.mean(axis=1, keepdims=True) for v in (observed, fitted))
    spreads = np.linalg.norm(observed, axis=1) * np.linalg.norm(fitted, axis=1)
    return np.asarray((observed * fitted).sum(axis=1) / np.where(spreads, spreads, np.inf))
