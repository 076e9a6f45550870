import base64
import html
import os
import re
import sys

import pytest
from support.program import GATE

import drmpc

WITH_PYTHON = os.environ | {"DRMPC_PYTHON": sys.executable}


def report(study, folder):
    drmpc.report.write(study, folder / "report.html")
    return (folder / "report.html").read_text()


def figures_of(page):
    return set(re.findall(r'<section id="(\w+)">\s*<h2>.*\s*<figure>', page))


def test_the_command_writes_a_whole_page_and_its_figures(command, swept):
    result = command("report", swept, "-o", "a.html", "--figures", "f/g", env=WITH_PYTHON)
    assert (result.stdout, result.stderr) == (f"{command.folder / 'a.html'}\n", "")
    page = (command.folder / "a.html").read_text()
    names = set(drmpc.plot.__all__) - {
        "states",
        "inputs",
        "plant",
        "agents",
        "animation",
        "metric",
        "failures",
    }
    assert figures_of(page) == names
    saved = {path.name for path in (command.folder / "f/g").iterdir()}
    assert saved == {f"{name}.{kind}" for name in names for kind in ("pdf", "png")}
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))

    table = drmpc.summary(swept)
    riskiest = table.loc[table["collision_probability"].idxmax()]
    assert f"per iteration is {100 * riskiest['collision_probability']:.1f}" in page
    assert "at a step. That does not prove that the collision probability is 0" in page
    kept, worst = re.findall(r"<pre>drmpc (replay .*)</pre>", page)
    assert f"--sequence {riskiest['worst_sequence']} " in worst
    command(*html.unescape(kept).split())

    refusal = command("report", swept, "-o", "b.html", "--figures=f/g", env=WITH_PYTHON, status=2)
    assert "trajectories.pdf exists" in refusal.stderr
    assert "exists" in command("report", swept, "-o", "a.html", status=2).stderr
    assert "is the study" in command("report", swept, "-o", swept, "--force", status=2).stderr


def test_the_command_says_how_to_get_the_package(command, swept):
    without = os.environ | {"DRMPC_PYTHON": "false"}
    assert "pip install" in command("report", swept, "-o", "a.html", env=without, status=1).stderr


def test_users_text_stays_text(tmp_path):
    titles = [r"<script>alert(1)</script> $\x$", "$5 & $6"]
    study = drmpc.run(GATE, {"study.sequences": 2, "study.iterations": 1, "sweep.title": titles})
    page = report(study, tmp_path)
    assert "<script>alert" not in page
    assert page.count("</script>") == 2  # The playback's data and code.
    assert f"<h1>{html.escape(titles[0])}</h1>" in page
    drawing = base64.b64decode(re.search(r'base64,([^"]*)', page)[1]).decode()
    assert "$5 &amp; $6" in drawing


@pytest.mark.parametrize(
    ("name", "has", "lacks"),
    [
        ("constrained_lqr", {"states", "inputs", "planner_gap"}, {"reliability", "cost"}),
        ("battery", {"states", "reliability", "worst_sequence"}, {"planner_gap"}),
        ("drone", {"trajectories", "trajectories_side"}, {"states"}),
        ("crossing", {"trajectories", "collisions_by_iteration"}, {"collisions", "tradeoff"}),
    ],
)
def test_the_figures_suit_the_scenario(tmp_path, name, has, lacks):
    study = drmpc.run(drmpc.example(name), {"study.sequences": 1, "study.iterations": 2})
    page = report(study, tmp_path)
    assert has <= figures_of(page)
    assert not lacks & figures_of(page)
    assert not re.search(r"\bnan\b", re.sub(r'base64,[^"]*', "", page))


def test_an_unfinished_study_without_trajectories(tmp_path):
    study = drmpc.run(GATE, {"study": {"sequences": 4, "keep": 0}, "sweep.risk.radius": [0, 1]})
    study["status"][0, 3:] = study["status"][1] = -1
    page = report(study, tmp_path)
    assert "3 of its 8 sequences" in page
    assert "drmpc replay STUDY.h5 --case 0" in page


def test_ties_and_what_was_left_out_are_named(tmp_path):
    radii = [0, 1e-9, *range(1, 13)]
    overrides = {"study": {"sequences": 30, "keep": 1}, "sweep.risk.radius": radii}
    study = drmpc.run(GATE, overrides).sel(iteration=[2, 3])
    page = report(study, tmp_path)
    assert "(case 0), and equally so in case 1." in page
    assert "equally so in 11 other cases" in page
    assert "Its first is iteration 2" in page
    drawing = base64.b64decode(re.search(r'base64,([^"]*)', page)[1]).decode()
    assert "Shown: 12 of 14 cases" in drawing


def test_a_name_that_the_font_lacks_gives_one_plain_warning(command):
    cart = {"states": ["位置"], "inputs": ["速度"], "A": [[1]], "B": [[1]], "start": 1, "target": 0}
    scenario = {
        "system": cart,
        "cost": {"Q": 1, "R": 1},
        "mpc": {"horizon": 2},
        "study": {"iterations": 2},
    }
    said = command("report", command.run(scenario), "-o", "a.html", env=WITH_PYTHON).stderr
    assert re.fullmatch(r"Warning: The figures' font lacks .*\n", said)
