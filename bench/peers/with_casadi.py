"""Screening, then DAQP for a bound within the limits, then IPOPT where the obstacle blocks."""

from typing import Any

import casadi as ca
import numpy as np
from robots import TOLERANCE, Array, Problem, Robots

Relaxed = tuple[float, int]  # A cost that ignores the risk, and its end.


class Casadi:
    def __init__(self, robots: Robots) -> None:
        self.robots = robots
        # The last stage's rows are equalities. No plan comes near the limits on the states, so
        # they are left to the final check.
        self._rows, self._hessian = ca.DM(robots.forcing[-1]), ca.DM(2 * robots.hessian)
        shapes = {"h": self._hessian.sparsity(), "a": self._rows.sparsity()}
        self._daqp = ca.conic("bound", "daqp", shapes, {"error_on_fail": False})
        options: dict[str, Any] = {"print_level": 0, "sb": "yes", "max_iter": 60, "tol": 1e-7}
        self._ipopt = ca.nlpsol(
            "blocked", "ipopt", self._program(), {"print_time": False, "ipopt": options}
        )

    def solve(self, problem: Problem) -> float:
        best, blocked = self.relax(problem)
        if not blocked:
            return best
        # Further ends, or starting from the blocked plan, take longer and give no better plans.
        end = blocked[0][1]
        return min(best, self._go_round(problem, end, problem.approaches[end]))

    def relax(self, problem: Problem) -> tuple[float, list[Relaxed]]:
        """The best cost that needs no detour, and the blocked ends that might beat it."""
        robots, x = self.robots, problem.state
        best, blocked = problem.incumbent, []
        for bound, end in robots.screen(problem):
            if bound >= best - TOLERANCE:
                break
            gap = problem.ends[end] - robots.coasting[-1] @ x
            limit = robots.most_input
            answer = self._daqp(
                h=self._hessian,
                g=2 * robots.cross @ x,
                a=self._rows,
                lba=gap,
                uba=gap,
                lbx=-limit,
                ubx=limit,
            )
            u = answer["x"].full().ravel()
            cost = robots.cost(x, u) + problem.cost_to_go[end]
            if cost >= best or not self._daqp.stats()["success"]:
                continue
            if robots.is_feasible(problem, end, u):
                best = cost
            else:
                blocked.append((cost, end))
        return best, sorted(one for one in blocked if one[0] < best - TOLERANCE)

    def _program(self) -> dict[str, Any]:
        """Each stage has the CVaR's threshold, the highest g, and each outcome's excess."""
        robots = self.robots
        outcomes = len(robots.centres)
        u, x = ca.SX.sym("u", robots.size), ca.SX.sym("x", len(robots.target))
        empirical, moved = ca.SX.sym("empirical", outcomes), ca.SX.sym("moved")
        variables, rows = [u], [ca.DM(robots.forcing[-1]) @ u]
        for k in range(2, robots.horizon):  # The current state fixes the positions of stage 1.
            state = ca.DM(robots.coasting[k]) @ x + ca.DM(robots.forcing[k]) @ u + robots.target
            threshold, highest, excess = ca.SX.sym("t"), ca.SX.sym("h"), ca.SX.sym("e", outcomes)
            variables += [threshold, highest, excess]
            rows += [
                -excess,
                moved * highest + (robots.beta - moved) * threshold + ca.dot(empirical, excess),
            ]
            for outcome, centre in enumerate(robots.centres):
                for axes in robots.axes:
                    outside = ca.fmax(ca.fabs(state[axes.tolist()] - centre) - robots.half, 0)
                    gap = ca.sqrt(ca.sumsqr(outside) + 1e-16) - robots.body
                    g = robots.clearance - ca.fmax(gap, 0)
                    rows += [g - highest, g - threshold - excess[outcome]]
        cost = ca.bilin(ca.DM(robots.hessian), u, u) + 2 * ca.dot(ca.DM(robots.cross) @ x, u)
        return {
            "x": ca.vertcat(*variables),
            "p": ca.vertcat(x, empirical, moved),
            "f": cost,
            "g": ca.vertcat(*rows),
        }

    def _go_round(self, problem: Problem, end: int, start: Array) -> float:
        robots, x = self.robots, problem.state
        gap = problem.ends[end] - robots.coasting[-1] @ x
        extra, rows = self._ipopt.size1_in("x0") - robots.size, self._ipopt.size1_out("g") - len(x)
        limits = np.r_[np.full(robots.size, robots.most_input), np.full(extra, 20)]
        answer = self._ipopt(
            x0=np.r_[start, np.zeros(extra)],
            p=np.r_[x, problem.empirical, min(problem.radius, robots.beta)],
            lbx=-limits,
            ubx=limits,
            lbg=np.r_[gap, np.full(rows, -np.inf)],
            ubg=np.r_[gap, np.zeros(rows)],
        )
        u = answer["x"].full().ravel()[: robots.size]
        if not robots.is_feasible(problem, end, u):
            return np.inf
        return float(robots.cost(x, u) + problem.cost_to_go[end])
