"""What each agent of a fleet risks and pays."""

import numpy as np
from matplotlib.axes import Axes

from .._engine import InputError
from .._view import View, Viewable, spread
from ._style import MARKERS, Canvas, Drawn, Panels, decorate, key, literal, palette
from ._sweep import errors

_MOST_AGENTS = 16


def agents(study: Viewable, ax: Panels | None = None) -> Drawn:
    """Draws each agent's swept collision probability and last cost, with 95 % intervals.

    With several cases, the cost is shown as the change from the first case. For a large fleet, the
    figure shows the 16 agents that are likeliest to collide. Given a single Axes, it draws only the
    collision probability.
    """
    view = View.of(study)
    table = view.agents
    if table.empty:
        raise InputError("the study has no fleet; its scenario has no [[agent]]")
    risks = table.groupby("agent", sort=False)["swept_collision_probability"].max()
    names = risks.index[risks.index.isin(risks.nlargest(_MOST_AGENTS).index)]
    cases = spread(view.cases.index.tolist(), len(MARKERS))
    fields = {"swept_collision_probability": "Swept collision probability"} | (
        {"last_cost_change": f"Last cost, change from case {cases[0]}"}
        if len(cases) > 1
        else {"last_cost": "Cost of the last iteration"}
    )
    canvas = Canvas(ax, 2, aspect=0.95)
    canvas.note_choice(len(names), len(risks), "agents")
    canvas.note_choice(len(cases), len(view.cases), "cases")
    styles = list(zip(cases, palette(len(cases)), MARKERS, strict=False))

    def draw(panel: Axes, field: str) -> None:
        for place, (case, colour, marker) in enumerate(styles):
            rows = table[table["case"] == case].set_index("agent").loc[names]
            x = np.arange(len(names)) + 0.6 * ((place + 0.5) / len(cases) - 0.5)
            panel.errorbar(x, rows[field], errors(rows, field), fmt=marker, c=colour, ms=3.5, lw=1)
        panel.set_xticks(
            range(len(names)), [literal(name, 12) for name in names], rotation=60, ha="right"
        )
        decorate(panel, "Agent", fields[field], percent=field.endswith("probability"))

    for panel, field in zip(canvas.axes, fields, strict=False):
        draw(panel, field)
    canvas.legend(
        key(view.label(case), colour, marker=marker, linestyle="")
        for case, colour, marker in styles
        if view.keys
    )
    return canvas.result
