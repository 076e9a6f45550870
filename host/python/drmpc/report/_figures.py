"""Which figures a study gets, and what is said under each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from .. import plot
from .._study import metric_names, replay_command
from .._view import CASE_NAME, View, spread
from ..plot._gap import MOST_SEQUENCES, gaps
from ..plot._parameters import failure_outputs
from ..plot._style import Drawn
from ._numbers import percent

_MOST_FAILURES = 4
_MOST_REGIONS = 20
_NOT_SET_UP = 4  # A value of `status`.


@dataclass(frozen=True)
class Section:
    name: str  # Of its files.
    heading: str
    caption: str
    draw: Callable[[View], Drawn] | None = None
    command: str = ""


def sections(view: View) -> Iterator[Section]:
    is_risky = view.has_constraint and view.is_uncertain
    yield from _failures(view)
    yield from _regions(view) if view.regions else _one_sequence(view)
    if not view.agents.empty:
        caption = "Collisions between steps are included. Bars are 95 % intervals."
        yield Section("agents", "The agents", caption, plot.agents)
    if len(view.cases) > 1:
        yield from _sweep(view, is_risky)
    for name in metric_names(view.data):
        caption = "The metric's distribution over all the iterations of all the sequences."
        yield Section(
            f"metric_{name}", f"The metric {name}", caption, partial(plot.metric, name=name)
        )
    if view.has_planning:
        yield from _by_iteration(view, is_risky)
    if view.worst_kept:
        if view.has_constraint:
            yield from _worst(view, *view.worst_kept)
        elif view.has_plant and not view.regions:
            worst = _worst_of_all(view)
            caption = (
                f"Sequence {worst['sequence']} of case {worst['case']} is the worst, by failures "
                "to arrive, then by its excess over a limit, and then by its cost. This command "
                "runs it again:"
            )
            yield Section("worst_of_all", "The worst sequence", caption, command=worst["replay"])
        if view.agents.empty and view.has_learning:
            yield _gap(view)


def _failures(view: View) -> Iterator[Section]:
    """The first few kinds of failure that change from one sequence to another."""
    outputs = [] if view.sensitivity.empty else view.sensitivity["output"].tolist()
    for place, output in enumerate(failure_outputs(view, outputs)[:_MOST_FAILURES]):
        case = view.sensitivity["case"].iloc[outputs.index(output)]
        caption = (
            f"Each point is a sequence{f' of {view.number(case)}' if view.keys else ''}. The line "
            "joins the means of groups of sequences that have similar values of the parameter."
        )
        draw = partial(plot.failures, output=output)
        yield Section(
            f"failures{place or ''}", f"Failures against the parameters: {output}", caption, draw
        )


def _regions(view: View) -> Iterator[Section]:
    for case, sequence in spread(view.regions, _MOST_REGIONS):
        own = view.data.sel(case=case, sequence=sequence)
        caption = (
            f"This region has about {percent(own['region_share'].item())} of the event's "
            f"probability. Sequence {sequence} is one of its failures. This command runs it again:"
        )
        draw = partial(
            plot.trajectories if view.has_geometry else plot.states, case=case, sequence=sequence
        )
        yield Section(
            f"region_{case}_{own['region'].item()}",
            f"Failure region {own['region'].item()}"
            + (f" of {view.number(case)}" if view.keys else ""),
            caption,
            draw if view.is_set_up(case, sequence) else None,
            replay_command(view.data, case, sequence),
        )


def _one_sequence(view: View) -> Iterator[Section]:
    if not view.worst_kept:
        caption = "This file has no trajectories. This command reruns its worst sequence with them:"
        yield Section(
            "trajectories", "Trajectories", caption, command=_worst_of_all(view)["replay"]
        )
        return
    sequence = f"Sequence {view.kept(None, None)['kept'].item()}"
    if not view.has_geometry:
        which = f"{sequence}, with {view.label(view.case())}." if view.keys else f"{sequence}."
        yield Section("states", "States over time", which, plot.states)
        yield Section("inputs", "Inputs over time", which, plot.inputs)
        return
    caption = f"{sequence}. Each outline is a position that an obstacle may take."
    if any(any(velocity) for *_, velocity in view.scene(view.case())["obstacles"]):
        caption += " A moving obstacle is drawn at the step when the last path is closest to it."
    if len(view.scene(view.case())["robots"][0][0]) == 2:
        yield Section("trajectories", "Trajectories", caption, plot.trajectories)
        return
    caption += " A path that seems to cross an obstacle may pass behind it; compare the views."
    for name, side, plane in (("", "above", (0, 1)), ("_side", "the side", (0, 2))):
        draw = partial(plot.trajectories, plane=plane)
        yield Section(f"trajectories{name}", f"Trajectories, from {side}", caption, draw)


def _sweep(view: View, is_risky: bool) -> Iterator[Section]:
    against = "by case" if view.main_key == CASE_NAME else f"against {view.heading(view.main_key)}"
    bars = "Bars are 95 % intervals."
    if is_risky:
        caption = (
            "Solid: the exact probability of a collision at a step of the trajectories that were "
            "driven. Hollow: the fraction of iterations in which a collision occurred. Faint: the "
            f"exact probability, including collisions between steps. {bars}"
        )
        yield Section("collisions", f"Collisions {against}", caption, plot.collisions)
    if view.has_plant:
        caption = f"The fraction of the plant's iterations in which each event happened. {bars}"
        yield Section("plant", f"Broken limits {against}", caption, plot.plant)
    if not view.has_cost:
        return
    yield Section("cost", f"Cost {against}", f"Means over the sequences. {bars}", plot.cost)
    if is_risky:
        caption = f"Each point is a case; lower and further left is better. {bars}"
        yield Section("tradeoff", "Cost against collision probability", caption, plot.tradeoff)


def _by_iteration(view: View, is_risky: bool) -> Iterator[Section]:
    bands = "Bands are 95 % intervals."
    caption = "The median cost. Each band holds the middle 90 % of the sequences."
    yield Section("learning_curves", "Learning curves", caption, plot.learning_curves)
    if is_risky:
        yield Section(
            "collisions_by_iteration",
            "Collisions by iteration",
            f"The exact probability of a collision, as the controller gathers samples. {bands}",
            plot.collisions_by_iteration,
        )
        caption = (
            "The fraction of sequences whose CVaR under the true distribution is within "
            f"risk.delta. {bands}"
        )
        yield Section("reliability", "Reliability by iteration", caption, plot.reliability)
    if view.has_learning:
        caption = f"The mean number of stored states that a plan may end on. {bands}"
        yield Section("safe_set_size", "Safe set by iteration", caption, plot.safe_set_size)


def _worst_of_all(view: View) -> "pd.Series[Any]":
    """Each case's rows begin with its worst. A tie goes to the larger excess over a limit."""
    rows = view.tables["worst"].drop_duplicates("case")
    order = ["collision_probability", "peak_true_risk"]
    if view.has_plant:
        rows = rows.join(view.cases[["not_arrived", "largest_limit_excess"]], on="case")
        order += ["not_arrived", "largest_limit_excess"]
    return rows.sort_values(order).iloc[-1]


def _worst(view: View, case: int, sequence: int) -> Iterator[Section]:
    probability = view.data["collision_probability"].sel(case=case, sequence=sequence).values.mean()
    caption = (
        f"Sequence {sequence} of case {case}{f' ({view.label(case)})' if view.keys else ''} is "
        "the worst of those that were kept, by collision probability and then by true CVaR. Its "
        f"iterations collide with probability {percent(probability)}."
    )
    if command := replay_command(view.data, case, sequence):
        caption += " This command runs it again:"
    yield Section(
        "worst_sequence", "The worst kept sequence", caption, plot.worst_sequence, command
    )
    worst = _worst_of_all(view)
    status = view.data["status"].sel(case=worst["case"], sequence=worst["sequence"])
    if (status == _NOT_SET_UP).any():
        caption = (
            f"Sequence {worst['sequence']} of case {worst['case']} could not be set up, and counts "
            "as a failure. This command says why:"
        )
        yield Section("worst_of_all", "The worst sequence of all", caption, command=worst["replay"])
    elif worst["collision_probability"] > probability + 1e-9:
        caption = (
            f"Sequence {worst['sequence']} of case {worst['case']} is worse, at "
            f"{percent(worst['collision_probability'])}, but its trajectories were not kept. "
            "This command runs it again, with them:"
        )
        yield Section("worst_of_all", "The worst sequence of all", caption, command=worst["replay"])


def _gap(view: View) -> Section:
    heading = "The planner's gap"
    if not any((gaps(view, case) < 1).any() for case in view.cases.index):
        caption = (
            "How far the plans are from optimal is unknown. A lower bound on the best plan is "
            "proven only for linear dynamics with a quadratic cost."
        )
        return Section("planner_gap", heading, caption)
    caption = (
        "How close each plan is proven to be to the best one, over the kept sequences (at most "
        f"{MOST_SEQUENCES} in each case). The bound ignores the obstacles, so a plan that goes "
        "round an obstacle shows a gap even if no better plan exists."
    )
    return Section("planner_gap", heading, caption, plot.planner_gap)
