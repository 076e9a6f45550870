"""Obstacles that move by themselves: recorded tracks, and random walks."""

import numpy as np
import pytest
from support.program import assert_same_bits
from support.scenarios import example, merged
from support.worlds import WALK, street, walkers


def with_tracks(controller="mpc", shape=None, **tracks):
    scenario = street(controller)
    own = scenario["obstacle"][0]
    scenario["obstacle"] = [(shape or own) | {"tracks": own["tracks"] | tracks}]
    return scenario


def places_at(rows, time):
    """Where each person who is present is."""
    rows = np.array(rows)
    tracks = [rows[rows[:, 1] == person] for person in np.unique(rows[:, 1])]
    present = [one for one in tracks if one[0, 0] - 1e-9 <= time <= one[-1, 0] + 1e-9]
    return np.array([[np.interp(time, one[:, 0], one[:, a]) for a in (2, 3)] for one in present])


def test_a_blind_robot_meets_the_recording(drmpc):
    """A step of 0.8 s spans rows of the file, at which a person turns."""
    study = drmpc.study(with_tracks("blind", step=0.8), "study.sequences=600", "study.keep=600")
    rows = walkers(1)
    times = np.unique([row[0] for row in rows])
    expected = {}
    for start in times[times + 30 * 0.8 <= times[-1]]:
        gaps = [
            np.linalg.norm(
                places_at(rows, start + 0.8 * t).reshape(-1, 2) - [0, t / 2], axis=1
            ).min(initial=np.inf)
            - 0.5
            for t in np.arange(12 * 40 + 1) / 40
        ]
        expected[start] = min(gaps[::40]), min(gaps[40::40]) <= 0, min(gaps)
    found = set()
    for gap, hit, swept in zip(
        *(study[name].ravel() for name in ("metric_least_gap", "collided", "swept_collided")),
        strict=True,
    ):
        alike = [start for start, own in expected.items() if np.isclose(own[0], gap, atol=1e-9)]
        assert any(
            hit == expected[start][1]
            and (swept == (expected[start][2] <= 0) or abs(expected[start][2]) < 2e-3)
            for start in alike
        )
        found.update(alike)
    assert found == set(expected)
    assert study["swept_collided"].sum() > study["collided"].sum() > 0


def test_a_track_that_comes_and_goes_within_a_step_is_hit(drmpc):
    rows = [[0, 0, 9, 9], [15, 0, 9, 9], [0.1, 1, -2, 0.2], [0.4, 1, 2, 0.2]]
    study = drmpc.study(with_tracks("blind", file=rows))
    assert study["swept_collision_probability"].all()
    assert not study["collision_probability"].any()


def test_the_positions_are_kept(drmpc):
    study = drmpc.study(street("blind"))
    gaps = np.linalg.norm(study["obstacle_positions"] - study["states"][..., None, :], axis=-1)
    least = np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).min(axis=(-1, -2)) - 0.5
    np.testing.assert_allclose(study["metric_least_gap"], least, atol=1e-9)
    strides = np.linalg.norm(np.diff(study["obstacle_positions"], axis=3), axis=-1)
    assert 0.3 < np.nanmin(strides) < np.nanmax(strides) < 0.8


def test_the_crowd_example(drmpc):
    study = drmpc.study(example("crowd"), "study.sequences=150")
    blind, nominal, conformal, cvar = study["collided"].mean(axis=(1, 2))
    assert blind > 0.1
    assert nominal < blind / 3
    assert max(conformal, cvar) <= 0.02
    assert (study["status"] == 0).mean() >= 0.95


@pytest.mark.parametrize("controller", ["mpc", "mppi"])
def test_the_controller_cannot_read_the_future(drmpc, controller):
    rows = [[t / 2, 0, t / 2 - 3, 3] for t in range(31)]
    turned = [[t, 0, x, y - max(t - 2, 0)] for t, _, x, y in rows] + [[2.5, 1, 0, 4], [9, 1, 0, 4]]
    one, other = (
        drmpc.study(with_tracks(controller, file=own), "study.sequences=3")["inputs"][0, :, 0]
        for own in (rows, turned)
    )
    assert np.array_equal(one[:, :5], other[:, :5])
    assert not np.array_equal(one[:, 5], other[:, 5])


@pytest.mark.parametrize(
    ("risk", "margin"),
    [
        ({"constraint": "nominal"}, 0.9 * 0.1 + 0.1 * 0.4),
        ({"constraint": "scenario"}, 0.4),
        ({"constraint": "conformal", "beta": 0.2}, 0.1),
        ({"constraint": "chance", "beta": 0.2, "radius": 0.15}, 0.4),
        ({"ambiguity": "empirical", "beta": 0.4}, 0.75 * 0.1 + 0.25 * 0.4),
        ({"beta": 0.4, "radius": 0.1}, 0.5 * 0.1 + 0.5 * 0.4),
        ({"ambiguity": "wasserstein", "beta": 0.4, "radius": 0.03}, 0.5 * 0.1 + 0.5 * 0.4),
        ({"ambiguity": "robust"}, 0.4),
    ],
)
def test_the_margin_is_the_risk_of_the_prediction_s_error(drmpc, risk, margin):
    """A wall drifts away, and the robot's first step takes it as close as it may."""
    source = {"support": [0.1, 0.4], "probabilities": [0.9, 0.1], "initial_samples": 40_000}
    wall = {"shape": "box", "center": [0, 1.25], "size": [40, 1], "shift": [0, 1]}
    obstacle = wall | {"motion": "random-walk", "velocity": [0, 0.05], "uncertainty": source}
    scenario = street("mpc", obstacle, risk=risk, mpc={"horizon": 1, "max_steps": 1})
    scenario["controller"]["terminal_cost"] = "100 * (y - 6)^2 + x^2"
    y = drmpc.study(scenario, "study.sequences=1")["states"][0, 0, 0, 1, 1]
    assert y == pytest.approx(0.8 - 0.3 - 0.05 - margin, abs=0.005)


def test_a_random_walk_adds_its_steps_up(drmpc):
    study = drmpc.study(street("blind", WALK), "study.sequences=2000", "study.keep=2000")
    places = study["obstacle_positions"][0, :, 0, :, 0]
    strides = np.take(WALK["uncertainty"]["support"], study["source_observed"][0, :, 0, 1:, 0], 0)
    np.testing.assert_allclose(np.diff(places, axis=1), np.add(strides, [0.25, 0]), atol=1e-12)
    np.testing.assert_allclose(places[:, 12].var(axis=0), 12 * 0.005, rtol=0.12)
    assert (places[:, 0] == [-1.5, 3]).all()


def test_a_robust_controller_never_meets_a_random_walk(drmpc):
    scenario = street("mpc", WALK, risk={"ambiguity": "robust"}, study={"sequences": 100})
    study = drmpc.study(scenario)
    assert study["metric_least_gap"].min() >= 0.05 - 1e-6
    assert (study["status"] == 0).all()
    assert drmpc.study(street("blind", WALK))["collided"].mean() > 0.5


@pytest.mark.parametrize("updates", [True, False])
def test_the_controller_learns_its_own_errors(drmpc, updates):
    """The training's people are erratic, and those that it meets walk straight."""
    straight = [[t / 2, 0, 0.9, 3 + t / 100] for t in range(31)]
    erratic = [[t / 2, 0, 0.5 * (t % 2), 0] for t in range(31)]
    scenario = with_tracks(file=straight, training=erratic, initial_samples=0)
    scenario = merged(scenario, risk={"update": updates}, study={"iterations": 2, "sequences": 1})
    first, second = drmpc.study(scenario)["metric_least_gap"].ravel()
    assert first > 0.9
    assert second == pytest.approx(0.4 if updates else first, abs=0.05)


def test_a_body_among_boxes(drmpc):
    scenario = with_tracks(shape={"shape": "box", "size": [0.4, 0.4]})
    scenario["robot"] = [{"position": ["x", "y"], "shape": "box", "size": [0.6, 0.6]}]
    study = drmpc.study(scenario, "study.sequences=8")
    outside = abs(study["obstacle_positions"] - study["states"][..., None, :]) - 0.5
    gaps = np.nan_to_num(np.linalg.norm(outside.clip(0), axis=-1), nan=np.inf, posinf=np.inf)
    np.testing.assert_allclose(study["metric_least_gap"], gaps.min(axis=(-1, -2)), atol=1e-9)
    assert not study["collided"].any()


def test_cases_may_replay_different_files(drmpc):
    scenario = street("blind") | {"sweep": {"obstacle[0].tracks.file": ["few.csv", "many.csv"]}}
    np.savetxt(drmpc.folder / "few.csv", walkers(3, people=3), delimiter=",")
    np.savetxt(drmpc.folder / "many.csv", walkers(4, people=30), delimiter=",")
    path = drmpc.run(scenario)
    for case in range(2):
        drmpc("replay", path, f"--case={case}", "--sequence=3", "-o", f"again{case}.h5")


@pytest.mark.parametrize("form", ["tabs", "semicolons", "by person"])
def test_a_file_of_tracks_as_people_save_it(drmpc, form):
    rows = sorted(walkers(1)) if form != "by person" else walkers(1)
    text, columns = "\n".join("\t".join(map(str, row)) for row in rows), [0, 1, 2, 3]
    if form == "semicolons":
        text = (
            "Camera 2\r\n\r\nTIME;Id;X;Y\r\n" + text.replace("\t", ";").replace(".", ",") + "\n\n"
        )
        columns = ["time", "id", "x", "y"]
    (drmpc.folder / "people.txt").write_text(text)
    studies = [
        drmpc.study(with_tracks("blind", **own))
        for own in ({}, {"file": "people.txt", "columns": columns})
    ]
    for study in studies:
        del study["scenario"]
    assert_same_bits(*studies)


@pytest.mark.parametrize(
    "headings", ["time,x,y,id", "ID,Frame,Y [m],X [m]", "x_velocity,track_id,t,pos_x,pos_y"]
)
def test_columns_are_found_by_their_headings(drmpc, headings):
    places = {"time": 0, "Frame": 0, "t": 0, "id": 1, "ID": 1, "track_id": 1, "x_velocity": 3}
    order = [places.get(one, 2 + ("y" in one.lower())) for one in headings.split(",")]
    rows = np.array(walkers(1))
    rows[rows[:, 1] == 3, 1] = 9999  # This is no code for a gap.
    np.savetxt(drmpc.folder / "people.csv", rows[:, order], "%s", ",", header=headings, comments="")
    studies = [drmpc.study(with_tracks("blind", file=one)) for one in (rows.tolist(), "people.csv")]
    for study in studies:
        del study["scenario"]
    assert_same_bits(*studies)


@pytest.mark.parametrize("headings", ["", "a,b,c,d", "when,x,north,who"])
def test_columns_in_a_doubtful_order_are_refused(drmpc, headings):
    rows = np.array(walkers(1))[:, [0, 2, 3, 1]]
    np.savetxt(drmpc.folder / "people.csv", rows, "%s", ",", header=headings, comments="")
    error = drmpc("check", drmpc.file(with_tracks(file="people.csv")), status=2).stderr
    assert "obstacle[0].tracks.columns" in error


def test_a_message_names_the_files_own_table(drmpc):
    rows = np.array(walkers(1))
    rows[[20, 50], 2] = -9999
    np.savetxt(drmpc.folder / "people.csv", rows, "%s", ",")
    error = drmpc("check", drmpc.file(with_tracks(file="people.csv")), status=2).stderr
    assert "obstacle[0].tracks.missing = [-9999]" in error
    given = with_tracks(file="people.csv", missing=[-9999])
    assert "Skipped 2 gaps" in drmpc("check", drmpc.file(given)).stdout


def test_check_warns_if_one_period_gets_most_starts(drmpc):
    moored = [[10 + k / 100, 77, 50, 50] for k in range(200)]
    verdict = drmpc("check", drmpc.file(with_tracks(file=[*walkers(1), *moored]))).stdout
    assert "one tenth of the recording" in verdict


def test_check_warns_of_training_on_the_replayed_file(drmpc):
    assert "Warning" not in drmpc("check", drmpc.file(street())).stdout
    verdict = drmpc("check", drmpc.file(with_tracks(training=walkers(1)))).stdout
    assert "trained on the same tracks" in verdict


def test_a_repeated_time_is_placed(drmpc):
    (drmpc.folder / "people.csv").write_text("t,id,x,y\n0,7,0,0\n1,7,1,0\n1,8,1,0\n1,7,2,0\n")
    error = drmpc("check", drmpc.file(with_tracks(file="people.csv")), status=2).stderr
    assert "track 7 twice at the time 1, on lines 3 and 5" in error


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (street("learning"), 'use controller.type = "mpc"'),
        (street(mpc={"max_steps": 500}), "do not last for the 500 steps"),
        (with_tracks(step=100), "no track lasts that long"),
        (with_tracks(file=[[0, 1, 2]]), "has 3 columns"),
        (with_tracks(shape={"shape": "ball", "radius": 1, "center": [0, 0]}), "does not apply"),
        (street(risk={"measure": "penetration", "delta": 0.1}), "signed-distance"),
        (street("mpc", WALK | {"center": ["t", 0]}), "only starts at its centre"),
    ],
)
def test_bad_movers(drmpc, scenario, words):
    assert words in drmpc("check", drmpc.file(scenario), status=2).stderr
