"""The fits as runners, so that threads, missing values and intervals work as in any run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from deconv.methods.base import Fit, Settings, certificate, mix, shares_of
from deconv.methods.priors import Rule, cone_of, nearest
from deconv.methods.runner import Genes, Runner, Unmixed, find_method
from deconv.methods.tumour.compartments import find_compartments
from deconv.methods.tumour.division import divide
from deconv.methods.tumour.lineages import Markers, find_lineages
from deconv.solver.linalg import Array

_YIELD = 0.4  # What the lineages add up to, for each unit of the compartments' leukocytes.


@dataclass(frozen=True, kw_only=True)
class LineageRunner(Runner):
    """The lineages alone, as shares of the leukocytes."""

    markers: Markers  # For each gene. Those that are no markers have no weight.
    usual: Array
    is_panel: bool  # Then the amounts have no scale.

    def under(self, rules: Sequence[Rule]) -> Settings:
        """Keep the priors on the reported shares, which are moved to meet them."""
        return self.settings._replace(cone=cone_of(rules, np.ones(len(self.rna_content))))

    def unmix(self, genes: Genes, Y: Array, settings: Settings) -> Unmixed:
        """Find the lineages."""
        amounts = self._lineages(genes, Y)
        shares = shares_of(amounts / self.rna_content)
        if settings.cone:
            shares = np.array([nearest(own, settings.cone, np.arange(len(own))) for own in shares])
        fitted, rna = mix(amounts, self.X[genes]), shares_of(shares * self.rna_content)
        total = amounts.sum(axis=1)
        details = {} if self.is_panel else {"leukocyte_rna": np.minimum(total / _YIELD, 1)}
        fit = Fit(rna, total, fitted, ~np.isnan(shares[:, 0]), details)
        return Unmixed(fit, shares @ self.grouping, Y, fitted)

    def _lineages(self, genes: Genes, Y: Array) -> Array:
        used = self.markers.weights[genes] > 0
        if not used.any():
            return np.full((len(Y), len(self.usual)), np.nan)
        return find_lineages(self.markers.of(genes[used]), Y[:, used], self.usual)


@dataclass(frozen=True, kw_only=True)
class TumourRunner(LineageRunner):
    """The whole tumour. The genes are the signature's, and then the reference's."""

    reference: pd.DataFrame  # For each gene. The signature's have no role.
    # Lineages are pooled where the signature does not tell them apart. The last pool has no type.
    pool_of_lineage: np.ndarray
    pool_of_type: np.ndarray
    sizes: Array  # RNA per cell of the lineages, and then of the three compartments.

    def unmix(self, genes: Genes, Y: Array, settings: Settings) -> Unmixed:
        """Find the compartments, the lineages of the leukocytes, and the types of each lineage."""
        has_role = self.reference["role"].to_numpy()[genes] != ""
        first = find_compartments(self.reference.iloc[genes[has_role]], Y[:, has_role])
        lineages = shares_of(self._lineages(genes, Y))
        pools = np.eye(self.pool_of_type.max() + 2)[self.pool_of_lineage].T
        pool_rna, pool_cells = (mix(lineages / n, pools) for n in (1, self.sizes[:-3]))
        types = self._divide(genes, Y, pool_rna[:, :-1], settings)

        # The parts are the types, the leukocytes that have none, and the three compartments.
        kin = np.append(self.pool_of_type, len(pools) - 1)
        contents = np.append(self.rna_content[:-3], 1)
        within = _within(np.column_stack([types.shares, np.ones(len(Y))]) / contents, kin)
        pool_size = pool_rna / np.where(pool_cells > 0, pool_cells, 1)
        mean_content = mix(within * contents, np.eye(len(pools))[kin].T)
        sizes = contents * (pool_size / mean_content)[:, kin]
        sizes = np.column_stack([sizes, np.tile(self.sizes[-3:], (len(Y), 1))])
        leukocytes = first.shares[:, :1] * pool_cells[:, kin] * within
        parts = shares_of(np.column_stack([leukocytes, first.shares[:, 1:] / self.sizes[-3:]]))

        columns = np.eye(len(self.rna_content))
        columns = np.insert(columns, -3, columns[-1], axis=0).T  # Those without a type are Other.
        if cone := settings.cone:
            cone = type(cone)(*(rows @ columns for rows in cone))
            kin = np.append(kin, [-1, -2, -3])
            parts = np.array([nearest(own, cone, kin) for own in parts])
        rna = shares_of(parts * sizes)

        converged, details = certificate([first.solution])
        for name, column in types.details.items():
            combine = np.maximum if name == "optimality_score" else np.add
            details[name] = combine(details.get(name, 0), column)
        details["leukocyte_rna"] = rna[:, :-3].sum(axis=1)
        details["leukocytes_in_other"] = parts[:, -4]
        converged &= types.converged
        fit = Fit(mix(rna, columns), np.ones(len(Y)), first.fitted, converged, details)
        return Unmixed(fit, mix(parts, columns) @ self.grouping, first.observed, first.fitted)

    def _divide(self, genes: Genes, Y: Array, totals: Array, settings: Settings) -> Fit:
        """Fit the signature. Only the ratios within a pool count, and by default they are equal."""
        own, m = self.X[genes].any(axis=1), len(Y)
        X, Y, settings = self.X[genes[own]], Y[:, own], settings._replace(cone=None)
        result = Fit(np.zeros((m, X.shape[1])), np.ones(m), Y, np.ones(m, bool), {})
        members = np.eye(totals.shape[1])[self.pool_of_type].T
        if len(members) == X.shape[1] or not own.any():
            return result
        if not len(some := np.flatnonzero((np.ptp(Y, axis=1) > 0) & (totals.sum(axis=1) > 0))):
            return result
        if self.method == "ssvr" and not self.cross_validate:
            fit = divide(X, Y[some], members, shares_of(totals[some]), settings)
        else:
            fit = find_method(self.method, self.cross_validate)(X, Y[some], settings)
        result.shares[some], result.converged[some] = np.nan_to_num(fit.shares), fit.converged
        for name, column in fit.details.items():
            result.details.setdefault(name, np.zeros(m))[some] = column
        return result


def _within(amounts: Array, kin: np.ndarray) -> Array:
    """Return each amount's share of its kin's total, or equal shares if that is zero."""
    alike = (kin[:, None] == kin).astype(float)
    totals = mix(amounts, alike)
    return np.where(totals > 0, amounts / np.where(totals > 0, totals, 1), 1 / alike.sum(axis=1))
