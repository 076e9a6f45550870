"""What a scenario assumes, and what it leaves out, in words that an assessor can check."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from .._view import View, value_text
from ._numbers import counted

_Table: TypeAlias = dict[str, Any]
_MOST_VALUES = 8
_CONTROLLERS = {
    "learning": "Learning MPC",
    "mpc": "MPC",
    "mppi": "MPPI",
    "feedback": "A feedback law",
    "python": "A Python function, which the study's file does not hold",
}
# Each table of [plant], what it draws, and how often unless it says otherwise.
_PLANT_PARTS = (
    ("parameters", "Real value of {}, which the controller does not know", "sequence"),
    ("start", "Start of {}", "iteration"),
    ("noise", "Noise added to {}", "step"),
    ("sensor_noise", "Error in measuring {}", "step"),
)


def assumptions(view: View) -> list[tuple[str, str]]:
    """Each subject, with what the first case assumes of it, and a mark if the cases differ."""
    first, *others = (dict(_assumed(view, scenario)) for scenario in view.scenarios.values())
    mark = " (This differs between the cases.)"
    rows = {
        name: text + mark * any(one.get(name) != text for one in others)
        for name, text in first.items()
    }
    for case, own in zip(list(view.scenarios)[1:], others, strict=True):
        for name, text in own.items():
            rows.setdefault(name, f"{text} (In case {case}, and not in the first.)")
    return list(rows.items())


def omissions(view: View) -> Iterator[str]:
    """What no case models."""
    scenarios = list(view.scenarios.values())
    plants = [scenario.get("plant", {}) for scenario in scenarios]
    for keys, text in (
        (("parameters", "next", "rate"), "The real dynamics are exactly those of the model."),
        (("noise",), "No noise disturbs the states."),
        (("sensor_noise",), "The controller measures every state exactly."),
        (("delay",), "Inputs act at once, with no delay."),
    ):
        if not any(plant.get(key) for plant in plants for key in keys):
            yield text
    if any(plant.get("parameters") for plant in plants) and not any(
        plant.get("next") or plant.get("rate") for plant in plants
    ):
        yield "Apart from the parameters that are drawn, the real dynamics are those of the model."
    if not any("vary" in scenario for scenario in scenarios):
        yield "The controller is given the same task in every sequence."
    if view.has_constraint:
        yield "Between two steps, the motion is taken to be a straight line."
    if view.has_plant:
        yield "Limits on the states are checked only at the steps."
    yield (
        "Nothing is drawn outside the ranges above, and the draws do not depend on each other "
        "unless that is stated."
    )
    yield (
        "Faults of sensors, actuators or software, and the time that the controller takes to "
        "compute, are left out unless the scenario's formulas describe them."
    )


def _listed(values: Any) -> str:
    if isinstance(values, dict):
        return "(" + ", ".join(f"{name}: {_listed(one)}" for name, one in values.items()) + ")"
    if not isinstance(values, list):
        return value_text(values)
    if len(values) > _MOST_VALUES:
        return f"{len(values):,} values"
    return ", ".join(
        f"({_listed(one)})" if isinstance(one, list) else value_text(one) for one in values
    )


def _distribution(table: Any) -> str:
    if isinstance(table, list):
        return "; ".join(map(_distribution, table))
    if not isinstance(table, dict):
        return f"always {value_text(table)}"
    if "samples" in table or "bin_min" in table:
        return "drawn from measured samples"
    if points := table.get("choice", table.get("support")):
        masses = table.get("probabilities")
        kind = table.get("distribution", {}).get("type", "uniform")
        odds = f"with probabilities {_listed(masses)}" if masses else f"with a {kind} distribution"
        return f"one of {_listed(points)}, {odds}"
    if "distribution" in table:
        return _distribution(table["distribution"])
    words = {"mean": "mean", "sd": "standard deviation", "scale": "scale"}
    shape = [f"{word} {value_text(table[key])}" for key, word in words.items() if key in table]
    span = f"from {value_text(table.get('min'))} to {value_text(table.get('max'))}"
    return ", ".join([table.get("type", "uniform"), *shape, span])


def _process(table: Any, usual: str) -> str:
    own = table if isinstance(table, dict) else {}
    redraw = own.get("redraw", usual)
    often = f"It is drawn for each {redraw}."
    if own.get("in_order"):
        often = "The samples are replayed in order."
    elif "transition" in own:
        often = "It is a Markov chain."
    elif own.get("correlation"):
        often = f"From step to step, its correlation is {value_text(own['correlation'])}."
    if "training" in own:
        often += " The controller's first samples come from another distribution."
    if "change" in own:
        often += " Its distribution changes during a sequence."
    text = _distribution(table)
    return f"{text[0].upper()}{text[1:]}. {often}"


def _stated(table: _Table, keys: str) -> str:
    """Those of the keys, which spaces separate, that the table has."""
    return "; ".join(f"{key} = {_listed(table[key])}" for key in keys.split() if key in table)


def _task(view: View, scenario: _Table) -> Iterator[tuple[str, str]]:
    """What counts as success and as failure, in the scenario's own keys."""
    system, risk = scenario.get("system", {}), scenario.get("risk", {})
    rows = {
        "Task": _stated(system, "start target goal duration deadline"),
        "Limits": _stated(system, "state_min state_max input_min input_max constraints"),
        "Collision": "g is above 0, where " + _stated(risk, "g") if "g" in risk else "",
        "Risk settings": _stated(
            {"beta": 0.05, "delta": 0} | risk if view.has_constraint else {},
            "constraint beta delta ambiguity radius confidence clearance separation",
        ),
        "Planner": _stated(scenario.get("mpc", {}), "horizon tube"),
    }
    for name, metric in scenario.get("metric", {}).items():
        rows[f"Metric {view.with_unit(name)}"] = _stated(metric, " ".join(metric))
    yield from ((subject, text + ".") for subject, text in rows.items() if text)


def _assumed(view: View, scenario: _Table) -> Iterator[tuple[str, str]]:
    system, plant, varied = (
        scenario.get("system", {}),
        scenario.get("plant", {}),
        scenario.get("vary", {}),
    )
    yield "Controller", _CONTROLLERS[scenario.get("controller", {}).get("type", "learning")] + "."
    for axis in ("state", "input"):
        if axis in view.data.coords:
            yield (
                f"{axis.title()}s",
                ", ".join(map(view.with_unit, view.data[axis].values.ravel())) + ".",
            )
    if "dt" in system:
        yield view.with_unit("dt").replace("dt", "Length of a step", 1), f"{system['dt']:g}."
    yield from _task(view, scenario)
    fixed = [
        f"{view.with_unit(name)} = {value_text(value)}"
        for name, value in scenario.get("parameters", {}).items()
        if name not in varied and f"parameters.{name}" not in varied.get("formulas", {})
    ]
    if fixed:
        yield "Parameters of the model", ", ".join(fixed) + "."
    for name, table in varied.items():
        if name != "formulas":
            yield f"{view.with_unit(name)}, which the controller knows", _process(table, "sequence")
    for part, subject, usual in _PLANT_PARTS:
        for name, table in plant.get(part, {}).items():
            yield subject.format(view.with_unit(name)), _process(table, usual)
    if physics := plant.get("next", plant.get("rate")):
        yield "Real dynamics", f"The plant has its own formulas for {', '.join(physics)}."
    if plant.get("delay"):
        yield "Delay", f"Each input acts {counted(plant['delay'], 'step')} late."
    if "uncertainty" in scenario:
        yield f"Disturbance {view.with_unit('w')}", _process(scenario["uncertainty"], "step")
    obstacles = scenario.get("obstacle", [])
    for number, obstacle in enumerate([obstacles] if isinstance(obstacles, dict) else obstacles):
        if "uncertainty" in obstacle:
            yield f"Disturbance of obstacle {number}", _process(obstacle["uncertainty"], "step")
        if "tracks" in obstacle:
            yield f"Obstacle {number}", "Recorded tracks, which do not react to the robot."
