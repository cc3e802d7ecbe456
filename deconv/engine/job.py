"""A run with everything decided that concerns the whole file. What is left is one fit a sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from deconv.engine.cohort import p_values
from deconv.engine.intervals import calibration, margins_of, widened
from deconv.engine.options import Options
from deconv.engine.tumour import lineage_runner
from deconv.io.kinds import FilePath
from deconv.io.spool import spans
from deconv.io.table import Array
from deconv.methods import priors
from deconv.methods.base import Settings
from deconv.methods.runner import Runner
from deconv.prepare.normalization import sample_medians
from deconv.quality.measures import MEASURES
from deconv.reference import Signature
from deconv.reference.compartments import fits_lineages, predates_lineages
from deconv.results.run import OTHER, Run, added_columns
from deconv.results.stored import packed, unpacked


@dataclass(frozen=True)
class Job:
    """Prepared samples, and how to fit them."""

    signature: Signature  # Linear, and cut to the genes in use.
    expression: pd.DataFrame
    per_sample: pd.DataFrame  # The measures of quality, and any purity or baseline of the score.
    null: Array
    genes: pd.DataFrame
    provenance: dict[str, Any]
    options: Options

    @classmethod
    def read(cls, path: FilePath, **own_options: Any) -> Self:
        """Read what `write` wrote, with some options for this machine."""
        adata, shared = unpacked(path, "Job")
        record = shared["provenance"]
        options = Options(**record["options"] | own_options)
        if predates_lineages(record):
            # The changed record also keeps this fit from being merged with those of 0.2.
            record["warnings"].append(
                "These samples were prepared by deconv 0.2, with other markers and another scale, "
                "so their shares can be 0.1 off those of a new run. Split the mixture again."
            )
        return cls(**shared, expression=adata.to_df(), per_sample=adata.obs, options=options)

    def write(self, path: FilePath) -> None:
        """Store the samples, with all that is needed to fit them on another machine."""
        packed("Job", vars(self), self.expression, self.per_sample).write_h5ad(path)

    def shard(self, index: int, count: int) -> Self:
        """Return one of some consecutive parts of the samples, counting from zero."""
        size = len(self.expression)
        span = slice(size * index // count, size * (index + 1) // count)
        provenance = self.provenance | {"shard": [index, count]}
        expression, per_sample = self.expression.iloc[span], self.per_sample.iloc[span]
        return replace(self, expression=expression, per_sample=per_sample, provenance=provenance)

    @property
    def cell_types(self) -> list[str]:
        """The signature's cell types, and what the options add to them."""
        return self.signature.cell_types + added_columns(vars(self.options))

    def columns(self, by_lineage: bool) -> dict[str, Array]:
        """Return, for each cell type or each lineage, which cell types it covers."""
        lineages = (self.signature.lineages or {}) if by_lineage else {}
        names = [lineages.get(name, name) for name in self.cell_types]
        return {name: (np.array(names) == name).astype(float) for name in names}

    def rules(self, purity: float = np.nan) -> list[priors.Rule]:
        """Return the priors on a sample of some purity."""
        groups = self.columns(True) | self.columns(False)
        if self.options.by_lineage:  # A name that is both means the column that is reported.
            groups |= self.columns(True)
        rules = priors.parse_priors(self.options.priors, groups) if self.options.priors else []
        if not np.isnan(purity):
            tumour = self.options.tumour_type
            rules.append(priors.purity_rule(purity, groups[tumour or OTHER], tumour is not None))
        return rules

    def runner(self) -> Runner:
        """Set up the method."""
        options, rna_content = self.options, np.ones(len(self.cell_types))
        if options.fractions == "cells" and (factors := self.signature.rna_content):
            typical = np.median([factors[name] for name in self.signature.cell_types])
            rna_content = np.array([factors.get(name, typical) for name in self.cell_types])
        wanted = (self.genes["how"] != "dropped").sum()
        X, relative = self.signature.profiles.to_numpy(), self.signature.bulk_factors is not None
        make: Callable[..., Runner] = Runner
        if fits_lineages(self.provenance):
            is_panel = self.provenance.get("platform") == "panel"
            make = partial(
                lineage_runner, self.signature, self.expression.columns, options, is_panel=is_panel
            )
        runner = make(
            method=options.method,
            X=X,
            settings=Settings(options.C, options.nu, options.other, None, options.solver, relative),
            rna_content=rna_content,
            grouping=np.array(list(self.columns(self.options.by_lineage).values())).T,
            cross_validate=options.cross_validate,
            least_genes=max(3, min(int(options.least_overlap * wanted), X.any(axis=1).sum())),
            bootstrap=options.bootstrap,
            seed=options.seed,
            threads=options.workers,
            progress=options.progress,
        )
        return replace(runner, settings=runner.under(self.rules()))

    def fit(self) -> Run:
        """Fit the samples."""
        runner, Y, samples = self.runner(), self.expression.to_numpy(), self.expression.index

        def with_purity(sample: int) -> Settings:
            return runner.under(self.rules(self.per_sample["purity"].iloc[sample]))

        estimates = runner.run(Y, with_purity if "purity" in self.per_sample else None, spans(Y))
        diagnostics = pd.DataFrame(estimates.diagnostics, samples)
        for name in self.per_sample.columns.intersection(MEASURES):
            diagnostics[name] = self.per_sample[name].to_numpy()
        diagnostics["p_value"] = p_values(diagnostics["r"], self.null) if len(self.null) else np.nan
        if self.options.absolute == "sig.score":
            medians = sample_medians(lambda: (Y[some] for some in spans(Y)))
            scores = medians / self.per_sample["baseline"]
            diagnostics["absolute_score"] = scores.where(~np.isnan(estimates.total))
        elif self.options.absolute:
            diagnostics["absolute_score"] = estimates.total

        def table(values: Array) -> pd.DataFrame:
            return pd.DataFrame(values, samples, list(self.columns(self.options.by_lineage)))

        proportions, provenance = table(estimates.reported), self.provenance
        bounds: list[pd.DataFrame | None] = [None, None]
        if runner.bootstrap:
            known = calibration(list(proportions), provenance, self.genes, self.options)
            margins = margins_of(proportions, known, self.options.tumour)
            ends = zip(estimates.bounds.swapaxes(0, 1), (-1, 1))
            bounds = [table(widened(end, estimates.reported, margins, side)) for end, side in ends]
            provenance = provenance | {"calibrated_intervals": list(known)}
        return Run(
            proportions=proportions,
            diagnostics=diagnostics,
            genes=self.genes,
            provenance=provenance,
            lower=bounds[0],
            upper=bounds[1],
            signature=self.signature,
            expression=self.expression.iloc[:, : len(self.signature.profiles)],
            rna_shares=pd.DataFrame(estimates.rna_shares, samples, self.cell_types),
            null=self.null,
        )
