"""A drawn parameter sets the real shapes, risk.g and the plant's own distributions."""

import tomllib

import numpy as np
import pytest
from support.feedback import FEATURES, passing
from support.plants import noisy_rover, within
from support.program import FAULTS, load
from support.scenarios import merged

SIZE = {"parameters": {"size": within(0.45, 0.5)}}
SUPPORT, MASS = np.array([-0.5, 0, 0.5]), np.array([0.2, 0.5, 0.3])


def test_a_robot_of_a_drawn_size(drmpc):
    study = drmpc.study(FAULTS / "drawn_size.toml")
    assert study["collision_probability"].mean() == pytest.approx(0.75, abs=0.03)


def test_a_start_that_reads_a_drawn_parameter(drmpc):
    scenario = tomllib.loads((FAULTS / "shared_draw.toml").read_text())
    study = drmpc.study(scenario | {"metric": {"mass": {"last": "mass"}}})
    starts = study["states"][..., 0, 0]
    assert starts == pytest.approx(study["metric_mass"] - 1)
    assert ((starts >= 0.5) & (starts <= 1)).all()


POINT = [{"position": ["x", "y"], "radius": 0}]
BOX = {"shape": "box", "center": [3, 1], "size": [0.1, "width"], "shift": [0, 1]}
CORNERS = [[2.9, 3], [3, "1 - half"], [3.1, 3]]


@pytest.mark.parametrize(
    "scene",
    [
        {"obstacle": [BOX | {"size": [0.1, 0]}]},
        {"robot": POINT, "obstacle": [BOX]},
        {"robot": POINT, "obstacle": [BOX | {"center": [3, "2 - size"], "size": [0.1, 2]}]},
        {"robot": POINT, "obstacle": [{"shape": "polygon", "vertices": CORNERS, "shift": [0, 1]}]},
        {
            "robot": [{"position": ["x", "y"], "shape": "box", "size": [0.1, "width"]}],
            "obstacle": [BOX | {"size": [0.1, 0]}],
        },
        {"robot": None, "obstacle": None, "risk": {"g": "half - 1 - w - 9 * (x - 3)^2"}},
    ],
)
def test_each_sequence_is_scored_in_its_own_scene(drmpc, scene):
    """In each, the robot collides at step 3 if the drawn size is at least 1 + w."""
    scenario = passing(plant=SIZE, define={"half": "width / 2"}, metric={"nearest": None}, **scene)
    path = drmpc.run(scenario)
    study = load(path)
    expected = (study["metric_size"][..., None] >= 1 + SUPPORT) @ MASS
    assert len(np.unique(expected)) == 2
    assert study["collision_probability"] == pytest.approx(expected)
    worst = expected.argmax()
    assert "bit for bit" in drmpc("replay", path, f"--sequence={worst}", "-o", "one.h5").stdout


def test_the_noise_follows_a_drawn_parameter(drmpc):
    noise = {"y": {"type": "uniform", "min": "size", "max": "1.001 * size"}}
    study = drmpc.study(passing(plant=SIZE | {"noise": noise}))
    assert study["states"][..., 6, 1] == pytest.approx(6 * study["metric_size"], rel=1e-3)


def test_each_agent_draws_its_own_size(drmpc):
    scenario = FEATURES["fleet of drawn sizes"]
    study = drmpc.study(scenario | {"metric": {"least": {"min": "size"}, "most": {"max": "size"}}})
    assert (study["metric_least"] < study["metric_most"]).all()


def test_a_tube_does_not_claim_to_cover_a_drawn_noise(drmpc):
    noise = {"v0": {"type": "uniform", "min": "-gust", "max": "gust"}}
    scenario = merged(
        noisy_rover(tube=True),
        parameters={"gust": 0.005},
        plant={"noise": noise, "parameters": {"gust": within(0.02, 0.03)}},
    )
    assert "mpc.tube does not cover" in drmpc("check", drmpc.file(scenario)).stdout


def test_a_draw_that_does_not_reach_the_world_is_pointed_out(drmpc):
    uncertainty = {"support": ["-size", 0, "width"]}
    said = drmpc("check", drmpc.file(passing(plant=SIZE, uncertainty=uncertainty))).stdout
    assert "uncertainty reads size, but is scored with its value in [parameters]" in said
    said = drmpc("check", drmpc.file(passing(plant=SIZE, robot=POINT))).stdout
    assert "Only metrics read the drawn value of size" in said


def test_what_cannot_be_drawn_is_refused(drmpc):
    def refusal(scenario):
        return drmpc("check", drmpc.file(scenario), status=2).stderr

    said = refusal(passing(plant={"parameters": {"size": within(0.4, 0.3)}}))
    assert "radius" in said
    assert "draws size = -0.1" in said
    unread = passing(
        parameters={"spare": 1}, plant={"parameters": {"spare": within(1), **SIZE["parameters"]}}
    )
    assert "spare would change nothing" in refusal(unread)
    fleet = FEATURES["fleet of drawn sizes"]
    obstacle = {"shape": "ball", "center": [3, 3], "radius": "size"}
    assert "share the obstacles" in refusal(fleet | {"obstacle": [obstacle]})
    edited = tomllib.loads(drmpc.study(passing(plant=SIZE))["scenario"][0])
    edited["robot"][0]["radius"] = 0.1
    assert "plant.formulas does not give" in refusal(edited)
