"""A task gives the same study in any units."""

import re

import numpy as np
import pytest
from support import scenarios
from support.scenarios import merged

TASKS = {
    "rover": scenarios.rover(),
    "found": merged(scenarios.yard(between_steps=True), mpc={"initial_inputs": None}),
    "speed limit": merged(scenarios.speed_limit(), study={"iterations": 3}),
    "unstable": scenarios.random_system(1, growth=1.3),
    "unicycle": merged(scenarios.example("unicycle"), uncertainty={"redraw": "step"}),
    **{name: scenarios.example(name) for name in ("crossing", "hovercraft", "drone")},
}


def rescaled(scenario, x, u, cost):
    """With states, lengths and g multiplied by `x`, inputs by `u` and the cost by `cost`."""
    system = scenario["system"]
    factors = dict.fromkeys(system["states"], x) | dict.fromkeys(system["inputs"], u)

    def times(table, **keys):
        return table | {k: (np.array(table[k]) * f).tolist() for k, f in keys.items() if k in table}

    def formula(text, factor):
        inner = re.sub(
            r"\w+", lambda m: f"({m[0]} / {factors[m[0]]})" if m[0] in factors else m[0], text
        )
        return f"{factor} * ({inner})"

    limits = {
        f"{kind}_{end}": f for kind, f in (("state", x), ("input", u)) for end in ("min", "max")
    }
    new = scenario | {
        "system": times(system, B=x / u, start=x, target=x, **limits),
        "cost": times(scenario["cost"], Q=cost / x**2, R=cost / u**2),
        "risk": times(scenario.get("risk", {}), delta=x, clearance=x),
        "mpc": times({"tolerance": 0.01} | scenario["mpc"], tolerance=x, initial_inputs=u),
        "robot": [times(robot, radius=x) for robot in scenario.get("robot", [])],
        "obstacle": [
            times(
                one,
                **dict.fromkeys(("center", "size", "radius", "vertices", "shift", "velocity"), x),
            )
            for one in scenario.get("obstacle", [])
        ],
    }
    if "rate" in system:
        new["system"]["rate"] = {name: formula(text, x) for name, text in system["rate"].items()}
    for table, key, factor in (("cost", "stage", cost), ("risk", "g", x)):
        if key in new[table]:
            new[table][key] = formula(new[table][key], factor)
    return new


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.release_only
def test_the_study_is_the_same_in_any_units(drmpc, name):
    few = "study.sequences=3", "study.iterations=3"
    usual = drmpc.study(TASKS[name], *few)
    random = np.random.default_rng(len(name))
    for powers in [(-3, 3, -3), (3, -3, 3), *random.uniform(-3, 3, (2, 3))]:
        x, u, cost = (10.0 ** np.array(powers)).tolist()
        study = drmpc.study(rescaled(TASKS[name], x, u, cost), *few)
        assert study["cost"] / cost == pytest.approx(usual["cost"], rel=1e-4), powers
        for figure in ("collision_probability", "swept_collision_probability"):
            assert study[figure] == pytest.approx(usual[figure], abs=1e-9), powers
        assert not study["lost_plans"].any()


@pytest.mark.release_only
def test_a_unicycle_in_kilometres_keeps_its_heading_in_radians(drmpc):
    scenario = scenarios.example("unicycle")
    small = rescaled(scenario, 1e-3, 1, 1) | {"cost": {"Q": [1e6, 1e6, 0.1], "R": [2e5, 0.2]}}
    small["system"] = scenario["system"] | {
        key: (
            np.array(scenario["system"][key]) * [1e-3, 1e-3, 1][-3 + key.startswith("input") :]
        ).tolist()
        for key in ("target", "state_min", "state_max", "input_min", "input_max")
    }
    few = "study.sequences=1", "study.iterations=2", "mpc.max_steps=12"
    assert drmpc.study(small, *few)["cost"] == pytest.approx(
        drmpc.study(scenario, *few)["cost"], rel=1e-3
    )
