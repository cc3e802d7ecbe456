"""The linear nu-SVR under linear constraints. Arrays in, arrays out."""

from deconv.solver.constraints import Constraints, InfeasibleError
from deconv.solver.svr import Solution, solve

__all__ = ["Constraints", "InfeasibleError", "Solution", "solve"]
