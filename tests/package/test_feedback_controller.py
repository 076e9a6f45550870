"""A feedback controller and metrics, in the Controller, the summary and the report."""

import numpy as np
import pytest
from support.feedback import FEATURES, NOISY_TANK, TANK, tank_law

import drmpc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_the_controller_applies_the_control_law_across_a_save(tmp_path):
    controller, random = drmpc.Controller(TANK), np.random.default_rng(0)
    for _ in range(20):
        controller.begin_iteration()
        level, own, levels = 0.1, (0.3, 0), []
        while not controller.arrived([level]):
            valve, own = tank_law(level, own, len(levels))
            plan = controller.plan([level])
            assert plan.status == "unplanned"
            assert plan.input == pytest.approx([valve])
            assert plan.states[:, 0] == pytest.approx([level, 0.8 * level + 0.5 * valve])
            levels.append(level)
            level = plan.states[1, 0] + random.uniform(-0.1, 0.1)
            if len(levels) == 7 and random.random() < 0.3:
                controller.save(tmp_path / "saved.h5")
                controller = drmpc.Controller.load(tmp_path / "saved.h5")
        assert len(levels) == 25
        assert controller.end_iteration().states[:-1, 0] == pytest.approx(levels)
    controller.save(tmp_path / "saved.h5")
    drmpc.Controller.load(tmp_path / "saved.h5").begin_iteration()


def test_no_nan_reaches_an_actuator():
    controller = drmpc.Controller(TANK, {"controller.inputs.valve": "sqrt(level)"})
    controller.begin_iteration()
    with pytest.raises(drmpc.RunError, match="NaN for valve"):
        controller.plan([-1])
    controller.end_iteration(aborted=True)
    controller.begin_iteration()
    assert controller.plan([1]).input == [1]


def test_a_selection_has_its_own_summary_of_metrics():
    study = drmpc.run(NOISY_TANK, {"study.sequences": 50}, progress=False)
    part = study.sel(case=0, iteration=2).isel(sequence=slice(10)).drop_vars("metric_water")
    table = drmpc.summary(part, "metrics").set_index("metric")
    assert "water" not in table.index
    assert table.loc["peak", "mean"] == pytest.approx(part["metric_peak"].mean().item())
    assert table.loc["peak", "max"] == part["metric_peak"].max().item()


@pytest.mark.parametrize("name", ["feedback", "drawn scene", "fleet with a tube"])
def test_the_report_has_the_metrics(name, tmp_path):
    scenario = FEATURES[name]
    study = drmpc.run(scenario, progress=False)
    drmpc.report.write(study, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for metric in scenario["metric"]:
        assert f"The mean of {metric} is" in page
        assert f'id="metric_{metric}"' in page
    assert ("Learning curves" in page) == ("controller" not in scenario)


def test_the_plot_is_the_metrics_distribution():
    study = drmpc.run(NOISY_TANK, {"study.sequences": 50}, progress=False)
    values, fractions = drmpc.plot.metric(study, name="peak").lines[0].get_data()
    assert fractions[1:] == pytest.approx(
        [(study["metric_peak"].values <= v).mean() for v in values[1:]]
    )
    with pytest.raises(drmpc.InputError, match="no metric"):
        drmpc.plot.metric(study, name="height")
