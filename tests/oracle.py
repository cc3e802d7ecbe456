"""Independent solutions from Clarabel, a general conic solver."""

import clarabel
import numpy as np
from scipy import sparse


def quadratic_program(P, q, A, b, n_equalities):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    cones = [clarabel.NonnegativeConeT(len(b) - n_equalities), clarabel.ZeroConeT(n_equalities)]
    P, A = sparse.csc_matrix(sparse.triu(P)), sparse.csc_matrix(A)
    solution = clarabel.DefaultSolver(P, q, A, b, cones, settings).solve()
    assert "Solved" in str(solution.status)
    return np.array(solution.x)


def svr(X, y, C, nu, A=None, b=(), Gamma=None, d=()):
    """The paper's primal problem, in (beta, intercept, epsilon, xi, xi*)."""
    n, p = X.shape
    size, one, eye = p + 2 + 2 * n, np.ones((n, 1)), sparse.eye(n)
    tube = sparse.bmat([[X, one, -one, -eye, None], [-X, -one, -one, None, -eye]])
    signs = -sparse.eye(size, format="csr")[p + 1 :]
    own = [np.pad(M, [(0, 0), (0, size - p)]) for M in (A, Gamma) if M is not None]
    rows = sparse.vstack([tube, signs, *map(sparse.csr_matrix, own)])
    bounds = np.concatenate([y, -y, np.zeros(2 * n + 1), b, d])
    P = sparse.diags(np.r_[np.ones(p), np.zeros(size - p)])
    q = np.r_[np.zeros(p + 1), C * nu, np.full(2 * n, C / n)]
    x = quadratic_program(P, q, rows, bounds, len(d))
    return x[:p], x[p], x[p + 1]


def simplex(p):
    return {"A": -np.eye(p), "b": np.zeros(p), "Gamma": np.ones((1, p)), "d": np.ones(1)}


def objective(X, y, C, nu, coef, intercept, epsilon):
    loss = np.maximum(np.abs(y - X @ coef - intercept) - epsilon, 0).mean()
    return coef @ coef / 2 + C * (nu * epsilon + loss)
