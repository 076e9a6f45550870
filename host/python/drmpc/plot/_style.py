"""What the figures share: panels, colours, legends and labels."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from .._engine import InputError

Panels: TypeAlias = Axes | Sequence[Axes] | NDArray[np.object_]
Drawn: TypeAlias = Any  # The axes that were given; or new ones, in an array if there are several.

# Okabe and Ito's colours, which the colour-blind can tell apart. Their yellow is too faint.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
HIGHLIGHT = "#D55E00"
GREY = "#555555"
MARKERS = "os^DvP*X"
DASHES = ("-", "--", ":", "-.")
MOST_PANELS = 12
WIDTH = 7.0  # Inches: the text of a page.
# Viridis, without its faintest yellow.
RAMP = ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.92, 256)))
_KEYS = re.compile(r", (?=[\w.]+ = )")


class Canvas:
    """The axes to draw on: the caller's, or the panels of a new figure."""

    def __init__(
        self,
        ax: Panels | None,
        count: int = 1,
        *,
        aspect: float | None = None,
        share_y: bool = False,
    ) -> None:
        """`aspect` is the height of a panel over its width. One given Axes may stand for all."""
        self.is_own = ax is None
        if ax is None:
            ax = _new_panels(count, aspect, share_y)
        self.result: Drawn = ax
        self._omissions: list[str] = []
        self.axes: list[Axes] = [ax] if isinstance(ax, Axes) else list(np.ravel(np.array(ax)))
        if len(self.axes) != 1 and len(self.axes) < count:
            raise InputError(f"there are {len(self.axes)} axes; give one, or {count}")
        self.axes = self.axes[:count]
        self.first = self.axes[0]

    def note_choice(self, shown: int, total: int, what: str) -> None:
        """Makes the legend say so if only `shown` of `total` things fit in the figure."""
        if shown < total:
            self._omissions.append(f"Shown: {shown} of {total} {what}")

    def legend(self, handles: Iterable[Artist]) -> None:
        """In a figure of our own, the legend goes below the panels, where it can hide nothing."""
        entries = [*handles, *(key(text, linestyle="") for text in self._omissions)]
        if not entries:
            return
        if not self.is_own:
            self.first.legend(handles=entries, fontsize="small")
            return
        longest = max(len(line) for entry in entries for line in str(entry.get_label()).split("\n"))
        fit = max(1, 92 // (longest + 8))
        columns = math.ceil(len(entries) / math.ceil(len(entries) / fit))
        figure = self.first.get_figure()
        assert isinstance(figure, mpl.figure.Figure)
        legend = figure.legend(
            handles=entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )
        figure.set_figheight(
            figure.get_figheight() + legend.get_window_extent().height / figure.dpi
        )

    def colour_bar(self, scale: ScalarMappable, label: str, **options: Any) -> None:
        rows = len({round(ax.get_position().y0, 3) for ax in self.axes})
        options |= {"shrink": 0.9 / math.sqrt(rows), "aspect": 32, "pad": 0.01}
        self.first.figure.colorbar(scale, ax=self.axes, label=label, **options)

    def iteration_bar(self, scale: ScalarMappable) -> None:
        self.colour_bar(scale, "Iteration", ticks=MaxNLocator(5, integer=True, min_n_ticks=1))


def _new_panels(count: int, aspect: float | None, share_y: bool) -> Panels:
    columns = 1 if count == 1 else 2 if count in (2, 3, 4) else 3
    rows = math.ceil(count / columns)
    if aspect is None:
        height = 3.4 if count == 1 else 2.3
    else:
        height = min(aspect * (WIDTH - 1.7 - 0.5 * columns) / columns, 4.5) + 0.95
    _, grid = plt.subplots(
        rows,
        columns,
        figsize=(WIDTH, rows * height),
        layout="constrained",
        sharey=share_y,
        squeeze=False,
    )
    for unused in grid.flat[count:]:
        unused.remove()
    panels: Panels = grid.item() if count == 1 else grid.ravel()[:count]
    return panels


def literal(text: str, width: int = 60) -> str:
    """Wrapped to `width`, and safe from being read as mathematics."""
    parts = text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    lines = textwrap.wrap(parts, width, max_lines=3, placeholder="\N{HORIZONTAL ELLIPSIS}")
    return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ").replace("$", r"\$")


def entitle(ax: Axes, label: str, panels: int, cases: list[int]) -> None:
    """Each key gets a line. If they do not fit, the panel is named by its cases."""
    width = 70 if panels == 1 else 32 if panels <= 4 else 24
    lines = _KEYS.split(label)
    if panels > 4:
        lines = [line.removeprefix("risk.") for line in lines]
    if len(lines) > 2 or max(map(len, lines)) > width:
        numbers = ", ".join(map(str, cases))
        lines = [
            textwrap.shorten(f"Case{'s' * (len(cases) > 1)} {numbers}", width, placeholder="...")
        ]
    ax.set_title("\n".join(map(literal, lines)), fontsize=9 if panels <= 4 else 8)


def palette(count: int) -> list[ColorType]:
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [RAMP(fraction) for fraction in np.linspace(0, 1, count)]


def iteration_scale(iterations: NDArray[np.int64]) -> ScalarMappable:
    return ScalarMappable(Normalize(iterations.min() - 0.5, iterations.max() + 0.5), RAMP)


def key(label: str, colour: ColorType = GREY, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], color=colour, label=literal(label), **style)


def decorate(ax: Axes, x: str, y: str, *, percent: bool = False, whole_x: bool = False) -> None:
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y, 28))
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    if percent:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    if whole_x:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
