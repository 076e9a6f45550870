"""The commands and snippets of the manual, as written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from support.tasks import TASKS

import drmpc

ROOT = Path(__file__).parents[2]
IGNORED = ["-Wignore:Collisions also happen", "-Wignore:Learning stops short"]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def shell(command, script):
    path = f"{command.path.parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "DRMPC_PYTHON": sys.executable}
    return subprocess.check_output(
        ["sh", "-ec", script], cwd=command.folder, env=environment, text=True
    )


def python(command, *pages):
    code = "".join(block for page in pages for block in blocks(page, "python"))
    return subprocess.check_output(
        [sys.executable, "-Werror", *IGNORED, "-c", code],
        cwd=command.folder,
        text=True,
    )


def test_the_readme(command):
    makes, *others = blocks("README.md", "sh")
    # These tests are `make test`, so its first block can only be checked against the Makefile.
    subprocess.run(["sh", "-ec", makes.replace("make ", "make -n ")], cwd=ROOT, check=True)
    shell(command, "".join(others))
    assert "collision_probability" in python(command, "README.md", "docs/study-file.md")
    assert {"mine.html", "tradeoff.pdf"} < {path.name for path in command.folder.iterdir()}


def test_the_tutorial(command):
    page = "docs/tutorial.md"
    (command.folder / "tank.toml").write_text("\n".join(blocks(page, "toml")))
    commands = "".join(blocks(page, "sh"))
    assert shell(command, commands).count("Intervals are 95 %") == commands.count(" run ") > 0
    peaks, *costs = python(command, page).splitlines()
    peaks = [float(word) for word in peaks.strip("[]").split()]
    assert peaks[0] > peaks[1] > peaks[2]
    assert float(costs[-1]) < 0.95 * float(costs[0])


def test_the_pages_on_feedback_and_metrics(command):
    pages = "docs/feedback.md", "docs/metrics.md"
    (command.folder / "cruise.toml").write_text(
        "\n".join(blocks(page, "toml")[0] for page in pages)
    )
    said = shell(command, "".join(block for page in pages for block in blocks(page, "sh")))
    assert "overshoot" in said
    assert 0 < float(python(command, *pages).splitlines()[-1]) < 1


def test_the_python_page(command):
    python(command, "docs/python.md")
    assert (command.folder / "figures" / "trajectories.pdf").read_bytes().startswith(b"%PDF")


def test_another_project_links_the_installed_library(command):
    page = "docs/cpp.md"
    (command.folder / "CMakeLists.txt").write_text(*blocks(page, "cmake"))
    for name, code in zip(("mine.cpp", "loop.cpp"), blocks(page, "cpp"), strict=True):
        (command.folder / name).write_text(code)
    with (command.folder / "CMakeLists.txt").open("a") as file:
        file.write("add_executable(loop loop.cpp)\ntarget_link_libraries(loop drmpc::drmpc)\n")
    shell(
        command,
        f"cmake --install '{command.path.parent}' --prefix first && mv first moved\n"
        "cmake -S . -B build -G Ninja -DCMAKE_PREFIX_PATH=$PWD/moved && cmake --build build",
    )
    printed = shell(command, "build/mine moved/share/drmpc/examples/two_robots.toml").split()
    study = drmpc.open(command.folder / "mine.h5")
    expected = [*drmpc.summary(study)["last_cost"], study["cost"][0, -1, -1].item()]
    assert list(map(float, printed)) == pytest.approx(expected, rel=1e-5)
    costs = shell(command, "build/loop moved/share/drmpc/examples/constrained_lqr.toml").split()
    assert float(costs[-1]) == pytest.approx(49.9164, abs=1e-3)
    assert "absent.toml" in shell(command, "build/mine absent.toml 2>&1 || [ $? = 2 ]")
    assert "Two robots" in shell(command, "moved/bin/drmpc summary mine.h5")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_gallery_has_every_example_and_the_manual_every_key(command):
    gallery = (ROOT / "docs/examples.md").read_text()
    for path in ROOT.glob("data/*.toml"):
        assert f'"examples/{path.stem}.png"' in gallery
        assert (ROOT / f"docs/examples/{path.stem}.png").exists()
    manual = "".join(
        (ROOT / f"docs/{page}.md").read_text()
        for page in ("scenario", "csv", "planner", "plant", "fleets", "feedback")
    )
    for table in json.loads(command("schema").stdout)["properties"].values():
        for key in table.get("properties", []):
            assert re.search(rf"[`.]{key}\b", manual), key


def test_the_schema_takes_the_examples_and_no_unknown_key(command):
    validator = jsonschema.Draft7Validator(json.loads(command("schema").stdout))
    validator.check_schema(validator.schema)
    for scenario in [
        *TASKS.values(),
        *(drmpc.example(path.stem) for path in ROOT.glob("data/*.toml")),
    ]:
        validator.validate(scenario)
    for slip in ({"robot": [{"head": "x"}]}, {"risk": {"ambiguity": "kolmogorov"}}):
        assert not validator.is_valid(TASKS["body"] | slip)
