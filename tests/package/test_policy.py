"""A controller that is a Python function."""

import numpy as np
import pytest
from support.feedback import IN_LANES, NOISY_TANK, passing, tank_law
from support.scenarios import merged

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SETTLING = merged(IN_LANES["limits"], study={"sequences": 1500})
FIGURES = "cost", "steps", "status", "limit_excess", "metric_effort", "states", "inputs"


def settle(seen):
    return -0.8 * seen.state[:, :1] - 1.3 * seen.state[:, 1:]


def run(scenario, policy=None, overrides=None, **options):
    return drmpc.run(scenario, overrides, policy=policy, progress=False, **options)


def assert_same(one, other, figures=FIGURES):
    for name in figures:
        np.testing.assert_allclose(one[name], other[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_copy_of_a_formula_gives_its_results(threads):
    assert_same(run(SETTLING, settle, threads=threads), run(SETTLING))


def test_it_is_scored_among_obstacles_of_a_drawn_size():
    size = {"parameters": {"size": {"type": "uniform", "min": 0.2, "max": 0.8}}}
    scenario = passing(plant=size)
    figures = "swept_collision_probability", "true_risk", "observed", "metric_nearest"
    assert_same(run(scenario, lambda seen: np.ones((len(seen.step), 1))), run(scenario), figures)


def test_a_policy_can_keep_a_memory_by_sequence():
    memory = np.zeros((2, 40))

    def policy(seen):
        memory[:, seen.sequence[seen.step == 0]] = [[0.3], [0]]
        valve, memory[:, seen.sequence] = tank_law(
            seen.state[:, 0], memory[:, seen.sequence], seen.step
        )
        return valve[:, None]

    scenario = merged(NOISY_TANK, study={"sequences": 40})
    assert_same(run(scenario, policy), run(scenario), ["states", "inputs", "metric_water"])


def test_it_runs_beside_other_controllers(tmp_path):
    cases = [
        {"name": "MPC", "set": {"controller.type": "mpc", "mpc.horizon": 5}},
        {"name": "<b>mine</b>", "set": {"controller.type": "python"}},
    ]
    called = set()

    def policy(seen):
        called.update(zip(seen.case.tolist(), seen.iteration.tolist(), strict=True))
        return settle(seen)

    scenario = merged(SETTLING, study={"sequences": 30})
    study = run(scenario | {"case": cases}, policy)
    assert called == {(1, 1), (1, 2)}
    assert_same(study.sel(case=1), run(scenario).sel(case=0), ["cost"])
    drmpc.report.write(study, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Changes from case 0 (MPC)" in page
    assert "&lt;b&gt;mine" in page
    assert "<b>mine" not in page


def divide(seen):
    return 1 / 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (divide, "ZeroDivisionError"),
        (lambda seen: seen.state, r"the shape \(\d+, 2\)"),
        (lambda seen: np.nan * settle(seen), "NaN for sequence"),
        (lambda seen: np.ma.masked_all((len(seen.step), 1)), "NaN for sequence"),
        (lambda _: None, "returned None"),
    ],
)
def test_a_fault_is_named_and_the_finished_sequences_are_kept(tmp_path, fault, message):
    def policy(seen):
        return fault(seen) if seen.sequence[-1] > 1100 else settle(seen)

    path, resumed = tmp_path / "study.h5", []
    with pytest.raises(drmpc.RunError, match=message):
        run(SETTLING, policy, output=path, threads=1)
    study = run(
        SETTLING,
        lambda seen: resumed.append(seen.sequence[0]) or settle(seen),
        output=path,
        resume=True,
    )
    assert min(resumed) > 0
    assert_same(study, run(SETTLING))


def test_what_needs_the_function_says_so(command):
    run(SETTLING, settle, {"study.sequences": 2}, output=command.folder / "own.h5").close()
    said = command("replay", "own.h5", "--case=0", "--sequence=1", "-o", "one.h5", status=2).stderr
    assert "drmpc.run" in said
    with pytest.raises(drmpc.InputError, match="CPU"):
        run(SETTLING, settle, backend="cuda")
    with pytest.raises(drmpc.InputError, match="a function"):
        run(SETTLING, "settle")
