"""Collisions and cost across the cases of a sweep."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from .._engine import InputError
from .._view import CASE_NAME, View, Viewable, spread, value_text
from ._style import DASHES, GREY, MARKERS, MOST_PANELS, Canvas, decorate, key, literal, palette


def collisions(study: Viewable, ax: Axes | None = None) -> Axes:
    """Draws the collision probability and the observed collision rate against the radius.

    If the radius is not swept, another swept key takes its place. There is a line for each value of
    any further keys. The bars are 95 % intervals.
    """
    fields = {"collision_probability": "Exact probability", "collision_rate": "Observed rate"}
    view = View.of(study)
    if "swept_collision_probability" in view.data:
        fields["swept_collision_probability"] = "Exact, including between steps"
    return _against_key(view, ax, fields, "Iterations that collide", percent=True)


def cost(study: Viewable, ax: Axes | None = None) -> Axes:
    """Draws the last iteration's cost and the mean cost of all iterations against the radius.

    If the radius is not swept, another swept key takes its place. There is a line for each value of
    any further keys. The bars are 95 % intervals.
    """
    fields = {"last_cost": "Last iteration", "mean_cost": "Mean of all iterations"}
    return _against_key(View.of(study), ax, fields, "Cost", percent=False)


def plant(study: Viewable, ax: Axes | None = None) -> Axes:
    """Draws how often the plant's iterations go wrong, against the radius.

    It shows the fractions of iterations in which a limit was broken, the controller fell back, or
    the plant did not arrive.

    If the radius is not swept, another swept key takes its place. There is a line for each value of
    any further keys. The bars are 95 % intervals.
    """
    view = View.of(study)
    if not view.has_plant:
        raise InputError("the scenario has no [plant], so no limit can be broken")
    fields = {
        "limit_broken": "A limit was broken",
        "fell_back": "The controller fell back",
        "not_arrived": "The plant did not arrive",
    }
    return _against_key(view, ax, fields, "Iterations", percent=True)


def tradeoff(study: Viewable, ax: Axes | None = None) -> Axes:
    """Draws each case's cost against its collision probability, including between steps.

    The cost is the last iteration's; for named cases it is the mean, as in their table. A case that
    did not always arrive is drawn hollow, since it may only look cheap and safe.
    """
    view = View.of(study)
    is_swept = view.cases["swept_collision_probability"].notna().all()
    risk = "swept_collision_probability" if is_swept else "collision_probability"
    cost = "mean_cost" if CASE_NAME in view.keys else "last_cost"
    is_lost = view.cases["not_arrived"] > 0 if view.has_plant else view.cases["sequences"] < 0
    canvas = Canvas(ax)
    ax = canvas.first
    groups = spread(view.groups, len(MARKERS))
    members = [spread(group.cases, MOST_PANELS) for group in groups]
    canvas.note_choice(sum(map(len, members)), len(view.cases), "cases")
    main = [view.main_key] if view.main_key else []
    labels = list(dict.fromkeys(view.label(case, main) for cases in members for case in cases))
    colours = dict(zip(labels, palette(len(labels)), strict=True))
    for marker, cases in zip(MARKERS, members, strict=False):
        line = view.cases.loc[cases]
        if view.main_key != CASE_NAME:  # Named cases have no order.
            ax.plot(line[risk], line[cost], color=GREY, linewidth=0.6)
        for case in cases:
            row = view.cases.loc[[case]]
            ax.errorbar(
                row[risk],
                row[cost],
                errors(row, cost),
                errors(row, risk),
                marker=marker,
                color=colours[view.label(case, main)],
                mfc="white" if is_lost[case] else None,
                capsize=2,
            )
    decorate(
        ax,
        "Swept collision probability of an iteration"
        if is_swept
        else "Collision probability of an iteration",
        "Mean cost of an iteration" if cost == "mean_cost" else "Cost of the last iteration",
    )
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    canvas.legend(
        [key(label, colour, linewidth=5) for label, colour in colours.items() if label]
        + [
            key(group.label, marker=marker, linestyle="")
            for marker, group in zip(MARKERS, groups, strict=False)
            if group.label
        ]
        + [key("Did not always arrive", marker="o", mfc="white", linestyle="")]
        * bool(is_lost.any())
    )
    return ax


def errors(rows: pd.DataFrame, field: str) -> NDArray[np.float64]:
    """How far the interval reaches down and up."""
    return rows[[f"{field}_low", f"{field}_high"]].sub(rows[field], axis=0).abs().to_numpy().T


def _against_key(
    view: View, ax: Axes | None, fields: dict[str, str], label: str, percent: bool
) -> Axes:
    """The first field is drawn solid, the second hollow beside it, and any third faint."""
    canvas = Canvas(ax)
    ax = canvas.first
    places, is_continuous = _lay_out_x(view, ax)
    groups = spread(view.groups, len(MARKERS))
    canvas.note_choice(sum(len(group.cases) for group in groups), len(view.cases), "cases")
    looks: list[dict[str, Any]] = [{}, {"markerfacecolor": "white"}, {"alpha": 0.35}]
    styles = dict(zip(fields, looks, strict=False))
    handles = []
    for index, (group, colour) in enumerate(zip(groups, palette(len(groups)), strict=True)):
        rows = view.cases.loc[group.cases]
        line = DASHES[index % len(DASHES)] if is_continuous else ""
        for order, (field, style) in enumerate(styles.items()):
            # Points that share a value stand a little apart, so that each interval can be seen.
            step = min(5, 24 / (len(fields) * len(groups)))
            nudge = (len(fields) * (index - len(groups) / 2) + order + 0.5) * step
            ax.errorbar(
                places.loc[group.cases],
                rows[field],
                errors(rows, field),
                transform=offset_copy(ax.transData, _root(ax), x=nudge, units="points"),
                color=colour,
                marker=MARKERS[index],
                markersize=5,
                capsize=2,
                linestyle=line if order == 0 else "",
                **style,
            )
            for bound in (field, f"{field}_low", f"{field}_high"):
                ax.update_datalim(np.column_stack([places.loc[group.cases], rows[bound]]))
        if group.label:
            handles.append(key(group.label, colour, marker=MARKERS[index], linestyle=line))
    ax.margins(x=0.07 if is_continuous else 0.2)
    ax.autoscale_view()
    decorate(ax, view.heading(view.main_key), label, percent=percent)
    colour = GREY if handles else palette(1)[0]
    for field, style in styles.items():
        handles.append(key(fields[field], colour, marker="o", linestyle="", **style))
    canvas.legend(handles)
    return ax


def _root(ax: Axes) -> Any:
    return ax.figure.figure  # The axes may be in a subfigure.


def _lay_out_x(view: View, ax: Axes) -> tuple["pd.Series[float]", bool]:
    """Where each case goes, and whether there are values between them."""
    values = view.sweep[view.main_key] if view.main_key else view.sweep.index.to_series()
    if values.dtype.kind not in "if" or not np.isfinite(values).all() or values.nunique() == 1:
        codes, names = pd.factorize(values)
        ticks = spread(list(range(len(names))), 8)
        ax.set_xticks(ticks, [literal(value_text(names[i]), 72 // len(ticks)) for i in ticks])
        return pd.Series(codes, values.index, float), False

    levels = np.unique(values)
    gaps = np.diff(levels)
    if levels[0] >= 0 and gaps[0] < gaps[-1] / 8:  # They would crowd on an even scale.
        if levels[0] > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=levels[1], linscale=0.5)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    elif len(levels) <= 8 and gaps.min() > np.ptp(levels) / 12:
        ax.set_xticks(levels, map(value_text, levels.tolist()))
    return values.astype(float), True
