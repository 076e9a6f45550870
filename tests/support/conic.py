"""Worst-case CVaR as a conic or linear program in the distribution `mu` and its tail `q`."""

import clarabel
import numpy as np
from scipy import optimize, sparse


def moments(support):
    """A row for each of z and 4 z^2, of each component."""
    points = np.reshape(support, (len(support), -1)).astype(float)
    span = np.ptp(points, axis=0)
    z = np.where(span > 0, (points - points.min(axis=0)) / np.where(span > 0, span, 1) - 0.5, 0)
    return np.vstack([z.T, 4 * z.T**2])


def divergence(kind, p, mu, support):
    if kind == "moment":
        return np.abs(moments(support) @ (p - mu)).max()
    if kind == "hellinger":
        return np.sum((np.sqrt(p) - np.sqrt(mu)) ** 2)
    with np.errstate(divide="ignore"):
        return np.sum((p - mu)[p != mu] ** 2 / mu[p != mu])


def worst_cvar(kind, g, p, beta, radius, support=None):
    """The variables are q, mu, and for a divergence one more for each point."""
    n = len(g)
    q, mu, extra = np.split(np.eye(3 * n), 3)
    sums = np.array([q.sum(axis=0), mu.sum(axis=0)])
    gain = g @ q
    if kind == "moment":
        phi = moments(support)
        return -optimize.linprog(
            -gain,
            np.vstack([beta * q - mu, phi @ mu, -phi @ mu]),
            np.r_[np.zeros(n), phi @ p + radius, radius - phi @ p],
            sums,
            [1, 1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        ).fun
    # Each cone holds b - A x.
    if kind == "hellinger":  # extra^2 <= mu, and sum sqrt(p) extra >= 1 - radius / 2
        budget = -np.sqrt(p) @ extra, radius / 2 - 1
        cones = [([-mu[i], -mu[i], -2 * extra[i]], [1, -1, 0]) for i in range(n)]
    else:  # (p - mu)^2 <= extra mu, and sum extra <= radius
        budget = extra.sum(axis=0), radius
        cones = [
            ([-mu[i] - extra[i], extra[i] - mu[i], 2 * mu[i]], [0, 0, 2 * p[i]]) for i in range(n)
        ]
    rows = np.vstack([sums, -q, beta * q - mu, budget[0], *(a for a, _ in cones)])
    bounds = np.concatenate([[1, 1], np.zeros(2 * n), [budget[1]], *(b for _, b in cones)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    kinds = [clarabel.ZeroConeT(2), clarabel.NonnegativeConeT(2 * n + 1)]
    kinds += [clarabel.SecondOrderConeT(3)] * n
    nothing = sparse.csc_matrix((3 * n, 3 * n))
    solver = clarabel.DefaultSolver(
        nothing, -gain, sparse.csc_matrix(rows), bounds, kinds, settings
    )
    return -solver.solve().obj_val
