import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.contour import ContourSet
from support.fleets import PAIR
from support.plants import PLANTS
from support.program import GATE
from support.scenarios import merged
from support.tasks import BODY, TASKS

import drmpc
from drmpc import plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def study(swept):
    return drmpc.open(swept)


@pytest.mark.parametrize(
    "name", sorted({*plot.__all__} - {"agents", "animation", "failures", "metric", "plant"})
)
def test_each_draws_on_the_given_axes(study, name):
    for part in (study, study.sel(case=2, iteration=3)):
        figure, ax = plt.subplots()
        assert getattr(plot, name)(part, ax=ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
        assert plt.get_fignums()[-1] == figure.number


def test_those_of_a_fleet_or_a_plant_need_one(study):
    for draw, scenario in ((plot.agents, PAIR), (plot.plant, PLANTS["tube"])):
        _, ax = plt.subplots()
        assert draw(drmpc.run(scenario, progress=False).sel(case=0), ax).has_data()
        with pytest.raises(drmpc.InputError, match="has no"):
            draw(study)


def test_collisions_are_the_summarys(study):
    table = drmpc.summary(study).query("risk_ambiguity == 'wasserstein'")
    line, _, (bars,) = plot.collisions(study).containers[3]
    assert (
        line.get_xydata().tolist()
        == table[["risk_radius", "collision_probability"]].values.tolist()
    )
    ends = np.array(bars.get_segments())[..., 1]
    assert ends == pytest.approx(
        table[["collision_probability_low", "collision_probability_high"]].values
    )


def test_learning_curves_are_medians_in_a_panel_for_each_further_key(study):
    panels = plot.learning_curves(study)
    assert [ax.get_title().split()[-1] for ax in panels] == ["tv", "wasserstein"]
    expected = study["cost"].sel(case=4).median("sequence").values
    assert panels[1].lines[1].get_ydata() == pytest.approx(expected)


def test_trajectories_pass_the_obstacles_true_positions(study):
    assert len(plot.trajectories(study)) == 6
    ax = plot.trajectories(study, case=1, sequence=2)
    np.testing.assert_array_equal(ax.lines[5].get_xydata(), study["states"][1, 2, -1])
    shapes = ax.collections[1]
    boxes = np.array([path.get_extents().get_points() for path in shapes.get_paths()])
    assert boxes.mean(axis=1) == pytest.approx(np.array([[2, -0.5], [2, -0.2], [2, 0.1]]))
    assert np.diff(boxes, axis=1) == pytest.approx(1.2)
    assert shapes.get_facecolor()[:, 3].argsort().tolist() == [2, 0, 1]


def test_what_cannot_be_drawn_is_named(study):
    unkept = drmpc.run(GATE, {"study.sequences": 2, "study.keep": 0})
    plain = drmpc.run(drmpc.example("constrained_lqr"))
    for draw, message in [
        (lambda: plot.trajectories(unkept), "kept no"),
        (lambda: plot.worst_sequence(unkept), "kept no"),
        (lambda: plot.trajectories(plain), "states and inputs"),
        (lambda: plot.trajectories(study, case=9), "no case 9"),
        (lambda: plot.trajectories(study, sequence=9), "no kept sequence 9"),
        (lambda: plot.trajectories(study, plane=(0, 2)), "plane"),
        (lambda: plot.trajectories(study, plt.subplots(2)[1]), "give one, or 6"),
        (lambda: plot.states(study, names=["z"]), "no state 'z'"),
    ]:
        with pytest.raises(drmpc.InputError, match=message):
            draw()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_goals_and_turning_bodies_are_drawn():
    scenario = merged(TASKS["body"], system={"goal": "hypot(x - 5, y) <= 0.5"})
    study = drmpc.run(scenario, {"study.iterations": 1}, progress=False)
    ax = drmpc.plot.trajectories(study, plt.subplots()[1])
    (goal,) = (artist for artist in ax.collections if isinstance(artist, ContourSet))
    assert np.hypot(*(goal.get_paths()[0].vertices - [5, 0]).T) == pytest.approx(0.5, abs=0.01)
    x, y, angle = study["states"][0, 0, 0, 2].values
    nose = [x, y] + np.array(
        [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    ) @ BODY[0]
    corners = np.vstack([path.vertices for artist in ax.collections for path in artist.get_paths()])
    assert abs(angle) > 0.01
    assert np.isclose(corners, nose).all(axis=1).any()
