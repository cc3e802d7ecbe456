"""How often the bootstrap's 95% intervals hold the truth."""

import numpy as np
import pandas as pd
from cohorts import Cohort, renormalized, scored_cohorts
from measuring import show

import deconv

_DRAWS, _SAMPLES = 200, 100


def coverage() -> None:
    """Measure it in simulation, and on the real cohorts."""
    rows = {
        "simulated: noise in the mixture": _simulated(0.0),
        "simulated: each profile off by 50% too": _simulated(0.5),
        **{cohort.name: _real(cohort) for cohort in scored_cohorts()},
    }
    show("95% intervals with LM22", pd.DataFrame(rows, ["coverage", "mean width"]).T, ".2f")


def _simulated(profile_error: float) -> tuple[float, float]:
    """Mix LM22 in random shares, with log-normal noise of 30%."""
    random, X = np.random.default_rng(0), deconv.load_signature("LM22").profiles
    shares = random.dirichlet(np.full(X.shape[1], 0.5), _SAMPLES)
    Y = np.array([X * random.lognormal(0, profile_error, X.shape) @ own for own in shares])
    mixture = pd.DataFrame(Y.T * random.lognormal(0, 0.3, Y.T.shape), X.index)
    result = deconv.deconvolve(mixture, "LM22", fractions="rna", bootstrap=_DRAWS)
    return _covered(result.lower.to_numpy(), shares, result.upper.to_numpy())


def _real(cohort: Cohort) -> tuple[float, float]:
    """Put the measured lineages on the scale of the estimate's total for them."""
    members = cohort.members(deconv.load_signature("LM22").profiles.columns)
    lineages = members.idxmax(axis=1).where(members.any(axis=1), "unmeasured")
    result, truth = cohort.run("LM22", lineages=lineages, bootstrap=_DRAWS), cohort.truth
    lower, middle, upper = (
        shares.loc[truth.index, truth.columns].to_numpy()
        for shares in (result.lower, result.proportions, result.upper)
    )
    return _covered(lower, renormalized(truth).to_numpy() * middle.sum(axis=1)[:, None], upper)


def _covered(lower: np.ndarray, truth: np.ndarray, upper: np.ndarray) -> tuple[float, float]:
    return float(np.mean((lower <= truth) & (truth <= upper))), float(np.mean(upper - lower))
