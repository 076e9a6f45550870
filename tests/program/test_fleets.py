"""Studies of fleets."""

import json

import numpy as np
import pytest
from scipy import stats
from support import scenarios
from support.fleets import FLEETS, PAIR, agents, check_fleet, corridor, models_of, random_fleet
from support.plants import within
from support.program import assert_same_bits, load
from support.reference import distance_to
from support.scenarios import merged


@pytest.mark.parametrize("name", FLEETS)
def test_each_kind_keeps_the_guarantees(drmpc, name):
    study = drmpc.study(FLEETS[name])
    check_fleet(study)
    assert study["agent_steps"].min() > 0


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(6, 80))]
)
def test_random_fleets_keep_the_guarantees(drmpc, seed):
    check_fleet(drmpc.study(random_fleet(seed), "study.sequences=1"))


@pytest.mark.release_only
@pytest.mark.parametrize("bay", [0, -3, 3])
def test_one_robot_waits_in_a_bay_for_the_other(drmpc, bay):
    study = drmpc.study(corridor(bay), "study.sequences=1")
    check_fleet(study)
    assert study["cost"][0, 0, -1] < study["cost"][0, 0, 0]


def test_the_two_robots_cost_what_they_do_as_one_system(drmpc):
    scenario = scenarios.example("two_robots") | {"sweep": None}
    whole = merged(scenario, risk={"radius": 0.05}, mpc={"refine": True}, study={"sequences": 10})
    own = {
        key: np.array(whole["system"][key])[:4, :size].tolist()
        for key, size in (("A", 4), ("B", 2))
    }
    fleet = merged(
        whole,
        system=own | {"states": ["x", "y", "vx", "vy"], "inputs": ["ax", "ay"]},
        agent=agents((0, 1, 5, 3), (0, -1, 6, 2)),
        robot=[{"position": ["x", "y"], "radius": 0.2}],
        fleet={"share_samples": True},
        mpc={"initial_inputs": None},
    )
    for key in ("start", "target"):
        del fleet["system"][key]
    costs = [drmpc.study(one)["cost"][0, :, -1].mean() for one in (fleet, whole)]
    assert costs[0] == pytest.approx(costs[1], rel=0.01)


@pytest.mark.parametrize("pools", [False, True])
def test_each_agent_knows_what_it_has_seen_or_been_told(drmpc, pools):
    scenario = merged(PAIR, fleet={"share_samples": pools, "sensing_range": 1})
    study = drmpc.study(scenario, "agent.r0.initial_samples=50", "agent.r1.initial_samples=20")
    counts, seen, drawn = (
        study[name][0, 0] for name in ("agent_counts", "agent_observed", "observed")
    )
    assert counts[0].sum(axis=1).tolist() == [50, 20]
    assert 0 < (seen >= 0).sum() < (drawn >= 0).sum()
    for row in range(3):
        for a in range(2):
            places = study["states"][0, 0, row][:, 4 * a : 4 * a + 2]
            near = distance_to(scenario["obstacle"][0], places) - 0.2 <= 1
            assert np.array_equal(seen[row, :, a], np.where(near, drawn[row], -1))
            new = seen[row].max(axis=1) if pools else seen[row, :, a]
            known = counts[0].sum(axis=0) if pools and row == 0 else counts[row, a]
            assert np.array_equal(
                counts[row + 1, a], known + np.bincount(new[new >= 0], minlength=5)
            )


def test_a_continuous_distribution_is_scored_for_the_whole_fleet(drmpc):
    scenario = PAIR | {
        "uncertainty": {"distribution": within(0.6), "bins": 3, "initial_samples": 9}
    }
    study = drmpc.study(
        scenario, "risk.beta=0.9", "risk.measure=signed-distance", "study.sequences=1"
    )
    grid = {"support": np.linspace(-0.6, 0.6, 4001).tolist(), "distribution": {"type": "uniform"}}
    x, hits = study["states"][0, 0, -1][: study["steps"][0, 0, -1] + 1], []
    for a, model in enumerate(models_of(drmpc.file(PAIR | {"uncertainty": grid}).read_text())):
        hits.append(model.outcomes(x[:, 4 * a : 4 * a + 4], False)[1][1:])
    probability = 1 - np.prod(1 - np.any(hits, axis=0).mean(axis=1))
    assert study["collision_probability"][0, 0, -1] == pytest.approx(probability, abs=2e-3)
    assert probability > 0.01


def test_agents_may_differ_in_their_dynamics_and_obstacles_in_their_sources(drmpc):
    car = FLEETS["unicycles"]["system"] | {"states": ["p0", "p1", "heading"], "name": "car"}
    car["next"] = {
        "p0": "p0 + speed * cos(heading)",
        "p1": "p1 + speed * sin(heading)",
        "heading": "heading + turn",
    }
    obstacle = PAIR["obstacle"][0] | {"uncertainty": PAIR["uncertainty"]}
    scenario = merged(PAIR, agent=[car, PAIR["agent"][1]], obstacle=[obstacle], uncertainty=None)
    study = drmpc.study(scenario)
    assert list(study["state"][2:4]) == ["car.heading", "r1.p0"]
    assert not study["robot_contact"].any()
    assert study["robust_risk"].max() <= 1e-9
    assert (study["agent_source_counts"][0, :, 0].sum(axis=-1) == 3).all()


@pytest.mark.release_only
def test_256_agents_run(drmpc):
    places = 1.5 * np.array(list(np.ndindex(16, 16))) + 6
    routes = np.c_[places, places[np.arange(256) ^ 17]]  # Each four cross in their middle.
    study = drmpc.study(
        merged(PAIR, agent=agents(*routes)), "study.sequences=1", "study.iterations=2"
    )
    assert study["agent_cost"].shape == (1, 1, 2, 256)
    assert not study["robot_contact"].any()
    assert not study["status"].any()


def test_a_study_is_extended_merged_and_replayed(drmpc):
    file, sizes = drmpc.file(FLEETS["shared"]), ["--set=study.keep=3", "--set=study.sequences=5"]
    whole = drmpc.study(file, flags=sizes)
    drmpc("run", file, "-o", "a.h5", sizes[0])
    drmpc("run", file, "-o", "a.h5", "--resume", *sizes)
    drmpc(
        "merge", *(drmpc.run(file, flags=[*sizes, f"--shard={i}/2"]) for i in (0, 1)), "-o", "b.h5"
    )
    for path in ("a.h5", "b.h5"):
        assert_same_bits(load(drmpc.folder / path), whole)
    for sequence in (1, 4):
        drmpc("replay", "a.h5", f"--sequence={sequence}", "-o", f"{sequence}.h5")


def test_the_summary_says_what_an_agent_with_little_data_costs(drmpc):
    path = drmpc.run(
        PAIR, "sweep.agent.r1.initial_samples=[100, 0]", "study.sequences=9", "study.iterations=1"
    )
    rows = json.loads(drmpc("summary", path, "--format=json").stdout)["agents"]
    costs = load(path)["agent_cost"][:, :, 0]
    assert [row["agent"] for row in rows] == ["r0", "r1"] * 2
    assert [row["last_cost"] for row in rows] == pytest.approx(costs.mean(axis=1).ravel())
    low, high = stats.ttest_rel(costs[1, :, 1], costs[0, :, 1]).confidence_interval()
    assert [rows[3][f"last_cost_change_{end}"] for end in ("low", "high")] == pytest.approx(
        [low, high]
    )
    assert "r1" in drmpc("summary", path, "--table=agents").stdout


def test_the_summary_says_when_refine_would_gain(drmpc):
    scenario = merged(random_fleet(2), study={"sequences": 1})
    paths = [drmpc.run(scenario, f"mpc.refine={refine}") for refine in ("false", "true")]
    before, after = (load(path)["cost"][0, 0, -1] for path in paths)
    texts = [" ".join(drmpc("summary", path).stdout.split()) for path in paths]
    assert f"after 4 iterations from {before:.4g} to {after:.4g}." in texts[0]
    assert "mpc.refine" not in texts[1]


@pytest.mark.long
def test_rare_weighs_each_agents_own_samples(drmpc):
    """As for one robot, each breaks its limit when under 15 % of its 61 samples are slow ones."""
    scenario = scenarios.speed_limit() | {"robot": PAIR["robot"], "system": PAIR["system"]}
    scenario = merged(
        scenario,
        system={"input_min": -1, "input_max": 1},
        risk={"g": "v0 - (1 + w)"},
        uncertainty={"initial_samples": 21},
        agent=agents((0, 0, 4, 0), (0, 5, 4, 5)),
    )
    result = drmpc("rare", drmpc.file(scenario), "--event=over-limit", "--format=json")
    either = 1 - stats.binom.sf(3, 21, 0.5) ** 2
    assert json.loads(result.stdout)[0]["probability"] == pytest.approx(either, rel=0.13)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"agent": agents((0, 0, 6, 0), (0, 0.3, 6, 2))},
            "start puts the agents r0 and r1 too close",
        ),
        (
            {"agent": agents((0, 0, 6, 0), (0, 2, 6, 0.3))},
            "target puts the agents r0 and r1 too close",
        ),
        ({"agent": agents((0, 0, 6, 0), (0, 2, 3, 0.3))}, "for the agent r1"),
        ({"agent": [{"name": "a", "start": 0}]}, "target"),
        ({"agent": [PAIR["agent"][0]] * 2}, "an earlier agent has"),
        ({"agent": [PAIR["agent"][0] | {"Q": 1}]}, "agent[0].Q"),
        ({"agent": None, "system": {"start": 0, "target": 0}, "fleet": {}}, "has no agents"),
        ({"robot": None, "obstacle": None}, "give one [[robot]]"),
        ({"system": {"goal": "p0 >= 1"}}, "cannot be used in a fleet"),
        ({"planner": {"gap": 0.1}}, "cannot be used in a fleet"),
        ({"mpc": {"initial_inputs": [[0, 0]]}}, "cannot apply to every agent"),
        ({"sweep": {"agent.r9.initial_samples": [1]}}, 'there is no agent "r9"'),
        (
            {
                "agent": [PAIR["agent"][0] | {"initial_samples": 3}],
                "uncertainty": None,
                "obstacle": None,
            },
            "there is no [uncertainty]",
        ),
        ({"sweep": {"agent.r0.name": ["a", "b"]}}, "differ in their agents"),
    ],
)
def test_bad_input(drmpc, tables, message):
    assert message in drmpc("check", drmpc.file(merged(PAIR, **tables)), status=2).stderr


def test_a_wait_is_safe_until_the_last_has_arrived(drmpc):
    """A ball crosses the first agent's target at step 50. The other cannot arrive before 60."""
    fleet = agents((0, 0, 2, 0), (-6, 4, 6, 4))
    fleet[1]["state_max"] = {"v0": 0.2}
    ball = {"shape": "ball", "radius": 0.4, "center": [2, -25], "velocity": [0, 0.5]}
    scenario = merged(PAIR, agent=fleet, obstacle=[ball], uncertainty=None, mpc={"max_steps": 30})
    error = drmpc("check", drmpc.file(scenario), status=2).stderr
    assert "system.target is unsafe while the robot waits there" in error
    assert "for the agent r0" in error
    study = drmpc.study(scenario, "obstacle[0].center=[3, -25]", "study.sequences=1")
    assert study["steps"].min() >= 60
    assert study["robust_risk"].max() <= 1e-9


def test_agents_share_a_clock_and_are_warned_of_tunnelling(drmpc):
    rates = {"p0": "v0", "p1": "v1", "v0": "a0", "v1": "a1"}
    scenario = merged(PAIR, system={"A": None, "B": None, "rate": rates, "dt": 1})
    error = drmpc("check", drmpc.file(scenario), "--set=agent.r1.dt=0.5", status=2).stderr
    assert "is 0.5 for the agent r1, and 1 for r0" in error
    text = drmpc("check", drmpc.file(merged(corridor(None), risk={"between_steps": False}))).stdout
    assert "r0 and r1 run into each other" in text


@pytest.mark.release_only
def test_agents_that_cannot_pass_are_named(drmpc):
    assert "r1 cannot get past r0" in drmpc("check", drmpc.file(corridor(None)), status=2).stderr
