"""Plain MPC and MPPI, against the LQR, SciPy's solvers and published costs."""

import numpy as np
import pytest
from scipy import linalg, optimize
from support.controllers import CONTROLLERS, under
from support.plants import within
from support.program import FAULTS, assert_same_bits, load
from support.scenarios import PUBLISHED, example, merged, random_system, rover
from support.stopping import stop_after
from support.tasks import CART, TASKS, UNICYCLE, A, B, last_path

ONCE = {"iterations": 1, "sequences": 1}
NO_LIMITS = dict.fromkeys(["input_min", "input_max", "state_min", "state_max"])


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("seed", range(4))
def test_without_limits_mpc_is_the_lqr(drmpc, seed, horizon):
    scenario = under("mpc", random_system(seed), system=NO_LIMITS, study=ONCE)
    scenario["mpc"] = {"horizon": horizon, "tolerance": 1e-6}
    system, cost = scenario["system"], scenario["cost"]
    a, b = np.array(system["A"]), np.array(system["B"])
    q, r = (
        np.array(cost[key]) if np.ndim(cost[key]) == 2 else cost[key] * np.eye(size)
        for key, size in zip("QR", b.shape, strict=True)
    )
    error = np.subtract(system["start"], system["target"])
    least = error @ linalg.solve_discrete_are(a, b, q, r) @ error
    study = drmpc.study(scenario)
    assert study["cost"].item() == pytest.approx(least, rel=1e-7)
    assert study["plan_cost"].flat[0] == pytest.approx(least, rel=1e-7)


def test_each_plan_is_the_optimum_with_the_users_terminal_cost(drmpc):
    controller = {"type": "mpc", "terminal_cost": "9 * p^2 + v^4"}
    study = drmpc.study(under(controller, CART, mpc={"horizon": 3}, study=ONCE))

    def cost(inputs, x):
        total = 0
        for u in inputs:
            total, x = total + 2 * x[0] ** 2 + x[1] ** 2 + 0.5 * u**2, A @ x + B * u
        return total + 9 * x[0] ** 2 + x[1] ** 4

    for state, planned in zip(last_path(study)[0][:6], study["plan_cost"].flat, strict=False):
        best = optimize.minimize(cost, np.zeros(3), state, bounds=3 * [(-1, 1)], tol=1e-12)
        assert planned == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.release_only
@pytest.mark.parametrize("name", ["cart_pole", "racing", "storage"])
def test_mpc_comes_near_the_published_costs_with_no_tuning(drmpc, name):
    study = drmpc.study(under("mpc", example(name), study=ONCE))
    assert study["cost"].item() <= 1.001 * PUBLISHED[name]
    assert (study["status"].item(), study["fallback_steps"].item()) == (0, 0)


@pytest.mark.parametrize("name", TASKS)
@pytest.mark.parametrize("controller", ["mpc", "mppi"])
def test_every_kind_of_task_is_finished_within_its_limits(drmpc, controller, name):
    if (controller, name) == ("mppi", "tariff"):
        pytest.skip("random samples cannot meet an equality")
    tolerance = {"tolerance": 0.1} if TASKS[name]["system"].get("target") is not None else {}
    study = drmpc.study(under(controller, TASKS[name], mpc=tolerance, study=ONCE))
    assert (study["status"].item(), study["limit_excess"].item()) == (0, 0)


def test_the_horizon_is_cut_at_the_end_of_a_duration(drmpc):
    """With a horizon that covers the whole task, MPC finds the optimum of a linear program."""
    scenario = under("mpc", TASKS["tariff"], mpc={"horizon": 40}, study=ONCE)
    steps = np.arange(24)
    sums, drain = np.tri(24), np.cumsum(0.05 * (1 + np.cos(steps)))
    limits = np.vstack([sums, -sums]), np.r_[3 + drain, -drain]
    best = optimize.linprog(1 + np.sin(steps / 2), *limits, sums[-1:], 1 + drain[-1:], (-1, 1))
    assert drmpc.study(scenario)["cost"].item() == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("controller", ["mpc", "mppi"])
def test_with_no_feasible_plan_it_violates_least_and_counts_a_fallback(drmpc, controller):
    """Braking fully, the cart stops at -1.25."""
    system = {"start": [0.75, -2], "state_min": {"p": -0.5}}
    study = drmpc.study(under(controller, CART, system=system, study=ONCE))
    assert study["limit_excess"].item() == pytest.approx(0.75, abs=0.01)
    assert study["fallback_steps"].item() > 0
    assert study["status"].item() == 0


def test_offset_free_mpc_cancels_a_constant_disturbance(drmpc):
    arguments = FAULTS / "steady_offset.toml", "controller.type=mpc", "mpc.max_steps=80"
    assert (drmpc.study(*arguments)["status"] == 3).all()
    study = drmpc.study(*arguments, "controller.offset_free=true", "mpc.tolerance=0.02")
    assert not study["status"].any()
    assert not drmpc.study(*arguments, "controller.offset_free=true")["status"].any()


@pytest.mark.parametrize("controller", ["learning", "mpc"])
def test_a_noisy_robot_does_not_shunt_at_its_target(drmpc, controller):
    study = drmpc.study(FAULTS / "hunts_at_target.toml", f"controller.type={controller}")
    assert not study["status"].any()
    assert study["steps"][..., -1].mean() <= 17.5


@pytest.mark.release_only
def test_mpc_is_led_out_of_a_dead_end(drmpc):
    scenario = under("mpc", example("bug_trap"), study=ONCE)
    assert "a route of" in drmpc("check", drmpc.file(scenario)).stdout
    assert drmpc.study(scenario)["status"].item() == 0


def test_check_names_the_terminal_cost(drmpc):
    assert "the LQR's cost-to-go" in drmpc("check", drmpc.file(under("mpc", CART))).stdout
    assert "(x - 5)^2" in drmpc("check", drmpc.file(under("mppi", UNICYCLE))).stdout


def test_classic_mppi_draws_towards_the_mean_of_its_optimal_distribution(drmpc):
    """For the cost (u - 1)^2 / 2, noise s and temperature l, that is s^2 / (s^2 + l)."""
    scenario = {
        "system": {"states": ["x"], "inputs": ["u"], "next": {"x": "x + u"}, "start": 0},
        "cost": {"stage": "(u - 1)^2 / 2"},
        "controller": {"type": "mppi", "rollouts": 4096, "noise": 0.7, "temperature": 0.3},
        "mpc": {"horizon": 1},
        "study": {"iterations": 1, "sequences": 50},
    }
    first = drmpc.study(merged(scenario, system={"duration": 1}))["inputs"][0, :, 0, 0, 0]
    assert first.mean() == pytest.approx(0.49 / 0.79, abs=0.01)
    assert len(set(first)) > 40


def test_more_rollouts_bring_mppi_nearer_to_mpc(drmpc):
    tables = {"mpc": {"tolerance": 0.1}, "study": {"iterations": 1, "sequences": 8}}
    few, many, least = (
        drmpc.study(under(controller, CART, **tables))["cost"].mean()
        for controller in ({"type": "mppi", "rollouts": 16}, "mppi", "mpc")
    )
    assert least * 0.999 < many < min(few, least * 1.02)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_threads_and_replay_give_the_same_bits(drmpc, name):
    one, other = (
        drmpc.run(CONTROLLERS[name], "study.sequences=9", flags=[f"--threads={n}"]) for n in (1, 3)
    )
    assert_same_bits(load(one), load(other))
    assert "bit for bit" in drmpc("replay", one, "--case=0", "--sequence=7", "-o", "7.h5").stdout


def test_a_study_of_them_resumes(drmpc):
    settings = "--set=study.sequences=150", "--set=study.iterations=2"
    arguments = drmpc.file("baselines"), *settings
    stop_after(drmpc, "resumed.h5", *arguments, "--threads=1", size=200_000)
    drmpc("run", *arguments, "-o", "resumed.h5", "--resume")
    drmpc("run", *arguments, "-o", "whole.h5")
    assert_same_bits(load(drmpc.folder / "resumed.h5"), load(drmpc.folder / "whole.h5"))


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        ({"type": "mpc", "rollouts": 9}, 'belongs to controller.type = "mppi"'),
        ({"type": "mppi", "offset_free": True}, 'belongs to controller.type = "mpc"'),
        ({"type": "mpc", "terminal_cost": "a0^2"}, "input"),
        ({"type": "mppi", "rollouts": 0}, "controller.rollouts"),
        ({"type": "mppi", "rollouts": 10**9}, "controller.rollouts"),
        ({"type": "mppi", "noise": -1}, "controller.noise"),
        ({"type": "mppi", "temperature": 0}, "controller.temperature"),
        ({"type": "python"}, "drmpc.run"),
    ],
)
def test_a_bad_controller_is_refused(drmpc, controller, message):
    file = drmpc.file(under(controller, rover()))
    assert message in drmpc("run", file, "-o", "no.h5", status=2).stderr


def test_keys_that_only_the_learning_controller_reads_are_not_ignored_in_silence(drmpc):
    scenario = under("mpc", CART, plant={"noise": {"v": within(0.01)}}, mpc={"tube": True})
    assert "mpc.tube" in drmpc("run", drmpc.file(scenario), "-o", "tube.h5").stderr
