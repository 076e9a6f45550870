"""The HTML."""

import base64
import hashlib
import json
import tomllib
from collections.abc import Hashable
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from .._study import attribute
from .._summary import Tables
from .._verify import verdicts
from .._view import CASE_NAME, View, spread, value_text
from ._assumptions import assumptions, omissions
from ._figures import Section
from ._findings import findings, warnings
from ._numbers import counted, estimate
from ._playback import playback

_MOST_SCENARIOS = 24
# The field, its heading, whether it is a fraction, and whether it needs a constraint.
_COLUMNS = (
    ("swept_collision_probability", "Collision probability, whole motion", True, True),
    ("collision_probability", "At the steps alone", True, True),
    ("robot_contact", "Robots touch", True, False),
    ("collision_rate", "Observed collision rate", True, True),
    ("reliability", "True CVaR within limit", True, True),
)
_COST_COLUMNS = (
    ("first_cost", "First cost", False, False),
    ("last_cost", "Last cost", False, False),
    ("proven_optimal", "Plans proven optimal", True, False),
)
_MEAN_COST = ("mean_cost", "Mean cost", False, False)
_METRIC_COLUMNS = {
    "mean": "Mean",
    "min": "Least",
    "q05": "5 %",
    "q50": "Median",
    "q95": "95 %",
    "max": "Greatest",
}


def _changes(view: View) -> pd.DataFrame:
    """Each case's figures minus those of the first case that was run."""
    if len(view.cases) < 2:
        return pd.DataFrame()
    first = view.cases.index[0]
    tables = view.tables if first == view.case() else Tables(view.data, first)
    table = tables["differences"].set_index("case").query("pairs > 0")
    return table.dropna(axis="columns", how="all")


def _rows(
    view: View, table: pd.DataFrame, columns: list[tuple[str, str, bool, bool]]
) -> list[tuple[object, list[str], list[tuple[str, str]]]]:
    """For each case: its number, its values of the swept keys, and an estimate for each column."""
    return [
        (
            case,
            [value_text(row[name]) for name in view.keys],
            [estimate(row, field, is_fraction=is_fraction) for field, _, is_fraction, _ in columns],
        )
        for case, row in table.to_dict("index").items()
    ]


def _verdicts(view: View) -> list[dict[Hashable, Any]]:
    """A selection of iterations has none, and nor do the failures that `rare` chose."""
    study = view.data
    has_any = any(
        "requirement" in tomllib.loads(text)
        for text in study["scenario"].values
        if "requirement" in text
    )
    if not has_any or view.is_selection or "event" in study.attrs:
        return []
    rows = verdicts(study).to_dict("records")
    return [row | {"label": view.label(row["case"])} for row in rows]


def _influences(view: View) -> list[tuple[str, str, str, list[tuple[str, str]]]]:
    """Each output's three most influential parameters, in a few of the cases."""
    table = view.sensitivity
    if table.empty:
        return []
    table = table[table["case"].isin(spread(table["case"].unique().tolist(), 4))]
    return [
        (
            view.number(row["case"]).removeprefix("case "),
            row["output"],
            view.with_unit(row["parameter"]),
            [estimate(row, "first_order", is_fraction=True), estimate(row, "rank_correlation")],
        )
        for row in table.groupby(["case", "output"], sort=False).head(3).to_dict("records")
    ]


def page(view: View, sections: list[Section], drawings: dict[str, bytes]) -> str:
    """`drawings` has the SVG of each section with a figure, by its name."""
    study = view.data
    columns = [column for column in _COLUMNS if view.has_constraint or not column[3]]
    for field, heading, is_fraction in view.tables.headed_figures():
        if field != "fell_back" or view.has_planning:
            columns.append((field, heading.capitalize(), is_fraction, False))
    columns += _COST_COLUMNS if view.has_cost else ()
    known = view.cases.dropna(axis="columns", how="all")
    columns = [column for column in columns if column[0] in known]
    if not view.cases["proven_optimal"].any():  # The planner proves nothing about formulas.
        columns = [column for column in columns if column[0] != "proven_optimal"]
    changes = _changes(view)
    shown = [*columns, *([_MEAN_COST] if view.has_cost else [])]
    changed = [column for column in shown if column[0] in changes]
    scenarios = {
        case: study["scenario"].sel(case=case).item()
        for case in spread(study["case"].values.tolist(), _MOST_SCENARIOS)
    }
    template: jinja2.Template = jinja2.Template(
        files(__package__).joinpath("page.html").read_text("utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script = files(__package__).joinpath("playback.js").read_text("utf-8")
    motion = playback(view)
    return template.render(
        playback=motion and json.dumps(motion, separators=(",", ":")).replace("<", r"\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        title=attribute(study, "title") or "Study",
        size=f"{counted(study.sizes['case'], 'case')}, with "
        f"{counted(study.sizes['sequence'], 'sequence')} of "
        f"{counted(study.sizes['iteration'], 'iteration')}",
        verdicts=_verdicts(view),
        assumptions=assumptions(view),
        omissions=list(omissions(view)),
        influences=_influences(view),
        warnings=list(warnings(view)),
        findings=list(findings(view)),
        keys=["Name" if name == CASE_NAME else key for name, key in view.keys.items()],
        headings=[heading for _, heading, _, _ in columns],
        rows=_rows(view, view.cases, columns),
        baseline=view.number(view.cases.index[0]),
        change_headings=[heading for _, heading, _, _ in changed],
        change_rows=_rows(view, changes, changed),
        has_planning=view.has_planning,
        has_regions="region" in study,
        metric_headings=_METRIC_COLUMNS.values(),
        metric_rows=[
            (
                view.with_unit(row["metric"]),
                view.number(row["case"]).removeprefix("case "),
                [estimate(row, field) for field in _METRIC_COLUMNS],
            )
            for row in sorted(view.metrics.to_dict("records"), key=lambda row: row["metric"])
        ],
        sections=sections,
        drawings={name: base64.b64encode(svg).decode() for name, svg in drawings.items()},
        origin={
            "Date of the study": attribute(study, "date") or "It was not recorded.",
            "Date of this report": datetime.now(UTC).date().isoformat(),
            "Seed": tomllib.loads(scenarios[view.case()]).get("study", {}).get("seed", 0),
            "Version": f"drmpc {study.attrs['version']}, commit {study.attrs['commit']}",
            "Back end": f"{study.attrs['backend']} ({study.attrs['hardware']})",
        },
        input_files=[line.split("  ", 1) for line in attribute(study, "input_files").splitlines()],
        scenarios=[(case, view.label(case), text) for case, text in scenarios.items()],
    )
