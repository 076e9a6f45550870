"""The layout of figures that have a line for each case.

Each value of the radius, or other main key, has a colour. Each value of any further keys has a
panel; given one Axes, they share it and differ in their dashes.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from .._view import View, spread
from ._style import DASHES, MARKERS, MOST_PANELS, Canvas, Drawn, Panels, entitle, key, palette


def line_for_each_case(
    view: View,
    ax: Panels | None,
    draw: Callable[[Axes, int, dict[str, Any]], None],
    finish: Callable[[Axes], None],
) -> Drawn:
    """`draw(panel, case, style)` adds a line, and `finish(panel)` labels a panel."""
    groups = spread(view.groups, MOST_PANELS)
    canvas = Canvas(ax, len(groups), share_y=True)
    is_shared = len(canvas.axes) < len(groups)
    main = [view.main_key] if view.main_key else []
    labels = {case: view.label(case, main) for group in groups for case in group.cases}
    shown = spread(list(dict.fromkeys(labels.values())), len(MARKERS))
    styles: dict[str, dict[str, Any]] = {
        label: {"color": colour, "marker": marker, "markersize": 3.5}
        for label, colour, marker in zip(shown, palette(len(shown)), MARKERS, strict=False)
    }
    handles = [key(label, s["color"], marker=s["marker"]) for label, s in styles.items() if label]
    for index, group in enumerate(groups):
        panel = canvas.first if is_shared else canvas.axes[index]
        dashes = DASHES[index % len(DASHES)] if is_shared else "-"
        for case in group.cases:
            if labels[case] in styles:
                draw(panel, case, styles[labels[case]] | {"linestyle": dashes})
        finish(panel)
        if is_shared:
            handles.append(key(group.label, linestyle=dashes))
        elif group.label:
            entitle(panel, group.label, len(groups), group.cases)
        if canvas.is_own and (place := panel.get_subplotspec()) and not place.is_first_col():
            panel.set_ylabel("")
    canvas.note_choice(sum(label in styles for label in labels.values()), len(view.cases), "cases")
    canvas.legend(handles)
    return canvas.result
