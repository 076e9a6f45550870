"""What a study shows, in plain words. Every figure is from the summary's tables."""

from collections.abc import Iterator

from .._summary import Tables
from .._view import View
from ._numbers import counted, in_words, percent


def findings(view: View) -> Iterator[str]:
    if not view.has_constraint:
        yield "The scenario has no obstacle or risk formula, so nothing can collide."
        yield _learning(view, view.cases.sort_values("last_cost").index[0])
        return
    ranked = view.cases.sort_values(["collision_probability", "last_cost"]).index
    safest, riskiest = ranked[0], ranked[-1]
    if view.cases["collision_probability"].nunique() > 1:
        yield f"Collisions are most likely with {view.label(riskiest)}. {_risk(view, riskiest)}"
        yield f"They are least likely with {view.label(safest)}. {_risk(view, safest)}"
        yield _price(view, safest, riskiest)
    else:
        alike = "Collisions are equally likely in all cases. " if len(ranked) > 1 else ""
        yield alike + _risk(view, safest)
    if view.data.sizes["support"] > 1:
        yield from _reliability(view)
    yield _learning(view, safest)


def warnings(view: View) -> Iterator[str]:
    study, cases = view.data, view.cases
    run, planned = cases["sequences"].sum(), study.sizes["case"] * study.sizes["sequence"]
    if run < planned:
        yield f"The study is unfinished: {run:,} of its {planned:,} sequences were run."
    if "shards" in study.attrs:
        yield f"This is shard {study.attrs['shard']} of {study.attrs['shards']}, by itself."
    for field, noun, text in (
        ("aborted", "iteration", "A collision aborted {}. They count in every figure."),
        ("step_limited", "iteration", "{} reached the step limit. They count in every figure."),
        ("lost_plans", "step", "A cheaper plan was lost at {}, so collisions may read too low."),
        ("nan_rollouts", "rollout", "A formula gave NaN in {}, which were taken as unsafe."),
    ):
        if total := cases[field].sum():
            yield text.format(counted(total, noun))


def _opening(view: View, case: int) -> str:
    return f"With {view.label(case)}, the" if view.keys else "The"


def _risk(view: View, case: int) -> str:
    row = view.cases.loc[case]
    if view.cases["collision_probability"][case] > 0:
        return (
            f"An iteration collides with probability "
            f"{in_words(row, 'collision_probability', is_share=True)}, and "
            f"{in_words(row, 'ever_collided', is_share=True)} of the sequences saw a collision."
        )
    if view.data.sizes["support"] == 1:
        return "No iteration collided. The scenario has no uncertainty."
    return (
        f"No trajectory had any chance of a collision. That does not make the probability 0: "
        f"{counted(view.cases['sequences'][case], 'sequence')} can only show that it is below "
        f"{percent(view.cases['collision_probability_high'][case])}."
    )


def _price(view: View, safest: int, riskiest: int) -> str:
    pair = Tables(view.data.sel(case=[riskiest, safest]))["differences"].iloc[0]
    share = pair["last_cost"] / (view.cases["last_cost"][riskiest] or 1.0)
    text = (
        f"On the same disturbances, going from the first to the second changes the last "
        f"iteration's cost by {in_words(pair, 'last_cost')}, which is {percent(abs(share))} "
        f"{'more' if share >= 0 else 'less'}."
    )
    if not pair["collision_probability_high"] < 0:
        text += " The sequences are too few to show that the two differ in their collisions."
    return text


def _reliability(view: View) -> Iterator[str]:
    ranked = view.cases.sort_values("reliability").index
    table = view.tables["iterations"].set_index("case")
    for case in dict.fromkeys([ranked[0], ranked[-1]]):
        first, last = (table.loc[[case]].iloc[row] for row in (0, -1))
        text = (
            f"{_opening(view, case)} true CVaR kept within its limit in "
            f"{in_words(view.cases.loc[case], 'reliability', is_share=True)} of the iterations"
        )
        if first["reliability"] != last["reliability"]:
            text += (
                f": in {percent(first['reliability'])} at the first, with the fewest samples, "
                f"and in {percent(last['reliability'])} at the last"
            )
        yield text + "."


def _learning(view: View, case: int) -> str:
    row = view.cases.loc[case]
    if view.data.sizes["iteration"] == 1:
        return f"{_opening(view, case)} one iteration costs {in_words(row, 'last_cost')}."
    return (
        f"{_opening(view, case)} cost goes from {in_words(row, 'first_cost')} in the first "
        f"iteration to {in_words(row, 'last_cost')} in the last."
    )
