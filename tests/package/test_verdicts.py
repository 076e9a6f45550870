"""Verdicts and comparisons from Python, and in the report."""

import io

import numpy as np
import pandas as pd
import pytest
from support.coins import coin, named

import drmpc

ASKED = {"name": "<i>low</i>", "holds": "value <= 0.99", "probability": 0.9}
SWEEP = {"sweep": {"parameters.shift": [0, 0.5]}}


def test_python_gives_the_commands_tables(command):
    scenario = coin(ASKED, **SWEEP)
    path, other = command.run(scenario), command.run(scenario, "study.seed=3")
    for frame, arguments in (
        (drmpc.verify(path), ["verify", path]),
        (drmpc.verify(scenario, progress=False), ["verify", command.file(scenario)]),
        (drmpc.compare(path, drmpc.open(path)), ["compare", path, path]),
    ):
        text = command(*arguments, "--format=csv", status=(0, 3)).stdout
        printed = pd.read_csv(io.StringIO(text), keep_default_na=False)
        pd.testing.assert_frame_equal(frame, printed, check_dtype=False)
    with pytest.warns(RuntimeWarning, match="not paired"):
        assert not drmpc.compare(path, other)["pairs"].any()


def test_selections():
    study = drmpc.run(coin(ASKED, iterations=2, **SWEEP), progress=False)
    late = study.sel(case=1, sequence=slice(40, None))
    row = drmpc.verify(late, requirements=named([{"mean": "value <= 2"}])).iloc[0]
    assert (row["case"], row["sequences"], row["verdict"]) == (1, 60, "pass")
    assert row["estimate"] == pytest.approx(float(late["metric_value"].mean()))
    with pytest.warns(RuntimeWarning, match="both studies have"):
        change = drmpc.compare(study.sel(case=0), late, fail_if_worse="value").iloc[-1]
    assert (change["case"], change["pairs"], change["verdict"]) == (1, 60, "fail")
    assert (change["low"], change["high"]) == pytest.approx((0.5, 0.5))
    with pytest.raises(drmpc.InputError, match="all of the study's iterations"):
        drmpc.verify(study.sel(iteration=2))


def test_a_policy_is_verified():
    def policy(seen):
        return np.full((len(seen.state), 1), -0.5)

    frame = drmpc.verify(coin({"mean": "value <= 0.2"}), policy=policy, progress=False)
    assert frame["verdict"].tolist() == ["pass"]


def test_the_report_opens_with_the_verdicts(command):
    page = command.folder / "report.html"
    drmpc.report.write(command.run(coin(ASKED, **SWEEP)), page)
    opening = page.read_text().partition("<h2>Findings")[0]
    assert opening.index('class="pass"') < opening.index('class="fail"')
    assert "&lt;i&gt;low" in opening
