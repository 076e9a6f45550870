"""Studies with [vary] from Python, and the report for an assessor."""

import hashlib
import html
import io
import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from support.coins import coin
from support.worlds import BLOCKED

import drmpc

VARIED = coin(
    {"holds": "value <= 1.5", "probability": 0.5},
    vary={"shift": {"type": "uniform", "min": 0, "max": 1}},
)


def test_the_sensitivity_table_is_the_commands_and_takes_a_selection(command):
    path = command.run(VARIED)
    printed = pd.read_csv(
        io.StringIO(command("summary", path, "--table=sensitivity", "--format=csv").stdout)
    )
    pd.testing.assert_frame_equal(drmpc.summary(path, "sensitivity"), printed)
    some = drmpc.open(path).sel(case=0, sequence=slice(10, 59))
    assert set(drmpc.summary(some, "sensitivity")["sequences"]) == {50}


def test_a_policy_is_told_the_draw():
    study = drmpc.run(
        VARIED | {"metric": {"asked": {"last": "u"}, "value": {"last": "shift"}}},
        policy=lambda seen: seen.parameters["shift"][:, None],
        progress=False,
    )
    assert study["metric_asked"].values[..., 0] == pytest.approx(study["parameter_shift"].values)


def test_the_plot_of_failures_shows_each_sequence():
    study = drmpc.run(VARIED, progress=False)
    points = drmpc.plot.failures(study).lines[0]
    assert np.array_equal(points.get_xdata(), study["parameter_shift"][0])
    assert np.array_equal(points.get_ydata(), study["metric_value"][0, :, 0] > 1.5)
    plt.close()
    with pytest.raises(drmpc.InputError, match="r0"):
        drmpc.plot.failures(study, output="r1")


def test_a_kept_sequence_is_drawn_in_its_own_scene(command):
    study = drmpc.open(command.run(BLOCKED, "vary.place.choice=[0.2, 2, 4]"))
    for number, place in enumerate(study["parameter_place"].values[0, :5]):
        if place == 0.2:
            with pytest.raises(drmpc.InputError, match="could not be set up"):
                drmpc.plot.trajectories(study, sequence=number)
            continue
        outline = drmpc.plot.trajectories(study, sequence=number).collections[0].get_paths()[0]
        assert outline.vertices[:, 0].mean() == pytest.approx(place, abs=0.05)
        plt.close()


def test_the_report_for_an_assessor(command):
    log = command.folder / "drift <b>.csv"
    log.write_text("w\n" + "\n".join(map(str, np.linspace(-0.1, 0.1, 30))))
    scenario = command.file(
        BLOCKED
        | {
            "uncertainty": {"samples": log.name, "bins": 3},
            "units": {"place": "<m>", "x": "m"},
            "requirement": [{"name": "$ & <i>", "holds": "steps <= 20", "probability": 0.9}],
        }
    )
    drmpc.report.write(command.run(scenario), command.folder / "a.html")
    page = (command.folder / "a.html").read_text()
    assert re.findall("<h2>(.*)</h2>", page)[:4] == [
        "Requirements",
        "What was assumed",
        "What was not modelled",
        "Findings",
    ]
    assert not re.search("<[bim]>", page)
    text = html.unescape(page)
    assert "place (<m>), which the controller knows</th><td>One of 0.2, 3" in text
    assert "The controller measures every state exactly." in text
    assert "could not be set up" in text
    assert "Failures against the parameters: $ & <i>" in text
    assert (
        text.partition("<h2>Findings")[2].partition("<li>")[2].startswith("Over the whole motion")
    )
    assert datetime.now(UTC).date().isoformat()[:4] in text.partition("Date of the study")[2][:30]
    for file in (log, scenario):
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
        assert f'{file.name}</th><td class="digest">SHA-256 {digest}' in text


def test_the_report_shows_each_failure_region(command):
    scenario = coin(metric={"off": {"last": "abs(x - 0.5)"}})
    drmpc.rare(
        scenario,
        event="off >= 0.49999",
        relative_error=0.3,
        output=command.folder / "a.h5",
        progress=False,
    )
    drmpc.report.write(command.folder / "a.h5", command.folder / "a.html")
    page = (command.folder / "a.html").read_text()
    assert re.findall(r"<h2>Failure region (\d)", page) == ["0", "1"]
    command(*html.unescape(re.findall(r"<pre>drmpc (replay .*)</pre>", page)[1]).split())
