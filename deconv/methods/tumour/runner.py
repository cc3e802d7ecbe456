"""Both stages as one fit, so that threads, missing values and intervals work as in any run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from deconv.methods.base import Cone, Fit, Settings, certificate, mix, shares_of
from deconv.methods.priors import Rule, cone_of
from deconv.methods.runner import Genes, Runner, Unmixed, find_method
from deconv.methods.tumour import compartments, split
from deconv.solver.linalg import Array

_NEGLIGIBLE = 0.01


@dataclass(frozen=True, kw_only=True)
class TumourRunner(Runner):
    """The genes are the signature's, and then the first stage's, for which ``X`` is zero."""

    reference: pd.DataFrame  # One row for each of the genes.
    n_own: int  # How many of them are the signature's.
    cell_size: compartments.CellSize | None  # None for shares of RNA.

    def under(self, rules: Sequence[Rule]) -> Settings:
        """Keep the priors on the reported shares: each stage restates them in its own terms."""
        return self.settings._replace(cone=cone_of(rules, np.ones(len(self.rna_content))))

    def unmix(self, genes: Genes, Y: Array, settings: Settings) -> Unmixed:
        """Find the compartments, and share the leukocytes out among the signature's types."""
        own, n_types = genes < self.n_own, self.X.shape[1]
        first = compartments.find_compartments(
            self.reference.iloc[genes[~own]], Y[:, ~own], settings.cone, self.cell_size
        )
        alone = split.leukocytes_alone(self.reference.iloc[genes[own]], Y[:, own], first)
        of_rna, whole = first.shares(None), first.shares(self.cell_size)
        possible = first.possible_split(n_types)
        second = self._split(self.X[genes[own]], alone, settings, whole, possible)

        def nested(outer: Array, inner: Array) -> Array:
            return np.column_stack([outer[:, :1] * inner, outer[:, 1:]])

        rna_shares = nested(of_rna, second.shares)
        reported = nested(whole, shares_of(second.shares / self.rna_content[:n_types]))
        converged, steps = certificate([first.solution])
        details = second.details | {"leukocyte_rna": of_rna[:, 0]}
        for name, column in steps.items():
            both = [column, second.details.get(name, 0 * column)]
            details[name] = np.max(both, 0) if name == "optimality_score" else np.sum(both, 0)
        fit = Fit(rna_shares, np.ones(len(Y)), first.fitted, converged & second.converged, details)
        return Unmixed(fit, reported @ self.grouping, first.observed, first.fitted)

    def _split(self, X: Array, Y: Array, settings: Settings, whole: Array, possible: Array) -> Fit:
        """Fit the second stage. Where there is nothing to fit, any possible split will do."""
        method, m = find_method(self.method, self.cross_validate), len(Y)
        shares, converged = shares_of(possible * self.rna_content[: X.shape[1]]), np.ones(m, bool)
        details: dict[str, Array] = {}
        some = np.flatnonzero((whole[:, 0] > 0) & (np.ptp(Y, axis=1) > 0))
        cones = [self._cone_within(settings.cone, whole[s], possible[s]) for s in some]
        for rows, cone in zip(some[:, None], cones) if any(cones) else [(some, None)][: len(some)]:
            fit = method(X, Y[rows], settings._replace(cone=cone))
            is_idle = np.isnan(fit.shares) & (whole[rows, :1] < _NEGLIGIBLE)
            shares[rows], converged[rows] = (
                np.where(is_idle, shares[rows], fit.shares),
                fit.converged,
            )
            for name, column in fit.details.items():
                details.setdefault(name, np.zeros(m))[rows] = column
        return Fit(shares, np.ones(m), mix(shares, X), converged, details)

    def _cone_within(self, cone: Cone | None, whole: Array, possible: Array) -> Cone | None:
        """Restate the priors on the leukocytes' RNA, now that the compartments are known."""
        if cone is None:
            return None
        n, parts = len(possible), []
        for rows, least_miss in zip(cone, (0, -np.inf)):
            rows = rows[np.ptp(rows[:, :n], axis=1) > 0]
            rows = rows[:, :n] + (rows[:, n:] @ whole[1:])[:, None] / whole[0]
            # The first stage meets them only within rounding, which must not rule out all splits.
            rows -= np.maximum(rows @ possible, least_miss)[:, None]
            parts.append(rows / self.rna_content[:n])
        return Cone(*parts) if sum(map(len, parts)) else None
