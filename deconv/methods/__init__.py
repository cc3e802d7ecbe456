"""The ways of unmixing, behind one interface (`base`) and one runner (`runner`)."""

from typing import NamedTuple

_PAPER = "Klopfenstein and Vaiter, Linear Support Vector Regression with Linear Constraints"
_NEWMAN = "Newman et al. (2015), Nature Methods 12:453"
_TUNABLE = ("C", "nu", "cross_validate")


class Entry(NamedTuple):
    """A method. Its code is imported on first use, so that the command line starts at once."""

    module: str  # It has a function of the method's name.
    summary: str  # Completes "Proportions were estimated by".
    citation: str | None = None
    takes: tuple[str, ...] = ()  # The options that not every method understands.
    tuned_in: str | None = None  # The module of cross_validated_NAME, if that is another.


METHODS = {
    "ssvr": Entry(
        "ssvr",
        "support vector regression constrained to non-negative shares, at a fitted scale and "
        "averaged over three gene weightings",
        _PAPER,
        (*_TUNABLE, "priors"),
        "cross_validation",
    ),
    "cibersort": Entry("cibersort", "an independent version of CIBERSORT", _NEWMAN, ("solver",)),
    "psvr": Entry("cibersort", "SVR on z-scores, projected onto the simplex", _PAPER, ("solver",)),
    "sols": Entry("least_squares", "least squares on z-scores, constrained to the simplex"),
    "nnls": Entry("least_squares", "non-negative least squares"),
    "simplex": Entry("simplex", "SVR on z-scores, constrained to the simplex", _PAPER, _TUNABLE),
}
