"""The global optimum of a blocked problem, as a mixed-integer quadratic program for each end."""

from typing import Any

import numpy as np
from pyscipopt import Model, quicksum
from robots import Problem, Robots
from with_casadi import Casadi

SECONDS = 60  # For each end.


class Scip:
    def __init__(self, robots: Robots, relaxer: Casadi) -> None:
        self.robots, self._relaxer = robots, relaxer
        self.timeouts = 0

    def solve(self, problem: Problem) -> float:
        """If time runs out this is only a lower bound, so a gap to it is never understated."""
        best, blocked = self._relaxer.relax(problem)
        for bound, end in blocked:
            if bound < best:
                rest = problem.cost_to_go[end]
                best = min(best, rest + self._optimum(problem, end, best - rest))
        return best

    def _optimum(self, problem: Problem, end: int, cutoff: float) -> float:
        robots, x = self.robots, problem.state
        model = Model()
        model.hideOutput()
        model.setParams({"limits/time": SECONDS, "limits/gap": 1e-6, "numerics/feastol": 1e-7})
        # Its conflict analysis calls a third of these problems infeasible, though plans exist.
        model.setParam("conflict/enable", False)
        limit = robots.most_input
        u = [model.addVar(lb=-limit, ub=limit) for _ in range(robots.size)]
        states = [
            [start + _dot(row, u) for start, row in zip(coasting @ x, forcing, strict=True)]
            for coasting, forcing in zip(robots.coasting, robots.forcing, strict=True)
        ]
        for entry, wanted in zip(states[-1], problem.ends[end], strict=True):
            model.addCons(entry == wanted)
        for k in range(2, robots.horizon):  # The current state fixes the positions of stage 1.
            places = [[states[k][i] + robots.target[i] for i in axes] for axes in robots.axes]
            middles = (robots.coasting[k] @ x + robots.target)[robots.axes]
            gaps = [
                self._gap(model, places, middles, robots.reach[k][robots.axes], centre)
                for centre in robots.centres
            ]
            self._limit_risk(model, problem, [robots.clearance - gap for gap in gaps])

        # The cost as a sum of squares, each with its own epigraph, which cuts approach fastest.
        root = np.linalg.cholesky(robots.hessian).T
        free = robots.to_free @ x
        squares = [model.addVar() for _ in u]
        for square, row in zip(squares, root, strict=True):
            term = model.addVar(lb=None)
            model.addCons(term == _dot(row, u) - row @ free)
            model.addCons(term * term <= square)
        model.setObjective(quicksum(squares) + float(robots.cost(x, free)))
        model.setObjlimit(cutoff)
        model.optimize()
        self.timeouts += model.getStatus() == "timelimit"
        return (
            cutoff
            if model.getStatus() == "infeasible"
            else min(cutoff, float(model.getDualbound()))
        )

    def _gap(self, model: Any, places: Any, middles: Any, reaches: Any, centre: Any) -> Any:
        """A variable that is at most the robots' least gap to the box at `centre`, or else 0."""
        robots = self.robots
        furthest = np.maximum(np.abs(middles - centre) + reaches - robots.half, 0)
        most = max(0.0, float(np.linalg.norm(furthest, axis=-1).min()) - robots.body)
        gap, is_clear = model.addVar(ub=most), model.addVar(vtype="B")
        model.addCons(gap <= most * is_clear)
        distance = model.addVar(ub=most + robots.body)
        model.addCons(distance == gap + robots.body * is_clear)
        for place, middle, reach in zip(places, middles, reaches, strict=True):
            across, up = (
                _beyond(
                    model, place[a] - centre[a], middle[a] - centre[a], reach[a], robots.half[a]
                )
                for a in range(2)
            )
            model.addCons(distance * distance <= across * across + up * up)
        return gap

    def _limit_risk(self, model: Any, problem: Problem, g: list[Any]) -> None:
        beta = self.robots.beta
        moved = min(problem.radius, beta)
        threshold, highest = model.addVar(lb=None), model.addVar(lb=None)
        excesses = [model.addVar() for _ in g]
        for value, excess in zip(g, excesses, strict=True):
            model.addCons(value <= highest)
            model.addCons(value <= threshold + excess)
        model.addCons(
            moved * highest + (beta - moved) * threshold + _dot(problem.empirical, excesses) <= 0
        )


def _dot(weights: Any, variables: list[Any]) -> Any:
    return quicksum(float(w) * v for w, v in zip(weights, variables, strict=True) if abs(w) > 1e-12)


def _beyond(model: Any, offset: Any, middle: float, reach: float, half: float) -> Any:
    """A variable that is at most how far `offset` lies outside +-`half`.

    `offset` must be within `reach` of `middle`.
    """
    beyond, parts = model.addVar(ub=max(0.0, abs(middle) + reach - half)), []
    for sign in (1, -1):
        low, high = sign * middle - reach - half, sign * middle + reach - half
        if low >= 0:
            parts.append(sign * offset - half)
        elif high > 0:
            part, is_outside = model.addVar(ub=high), model.addVar(vtype="B")
            model.addCons(part <= high * is_outside)
            model.addCons(part <= sign * offset - half - low * (1 - is_outside))
            parts.append(part)
    model.addCons(beyond == quicksum(parts))
    return beyond
