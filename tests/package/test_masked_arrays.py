"""A masked entry is never read as the number under it."""

import numpy as np
import pytest
from support import scenarios
from support.program import load

import drmpc
from drmpc import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ROVER = scenarios.rover()
LOW, *_, HIGH = ROVER["uncertainty"]["support"]


def first_plan(*samples):
    controller = drmpc.Controller(ROVER)
    for some in samples:
        controller.add_samples(some)
    controller.begin_iteration()
    return controller, controller.plan(ROVER["system"]["start"])


def saved(controller, path):
    controller.save(path)
    return {name: values.tobytes() for name, values in load(path).items() if values.dtype != object}


def test_masked_samples_are_left_out(tmp_path):
    samples = np.ma.masked_equal([LOW] * 3 + [HIGH] * 50, HIGH)
    plain = saved(first_plan([LOW] * 3)[0], tmp_path / "a.h5")
    assert saved(first_plan(samples.data)[0], tmp_path / "a.h5") != plain
    for form in samples, list(samples), samples[:, None]:
        assert saved(first_plan(form)[0], tmp_path / "a.h5") == plain


def test_a_masked_observation_is_none(tmp_path):
    controller, _ = first_plan([LOW])
    before = saved(controller, tmp_path / "a.h5")
    controller.observe(np.ma.masked)
    assert saved(controller, tmp_path / "a.h5") == before


def test_masked_rows_of_a_log_are_gaps():
    def study(samples):
        log = {"samples": samples, "bins": 3}
        return drmpc.run(ROVER | {"uncertainty": log}, {"study.sequences": 2}, progress=False)

    rows = np.ma.masked_greater([0.1, -0.2, 7.0, 0.0, 0.3], 1)
    assert study(rows)["collision_probability"].equals(
        study(rows.compressed())["collision_probability"]
    )


def test_anything_that_must_be_whole_refuses_a_mask():
    start = np.ma.array(ROVER["system"]["start"], float)
    start[0] = np.ma.masked
    controller, _ = first_plan([LOW])
    for call in (
        lambda: controller.plan(start),
        lambda: controller.arrived(start),
        lambda: drmpc.run(ROVER, {"system.start": start}),
        lambda: drmpc.worst_case_cvar(start, [0.25] * 4, 0.5),
        lambda: drmpc.worst_case_cvar([1, 2, 3, 4], start, 0.5),
    ):
        with pytest.raises(InputError, match="masked entries"):
            call()
