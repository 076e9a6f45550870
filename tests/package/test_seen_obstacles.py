"""Obstacles that move by themselves, held values and tables, from Python."""

import numpy as np
import pytest
from support.scenarios import merged, rover
from support.worlds import WALK, recorder, street

import drmpc


def run(scenario, **options):
    return drmpc.run(scenario, progress=False, **options).isel(case=0)


def busiest(study):
    return study.sel(kept=int(study["metric_least_gap"].isel(iteration=0).argmin("sequence")))


@pytest.mark.parametrize("form", ["array", "names", "saved"])
def test_a_controller_repeats_a_study(form, tmp_path):
    scenario = street(study={"iterations": 2})
    one = busiest(run(scenario))
    controller = drmpc.Controller(scenario, sequence=int(one["kept"]))
    for row in range(2):
        own = one.isel(iteration=row)
        controller.begin_iteration()
        for t, wanted in enumerate(own["inputs"].dropna("step").values):
            seen = own["obstacle_positions"].values[t]
            if form == "names":
                seen = {f"person {k}": at for k, at in enumerate(seen) if not np.isnan(at[0])}
            if form == "saved":
                controller.save(tmp_path / "saved.h5")
                controller = drmpc.Controller.load(tmp_path / "saved.h5")
            plan = controller.plan(own["states"].values[t], obstacles=seen)
            np.testing.assert_allclose(plan.input, wanted, atol=1e-4 if form == "names" else 1e-9)
        controller.end_iteration()


def test_a_controller_keeps_its_margins_through_an_update():
    gaps = []
    for target in (6, 60):
        controller = drmpc.Controller(street(risk={"constraint": "scenario"}))
        controller.begin_iteration()
        controller.plan([0, 0], obstacles={4: [0, 1.9]})
        controller.update({"system.target": [0, target]})
        plan = controller.plan([0, 0.3], obstacles={4: [0, 1.9], 900: [30, 30]})
        assert plan.status != "fallback"
        gaps.append(np.linalg.norm(plan.states[1:] - [0, 1.9], axis=1).min())
    assert min(gaps) > 0.7


def test_a_controller_learns_a_walk_from_samples():
    def first_step(samples):
        wall = {"shape": "box", "center": [0, 1.25], "size": [40, 1], "shift": [0, 1]}
        source = {"support": [0.1, 0.4]}
        scenario = street(
            "mpc",
            wall | {"motion": "random-walk", "uncertainty": source},
            risk={"constraint": "scenario"},
            mpc={"horizon": 1},
        )
        controller = drmpc.Controller(scenario)
        controller.add_samples(samples, source=0)
        controller.begin_iteration()
        return controller.plan([0, 0], obstacles=[[0, 1.25]]).states[1, 1]

    assert first_step([0.1, 0.1]) == pytest.approx(0.3, abs=1e-6)
    assert first_step([0.1, 0.4]) == pytest.approx(0.0, abs=1e-6)


@pytest.mark.parametrize(
    ("obstacle", "seen", "words"),
    [
        (None, None, "give their positions"),
        (None, [[1, 2, 3]], "2 finite coordinates"),
        (None, {3: [1, np.inf]}, "finite"),
        (WALK, [], "lacks number 0"),
        (WALK, [[0, 3], [1, 1]], "numbered from 0 to 0"),
        ({"shape": "ball", "radius": 1, "center": [3, 3]}, [[0, 3]], "none of the scenario's"),
    ],
)
def test_bad_sightings(obstacle, seen, words):
    controller = drmpc.Controller(street("mpc", obstacle))
    controller.begin_iteration()
    with pytest.raises(drmpc.InputError, match=words):
        controller.plan([0, 0], obstacles=seen)


def test_a_policy_sees_the_present_positions():
    seen = {}

    def policy(observation):
        for row, key in enumerate(zip(observation.sequence, observation.step, strict=True)):
            seen[key] = observation.obstacles[row]
        return np.column_stack(
            [0 * observation.step, (12 - 2 * observation.state[:, 1]).clip(0, 1)]
        )

    study = run(street(), policy=policy)
    positions = study["obstacle_positions"].values[:, 0]
    assert all(np.array_equal(own, positions[key], equal_nan=True) for key, own in seen.items())
    assert np.array_equal(study["collided"], run(street("blind"))["collided"])


def test_a_controller_counts_a_held_value_once(tmp_path):
    scenario = merged(rover(), uncertainty={"redraw": "iteration"}, study={"iterations": 3})
    one = run(scenario).isel(kept=0, sequence=0)
    support = np.array(scenario["uncertainty"]["support"])
    controller = drmpc.Controller(scenario)
    controller.add_samples(np.repeat(support, one["counts"].values[0]))
    for row in range(3):
        controller.begin_iteration()
        state = scenario["system"]["start"]
        while not controller.arrived(state):
            state = controller.plan(state).states[1]
            controller.observe(support[int(one["observed"][row, 1])])
        assert controller.end_iteration().cost == pytest.approx(one["cost"].values[row], rel=1e-9)


def test_update_takes_a_new_table(tmp_path):
    table = {"f": {"x": [0, 1], "y": [1, 2]}}
    controller = drmpc.Controller(recorder(9, table=table, controller={"inputs": {"u": "f(t)"}}))
    controller.begin_iteration()
    assert controller.plan([0]).input == 1
    controller.update({"table.f.y": np.array([5, 7])})
    assert controller.plan([0]).input == 7
    (tmp_path / "new.csv").write_text("x,y\n0,0\n4,-8\n")
    controller.update({"table.f.file": str(tmp_path / "new.csv")})
    assert controller.plan([0]).input == -4
    with pytest.raises(drmpc.InputError, match=r"no formula reads parameters\.q"):
        controller.update({"parameters.q": 1})
