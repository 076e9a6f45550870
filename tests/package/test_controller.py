"""The Controller, driven by a numpy simulator that shares no code with the engine."""

import sys
import threading

import h5py
import numpy as np
import pytest
from support import scenarios
from support.real_distributions import binned, tables_by_source
from support.reference import Model
from support.tasks import TASKS

import drmpc
from drmpc import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SEQUENCE = 1
KINDS = {name: scenarios.example(name) for name in ("unicycle", "minimum_time_car", "crossing")} | {
    name: scenarios.GALLERY[name]
    for name in (
        *("rover", "abort", "step limit", "yard, wasserstein", "yard, kl", "confidence"),
        *("readmit", "refine", "found", "closing gate", "convex", "no uncertainty"),
        *("curved gate, between steps", "proven"),
    )
}
KINDS["many iterations"] = scenarios.merged(scenarios.rover(), study={"iterations": 40})


def repeat(scenario, between=lambda controller: controller):
    """Checks a kept sequence against a Controller that is told what that sequence saw."""
    study = drmpc.run(scenario, {"study.sequences": 2}, progress=False)
    kept = study.isel(case=0, sequence=SEQUENCE, kept=SEQUENCE)
    model = Model(kept.scenario.item())
    controller = drmpc.Controller(scenario, sequence=SEQUENCE)
    controller.add_samples(np.repeat(model.support, kept.counts[0].astype(int), axis=0))
    for row in range(kept.sizes["iteration"]):
        record = kept.isel(iteration=row)
        observed, plan_costs = record.observed.fillna(-1).values.astype(int), []
        controller.begin_iteration()
        x = np.array(model.system["start"], float)
        while not controller.arrived(x):
            plan = controller.plan(x)
            plan_costs.append(plan.cost)
            assert plan.bound <= plan.cost
            assert (plan.input == plan.inputs[0]).all()
            x = model.step(x[None], plan.input[None])[0]
            assert x == pytest.approx(plan.states[1], abs=1e-6)
            if observed[len(plan_costs)] >= 0:
                controller.observe(model.support[observed[len(plan_costs)]])
            if len(plan_costs) == 1 + row % 3:
                controller = between(controller)
        trajectory = controller.end_iteration(aborted=record.status == 2)
        assert trajectory.cost == pytest.approx(record.cost.item(), abs=1e-9)
        assert plan_costs == pytest.approx(record.plan_cost[: int(record.steps)].values, abs=1e-9)
        assert np.array_equal(trajectory.states, record.states.dropna("step"))
        assert len(trajectory.inputs) == len(trajectory.states) - 1
        controller = between(controller)


@pytest.mark.parametrize("name", KINDS)
def test_it_repeats_a_kept_sequence(name):
    repeat(KINDS[name])


@pytest.mark.parametrize("name", TASKS)
def test_it_repeats_every_kind_of_task_in_the_users_terms(name, tmp_path):
    scenario = scenarios.merged(TASKS[name], study={"iterations": 2})
    kept = drmpc.run(scenario, progress=False).isel(case=0, sequence=0, kept=0)
    support = np.array(scenario.get("uncertainty", {}).get("support", [0]))
    turn = np.isin(kept.state, scenario["system"].get("angles", [])) * 2 * np.pi
    controller = drmpc.Controller(scenario)
    controller.add_samples(np.repeat(support, kept.counts[0].astype(int)))
    for record in (kept.isel(iteration=row) for row in range(2)):
        controller.begin_iteration()
        for step in range(int(record.steps)):
            plan = controller.plan(record.states[step].values + step * turn)
            assert plan.input == pytest.approx(record.inputs[step].values, abs=1e-9)
            assert plan.states.shape == (scenario["mpc"]["horizon"] + 1, kept.sizes["state"])
            controller.observe(support[int(record.observed[step + 1])])
            if step % 4 == 1:
                controller.save(tmp_path / "controller.h5")
                controller = drmpc.Controller.load(tmp_path / "controller.h5")
        assert controller.arrived(record.states[int(record.steps)].values)
        trajectory = controller.end_iteration()
        assert trajectory.cost == record.cost
        assert np.array_equal(trajectory.inputs, record.inputs.dropna("step"))


@pytest.mark.parametrize(
    "name", ["rover", "readmit", "closing gate", "convex", "minimum_time_car", "unicycle"]
)
def test_save_and_load_change_nothing(name, tmp_path):
    def through_a_file(controller):
        controller.save(tmp_path / "controller.h5")
        return drmpc.Controller.load(tmp_path / "controller.h5")

    repeat(KINDS[name], through_a_file)


def test_inputs_include_the_one_that_holds_the_target():
    system = {"states": ["x"], "inputs": ["u"], "A": [[0.5]], "B": [[1]], "start": 0, "target": 4}
    scenario = {"system": system, "cost": {"Q": 1, "R": 1}, "mpc": {"horizon": 3}}
    controller = drmpc.Controller(scenario)
    controller.begin_iteration()
    x = np.zeros(1)
    while not controller.arrived(x):
        plan = controller.plan(x)
        assert plan.states[1:] == pytest.approx(0.5 * plan.states[:-1] + plan.inputs)
        x = 0.5 * x + plan.input
    assert controller.end_iteration().inputs[-1] == pytest.approx(2, abs=0.01)


def test_an_unstable_plant_is_held_on_its_plan():
    """The pole falls 1.5 times as far at each step, and the cart takes 46 steps to arrive."""
    a = np.array([[1, 0.1, 0, 0], [0, 1, 0, 0], [0, 0, 1.1, 0.1], [0, 0, 2, 1.1]])
    b = np.array([[0], [0.1], [0], [-0.2]])
    system = {"states": list("xvpq"), "inputs": ["u"], "A": a, "B": b, "start": [5, 0, 0, 0]}
    scenario = {"system": system | {"target": 0}, "cost": {"Q": 1, "R": 1}, "mpc": {"horizon": 10}}
    controller = drmpc.Controller(scenario)
    costs = []
    for _ in range(3):
        controller.begin_iteration()
        x, steps = np.array(system["start"]), 0
        while not controller.arrived(x):
            x, steps = a @ x + b @ controller.plan(x).input, steps + 1
        costs.append(controller.end_iteration().cost)
    assert steps > 40
    study = drmpc.run(scenario, {"study.iterations": 3}, progress=False)
    assert costs == pytest.approx(study.cost.values.ravel(), abs=1e-9)


def test_each_source_takes_its_own_samples(tmp_path):
    scenario = scenarios.merged(scenarios.REAL_WORLDS["sources"], risk={"within_bins": True})
    kept = drmpc.run(scenario, {"study.iterations": 2}, progress=False).isel(case=0, kept=0)
    tables = list(tables_by_source(kept.scenario.item()))
    supports = [np.reshape(binned(table)["support"], -1) for table in tables]
    sources = [None, *kept.source.values]
    controller = drmpc.Controller(scenario)
    counts = [kept.counts[0].values, *kept.source_counts[0].values]
    for source, support, seen in zip(sources, supports, counts, strict=True):
        controller.add_samples(np.repeat(support, seen[: len(support)].astype(int)), source=source)
    for row in range(2):
        observed = np.column_stack([kept.observed[row], kept.source_observed[row]])
        controller.begin_iteration()
        x, step = scenario["system"]["start"], 0
        while not controller.arrived(x):
            x, step = controller.plan(x).states[1], step + 1
            for source, support, seen in zip(sources, supports, observed[step], strict=True):
                controller.observe(support[int(seen)], source=source)
        assert controller.end_iteration().cost == kept.cost[0, row]
        controller.save(tmp_path / "saved.h5")
        controller = drmpc.Controller.load(tmp_path / "saved.h5")
    for source, message in ((0, "leave the source out"), (3, "3 obstacles"), ("a", "number")):
        with pytest.raises(InputError, match=message):
            controller.add_samples([0], source=source)


def test_of_a_continuous_distribution_it_needs_only_the_range(command):
    scenario = scenarios.rover() | {"uncertainty": {"distribution": {"min": -0.6, "max": 0.6}}}
    assert "is valid" in command("check", command.file(scenario), "--controller").stdout
    controller = drmpc.Controller(scenario)
    controller.add_samples(np.linspace(-0.6, 0.6, 17))
    assert drive(controller).cost > 0


def drive(controller, x=(0, 0, 0, 0), meddle=lambda x: None):
    controller.begin_iteration()
    while not controller.arrived(x):
        meddle(x)
        x = controller.plan(x).states[1]
        controller.observe(0.3)
    return controller.end_iteration()


def test_it_knows_only_what_it_is_told():
    lawless = scenarios.merged(scenarios.rover(), study=None, uncertainty={"distribution": None})
    told = scenarios.merged(scenarios.rover(), uncertainty={"initial_samples": 999})
    robust = drive(drmpc.Controller(lawless, {"risk.ambiguity": "robust"})).cost
    assert drive(drmpc.Controller(told, {"study.seed": 0})).cost == robust
    informed = drmpc.Controller(lawless)
    informed.add_samples([-0.6] * 50)
    assert drive(informed).cost < robust


def test_misuse_is_refused_and_changes_nothing():
    controller, untroubled = (drmpc.Controller(scenarios.rover()) for _ in range(2))

    def refused(message, call, *arguments):
        with pytest.raises(InputError, match=message):
            call(*arguments)

    def meddle(x):
        refused("under way", controller.begin_iteration)
        refused("not arrived", controller.end_iteration)
        refused("at most one observation|call plan first", controller.observe, 0)
        refused("give 4", controller.plan, x[:3])
        refused("one vector", controller.plan, np.reshape(x, (2, 2)))
        refused("real numbers", controller.plan, "x")
        refused("v1 is nan", controller.plan, [*x[:3], np.nan])
        refused("seconds is -1", controller.plan, x, -1)
        refused("in row 1, is outside the support", controller.add_samples, [0, 0.1])
        refused("not measured", controller.add_samples, [0, np.nan])
        refused("a row of 1", controller.add_samples, np.zeros((3, 2)))

    for _ in range(3):
        for call in (controller.plan, controller.arrived, controller.observe):
            refused("call begin_iteration", call, [0, 0, 0, 0])
        refused("call begin_iteration", controller.end_iteration)
        assert drive(controller, meddle=meddle).cost == drive(untroubled).cost


def test_a_sweep_must_be_narrowed_to_one_case():
    with pytest.raises(InputError, match=r"risk\.radius="):
        drmpc.Controller(drmpc.example("two_robots"))
    drmpc.Controller(drmpc.example("two_robots"), {"risk.radius": 0.1})


def test_samples_count_for_the_bins_of_a_log(tmp_path):
    np.savetxt(tmp_path / "log.csv", np.linspace(-0.6, 0.6, 200))
    scenario = scenarios.rover()
    scenario["uncertainty"] = {"samples": str(tmp_path / "log.csv"), "bins": 4}
    costs = []
    for samples in ([-0.59, -0.31], [-0.4, -0.5], [0.5, 0.4]):
        drmpc.Controller(scenario).save(tmp_path / "saved.h5")
        controller = drmpc.Controller.load(tmp_path / "saved.h5")
        controller.add_samples(samples)
        costs.append(drive(controller).cost)
    assert costs[0] == costs[1] != costs[2]
    with pytest.raises(InputError, match=r"w = 0\.7"):
        controller.add_samples([0.7])


def test_files_that_are_not_its_own_are_neither_read_nor_replaced(tmp_path):
    controller = drmpc.Controller(scenarios.rover())
    drive(controller)
    path, other = tmp_path / "controller.h5", tmp_path / "study.h5"
    drmpc.run(scenarios.rover(), output=other, progress=False).close()
    before = other.read_bytes()
    for call in (controller.save, drmpc.Controller.load):
        with pytest.raises(InputError, match=r"file that Controller\.save wrote"):
            call(other)
    assert other.read_bytes() == before
    controller.save(path)
    whole = path.read_bytes()
    path.write_bytes(whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:])
    with pytest.raises(InputError, match="damaged"):
        drmpc.Controller.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file["length"][1] = 10**6
    with pytest.raises(InputError, match="damaged"):
        drmpc.Controller.load(path)


def test_other_threads_run_during_a_plan():
    """With so long a switch interval, the other thread runs only when the GIL is released."""
    controller = drmpc.Controller(scenarios.fleet(support=64, horizon=20))
    controller.begin_iteration()
    x = np.array(scenarios.fleet()["system"]["start"])
    is_planning, seen, go = False, [], threading.Event()
    thread = threading.Thread(target=lambda: (go.wait(), seen.append(is_planning)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        is_planning = True
        go.set()
        while not seen and not controller.arrived(x):
            x = controller.plan(x).states[1]
        is_planning = False
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert seen == [True]
