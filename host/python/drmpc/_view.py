"""A study as figures and the report see it, with each slow answer worked out once."""

import tomllib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from . import _engine
from ._engine import InputError
from ._study import NOT_SET_UP, Study, as_dataset, metric_names, parameter_names, swept_keys
from ._summary import Tables

Item = TypeVar("Item")
CASE_NAME = "case_name"  # The variable that holds the name of each case's [[case]].


def spread(items: list[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced from the first to the last."""
    picks = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(pick)] for pick in picks]


def value_text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Group:
    """Cases that differ in the main key alone, in its order."""

    label: str
    cases: list[int]


class View:
    def __init__(self, study: Study) -> None:
        self.data = as_dataset(study)
        self.keys = swept_keys(self.data)

    @staticmethod
    def of(study: "Viewable") -> "View":
        return study if isinstance(study, View) else View(study)

    @cached_property
    def tables(self) -> Tables:
        return Tables(self.data)

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The summary of the cases that have any sequences, by their number."""
        return self.tables["cases"].set_index("case").query("sequences > 0")

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """Each case's values of the swept keys."""
        values = {name: self.data[name].values for name in self.keys}
        return pd.DataFrame(values, index=self.data["case"].values)

    @cached_property
    def main_key(self) -> str | None:
        """The variable that goes along the x axis: the radius, or else one with many numbers."""
        varied = [name for name in self.keys if self.sweep[name].nunique() > 1] or list(self.keys)

        def merit(name: str) -> tuple[bool, bool, int]:
            values = self.sweep[name]
            return name == "risk_radius", values.dtype.kind in "if", values.nunique()

        return max(varied, key=merit, default=None)

    @cached_property
    def groups(self) -> list[Group]:
        sweep = self.sweep.loc[self.cases.index]
        if self.main_key and sweep[self.main_key].dtype.kind in "if":
            sweep = sweep.sort_values(self.main_key, kind="stable")
        others = [name for name in self.keys if name != self.main_key]
        members: dict[tuple[Any, ...], list[int]] = {}
        for case in sweep.index:
            members.setdefault(tuple(sweep.loc[case, others]), []).append(case)
        return [Group(self.label(cases[0], others), cases) for cases in members.values()]

    @cached_property
    def has_constraint(self) -> bool:
        return bool((self.data["true_risk"].isel(sequence=0) > -np.inf).any())

    @cached_property
    def is_uncertain(self) -> bool:
        """Whether any source has more than one value, or there is a plant."""
        has_more = "source" in self.data.coords or "hidden_probability" in self.data
        return has_more or self.has_plant or self.data.sizes["support"] > 1

    @property
    def has_plant(self) -> bool:
        return "limit_excess" in self.data

    @cached_property
    def agents(self) -> pd.DataFrame:
        """The summary's table of this name, for the cases that have sequences. It may be empty."""
        if "agent" not in self.data.dims:
            return pd.DataFrame()
        table = self.tables["agents"]
        return table[table["case"].isin(self.cases.index)]

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The summary's table of this name, for the cases that have sequences. It may be empty."""
        if not metric_names(self.data):
            return pd.DataFrame()
        table = self.tables["metrics"]
        return table[table["case"].isin(self.cases.index)]

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """The rows of the summary's table of this name whose output changes. It may be empty."""
        table = self.tables["sensitivity"] if parameter_names(self.data) else pd.DataFrame()
        return table if table.empty else table.dropna(subset="first_order")

    @cached_property
    def scenarios(self) -> dict[int, dict[str, Any]]:
        texts = self.data["scenario"]
        return {case: tomllib.loads(texts.sel(case=case).item()) for case in self.cases.index}

    def with_unit(self, name: str) -> str:
        """Such as "speed (m/s)", if the scenario's [units] has the name."""
        unit = next(iter(self.scenarios.values()), {}).get("units", {}).get(name.split(".")[-1])
        return f"{name} ({unit})" if unit else name

    def _controller(self, case: int) -> str:
        return str(self.scenarios[case].get("controller", {}).get("type", "learning"))

    def plans(self, case: int) -> bool:
        """Whether that case's controller looks ahead, under a risk constraint."""
        return self._controller(case) not in ("feedback", "python")

    @cached_property
    def has_planning(self) -> bool:
        return any(self.plans(case) for case in self.cases.index)

    @cached_property
    def has_learning(self) -> bool:
        """Whether any case has the learning controller."""
        return any(self._controller(case) == "learning" for case in self.cases.index)

    @cached_property
    def has_cost(self) -> bool:
        return any("cost" in scenario for scenario in self.scenarios.values())

    @cached_property
    def has_geometry(self) -> bool:
        return bool(self.scene(self.case())["robots"])

    @cached_property
    def is_selection(self) -> bool:
        """Whether the Dataset lacks some of the iterations that were run."""
        scenario = tomllib.loads(self.data["scenario"].values[0])
        planned = scenario.get("study", {}).get("iterations", self.data["iteration"].max())
        return bool(self.data.sizes["iteration"] < planned)

    def scene(self, case: int) -> "_engine._Scene":
        return _engine.scene(self.data["scenario"].sel(case=case).item())

    def heading(self, name: str | None) -> str:
        """What a table or an axis calls a swept key's variable."""
        return "Case" if name in (None, CASE_NAME) else self.keys[str(name)]

    def label(self, case: int, names: list[str] | None = None) -> str:
        """Such as "risk.radius = 0.05", after the case's name if it has one."""
        return ", ".join(
            ("" if name == CASE_NAME else f"{self.keys[name]} = ")
            + value_text(self.sweep.at[case, name])
            for name in (self.keys if names is None else names)
        )

    def number(self, case: int) -> str:
        """Such as "case 2", or "case 2 (robust MPC)"."""
        name = f" ({self.label(case, [CASE_NAME])})" if CASE_NAME in self.keys else ""
        return f"case {case}{name}"

    def case(self, number: int | None = None) -> int:
        """Checks a case's number. The default is the first."""
        return self._pick("case", number, "case")

    def kept(self, case: int | None, sequence: int | None) -> xr.Dataset:
        """One sequence, with its trajectories. The default is the first that was set up.

        With [vary], its `scenario` is that of its own draw.
        """
        if self.data.sizes.get("kept", 0) == 0:
            raise InputError("the study kept no trajectories; replay a sequence, or set study.keep")
        own = self.data.sel(case=self.case(case))
        if sequence is None and "vary" in own["scenario"].item():
            status = own["status"].isel(iteration=0).reindex(sequence=own["kept"].values)
            sequence = int(own["kept"].values[(status.values != NOT_SET_UP).argmax()])
        number = self._pick("kept", sequence, "kept sequence")
        one = own.sel(kept=number)
        return _as_drawn(one.sel(sequence=number)) if number in one["sequence"] else one

    @cached_property
    def worst_kept(self) -> tuple[int, int] | None:
        """The case and the number of the worst kept sequence in the whole study."""

        def badness(pair: tuple[int, int]) -> tuple[float, float]:
            one = self.data.sel(case=pair[0], sequence=pair[1])
            return one["collision_probability"].values.mean(), one["true_risk"].values.max()

        worst = self.cases["worst_kept_sequence"]
        pairs = zip(worst.index.tolist(), worst.tolist(), strict=True)
        return max((pair for pair in pairs if pair[1] >= 0), key=badness, default=None)

    @cached_property
    def regions(self) -> list[tuple[int, int]]:
        """For a file from `rare`: the case and the number of one sequence from each region."""
        if "region" not in self.data:
            return []
        rows = self.data["region"].to_dataframe().reset_index().query("region >= 0")
        rows = rows[rows["sequence"].isin(self.data["kept"].values)]
        first = rows.sort_values(["case", "region"], kind="stable").drop_duplicates(
            ["case", "region"]
        )
        return list(zip(first["case"].tolist(), first["sequence"].tolist(), strict=True))

    def is_set_up(self, case: int, sequence: int) -> bool:
        return bool((self.data["status"].sel(case=case, sequence=sequence) != NOT_SET_UP).all())

    def _pick(self, dimension: str, number: int | None, what: str) -> int:
        numbers = self.data[dimension].values
        if number is not None and number not in numbers.tolist():
            raise InputError(
                f"there is no {what} {number}; give one from {numbers.min()} to {numbers.max()}"
            )
        return int(numbers[0] if number is None else number)


def _as_drawn(one: xr.Dataset) -> xr.Dataset:
    """Gives a sequence its draw's scenario. The file has only the nominal initial trajectory."""
    text = one["scenario"].item()
    varied = tomllib.loads(text).get("vary", {}) if "vary" in text else {}
    values = {
        name: one[f"parameter_{name}"].item() for name in parameter_names(one) if name in varied
    }
    if not values:
        return one
    if (one["status"] == NOT_SET_UP).any():
        raise InputError(
            f"sequence {one['sequence'].item()} could not be set up, so it has no trajectory"
        )
    start = one["states"].isel(iteration=0, drop=True).where(one["step"] == 0)
    return one.assign(
        scenario=_engine.drawn_scenario(text, values),
        initial_states=start,
        initial_inputs=one["initial_inputs"] * np.nan,
    )


Viewable: TypeAlias = Study | View
