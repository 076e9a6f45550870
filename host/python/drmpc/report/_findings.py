"""What a study shows, in plain words. Every figure is from the summary's tables."""

from collections.abc import Iterator

import numpy as np

from .._summary import Tables
from .._view import View
from ._numbers import counted, in_words, percent


def findings(view: View) -> Iterator[str]:
    if not view.has_constraint:
        has_robots = "robot_contact" in view.data
        rest = (
            "only the robots can collide, with each other" if has_robots else "nothing can collide"
        )
        yield f"The scenario has no obstacle or risk formula, so {rest}."
        yield from _plant(view)
        yield from _metrics(view)
        if view.has_cost:
            yield _learning(view, view.cases.sort_values("last_cost").index[0])
        return
    yield from _whole_motion(view)
    safest, riskiest = _extremes(view, "collision_probability")
    if safest[0] not in riskiest:
        for word, tied in (("most", riskiest), ("least", safest)):
            yield f"Collisions are {word} likely with {_named(view, tied)}. {_risk(view, tied[0])}"
            if view.has_plant and view.cases["not_arrived"][tied[0]] > 0:
                yield (
                    f"But {view.number(tied[0])} did not always arrive, "
                    "which can make it look cheap and safe."
                )
        if view.has_cost:
            yield _price(view, safest[0], riskiest[0])
    else:
        alike = "Collisions are equally likely in all cases. " if len(view.cases) > 1 else ""
        yield alike + _risk(view, safest[0])
    if not view.cases["exact"].all():
        yield (
            "An iteration's collision probability is the 0 or 1 that happened, "
            "as it has no closed form here."
        )
    yield from _plant(view)
    yield from _agents(view, riskiest[0])
    if view.is_uncertain:
        for case in dict.fromkeys([riskiest[0], safest[0]]):
            yield _reliability(view, case)
    yield from _metrics(view)
    if view.has_cost:
        yield _learning(view, safest[0])


def warnings(view: View) -> Iterator[str]:
    study, cases = view.data, view.cases
    run, planned = cases["sequences"].sum(), study.sizes["case"] * study.sizes["sequence"]
    if run < planned:
        yield f"The study is unfinished: {run:,} of its {planned:,} sequences were run."
    if view.is_selection:
        numbers = study["iteration"].values
        yield (
            f"This is a selection of the study's iterations. Its first is iteration {numbers[0]}, "
            f"and its last is {numbers[-1]}."
        )
    yield from str(study.attrs.get("warnings", "")).splitlines()
    yield from view.tables.warnings()
    if "shards" in study.attrs:
        yield f"This file holds only shard {study.attrs['shard']} of {study.attrs['shards']}."
    for field, noun, text in (
        ("aborted", "iteration", "A collision aborted {}. They count in every figure."),
        ("step_limited", "iteration", "{} reached the step limit. They count in every figure."),
    ):
        if total := cases[field].sum():
            yield text.format(counted(total, noun))


def _extremes(view: View, field: str) -> tuple[list[int], list[int]]:
    """The cases that tie for the lowest value, and for the highest; the cheapest first."""
    values = view.cases.sort_values("last_cost", kind="stable")[field]
    low, high = (
        values.index[np.isclose(values, end, atol=0)] for end in values.agg(["min", "max"])
    )
    return low.tolist(), high.tolist()


def _named(view: View, tied: list[int]) -> str:
    first, *others = tied
    if not others:
        return f"{view.label(first)} (case {first})"
    rest = f"case {others[0]}" if len(others) == 1 else counted(len(others), "other case")
    return f"{view.label(first)} (case {first}), and equally so in {rest}"


def _opening(view: View, case: int) -> str:
    return f"In {view.number(case)}, the" if view.keys else "The"


def _risk(view: View, case: int) -> str:
    row = view.cases.loc[case]
    if view.cases["collision_probability"][case] > 0:
        return (
            "At the steps alone, the collision probability per iteration is "
            f"{in_words(row, 'collision_probability', is_fraction=True)}, and "
            f"{in_words(row, 'ever_collided', is_fraction=True)} of the sequences had a collision."
        )
    if not view.is_uncertain:
        return "No iteration collided at a step. The scenario has no uncertainty."
    if row["certain"]:
        return "No iteration can collide at its steps: each guards against every support point."
    return (
        "No trajectory that was simulated could collide at a step. That does not prove that the "
        "collision probability is 0: "
        f"{counted(view.cases['sequences'][case], 'sequence')} can only show that it is below "
        f"{percent(view.cases['collision_probability_high'][case])}."
    )


def _whole_motion(view: View) -> Iterator[str]:
    """The files of release 0.2.0 do not have this figure."""
    swept = view.cases["swept_collision_probability"]
    if swept.notna().all():
        case = _extremes(view, "swept_collision_probability")[1][0]
        where = f", in {view.number(case)}, where it is highest" if len(swept) > 1 else ""
        probability = in_words(
            view.cases.loc[case], "swept_collision_probability", is_fraction=True
        )
        yield (
            "Over the whole motion, at the steps and between them, the probability that an "
            f"iteration collides is {probability}{where}."
        )


def _plant(view: View) -> Iterator[str]:
    """Describes the worst case by each of the plant's figures, and the best case."""
    if not view.has_plant:
        return
    known = ["largest_limit_excess", "not_arrived", "limit_broken", "goal_missed", "fell_back"]
    fields = [field for field in known if field in view.cases]
    ranked = view.cases.sort_values(fields, ascending=False)
    worst = [
        ranked.sort_values(one, ascending=False, kind="stable").index[0] for one in fields[:-1]
    ]
    for case in dict.fromkeys([*worst, ranked.index[-1]]):
        row = view.cases.loc[case]
        broken, fell, lost = (
            in_words(row, field, is_fraction=True)
            for field in ("limit_broken", "fell_back", "not_arrived")
        )
        by = f", by up to {row['largest_limit_excess']:.3g}" if row["limit_broken"] else ""
        which = f" The largest violation is of {row['worst_limit']}." if row["worst_limit"] else ""
        fallback = f"The controller fell back in {fell}, and the" if view.plans(case) else "The"
        missed = ""
        if row.get("goal_missed", 0) > 0:
            missed = (
                f" It ended outside its goal in {in_words(row, 'goal_missed', is_fraction=True)}, "
                f"by up to {row['largest_goal_miss']:.3g}."
            )
        yield (
            f"{_opening(view, case)} plant broke a limit in {broken} of the iterations{by}.{which} "
            f"{fallback} task was not finished in {lost}.{missed}"
        )


def _metrics(view: View) -> Iterator[str]:
    if view.metrics.empty:
        return
    for name, rows in view.metrics.dropna(subset="mean").groupby("metric", sort=False):
        lowest, highest = (rows.sort_values("mean", kind="stable").iloc[end] for end in (0, -1))
        mean = in_words(lowest, "mean")
        if lowest["mean"] != highest["mean"]:
            mean = (
                f"from {mean} in {view.number(lowest['case'])} "
                f"to {in_words(highest, 'mean')} in {view.number(highest['case'])}"
            )
        yield (
            f"The mean of {name} is {mean}. In single iterations it ranges from "
            f"{rows['min'].min():.4g} to {rows['max'].max():.4g}."
        )


def _agents(view: View, case: int) -> Iterator[str]:
    """Who carries the risk in that case, and who gains or pays most from one case to another."""
    table = view.agents
    if table.empty:
        return
    top = table[table["case"] == case].sort_values("swept_collision_probability").iloc[-1]
    if top["swept_collision_probability"] > 0:
        probability = in_words(top, "swept_collision_probability", is_fraction=True)
        yield (
            f"{_opening(view, case)} agent that is likeliest to collide is {top['agent']}: "
            f"including collisions between steps, its probability per iteration is {probability}."
        )
    if table["last_cost_change"].any():
        most = table.iloc[table["last_cost_change"].abs().to_numpy().argmax()]
        yield (
            f"The agent whose last cost changes most is {most['agent']}: by "
            f"{in_words(most, 'last_cost_change')}, from case {view.cases.index[0]} to case "
            f"{most['case']}."
        )


def _price(view: View, safest: int, riskiest: int) -> str:
    pair = Tables(view.data.sel(case=[riskiest, safest]))["differences"].iloc[0]
    fraction = pair["last_cost"] / (abs(view.cases["last_cost"][riskiest]) or 1.0)
    text = (
        f"On the same random numbers, going from {view.number(riskiest)} to {view.number(safest)} "
        f"changes the last iteration's cost by {in_words(pair, 'last_cost')}, which is "
        f"{percent(abs(fraction))} {'more' if fraction >= 0 else 'less'}."
    )
    if not (pair["collision_probability_high"] < 0 or pair["swept_collision_probability_high"] < 0):
        text += " The sequences are too few to show that their collision probabilities differ."
    return text


def _reliability(view: View, case: int) -> str:
    fractions = view.tables["iterations"].query(f"case == {case}")["reliability"].to_numpy()
    text = (
        f"{_opening(view, case)} true CVaR kept within its limit in "
        f"{in_words(view.cases.loc[case], 'reliability', is_fraction=True)} of the iterations"
    )
    if fractions[0] != fractions[-1]:
        first, last = percent(fractions[0]), percent(fractions[-1])
        text += f": in {first} of first iterations, and in {last} of last iterations"
    return text + "."


def _learning(view: View, case: int) -> str:
    row = view.cases.loc[case]
    if view.data.sizes["iteration"] == 1:
        return f"{_opening(view, case)} one iteration costs {in_words(row, 'last_cost')}."
    if in_words(row, "first_cost") == in_words(row, "last_cost"):
        return (
            f"{_opening(view, case)} first and last iterations cost {in_words(row, 'last_cost')}."
        )
    return (
        f"{_opening(view, case)} cost goes from {in_words(row, 'first_cost')} in the first "
        f"iteration to {in_words(row, 'last_cost')} in the last."
    )
