"""The manual: its examples run as they are written, and its site builds with no broken link."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import drmpc

ROOT = Path(__file__).parents[2]
IGNORED = ["-Wignore:Collisions also happen", "-Wignore:Learning stops short"]
PAGES = sorted(
    str(path.relative_to(ROOT))
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
    if path.parent.name != "reference"
)
# tests/platforms/test_slurm.py runs the Slurm scripts, and tests/program/test_qualify.py the last.
NEEDS_HARDWARE = "#!/bin/bash", "sbatch", "drmpc qualify"


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def shell(command, script):
    path = f"{command.path.parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "DRMPC_PYTHON": sys.executable}
    return subprocess.check_output(
        ["sh", "-ec", script], cwd=command.folder, env=environment, text=True
    )


def follow(command, page):
    """Does what a reader would, and returns what each run of sh or Python blocks printed.

    A block of data goes into the file that its first line names, or else into the last one named.
    """
    printed, file, python = [], None, ""
    found = blocks(page)
    for (language, text), (following, _) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "python":
            python += text
            if following != "python":
                arguments = [sys.executable, "-Werror", *IGNORED, "-c", python]
                printed.append(subprocess.check_output(arguments, cwd=command.folder, text=True))
                python = ""
        elif language == "sh" and text.startswith("make "):  # These tests are part of `make test`.
            subprocess.run(["sh", "-ec", text.replace("make ", "make -n ")], cwd=ROOT, check=True)
        elif language == "sh" and text.startswith(NEEDS_HARDWARE):
            subprocess.run(["bash", "-nc", text], check=True)
        elif language == "sh":
            printed.append(shell(command, text))
        else:
            named = re.match(r"(?:#|//) (?:Add to )?(\w+\.\w+)\n", text)
            file = command.folder / named[1] if named else file
            with file.open("a") as stream:
                stream.write(text + "\n")
    return printed


def numbers(text):
    return [float(word) for word in text.strip("[]\n").split()]


def the_tutorial(command, printed):
    first, second, third = numbers(printed[-1])
    assert first > second > third
    summary = drmpc.summary(command.folder / "tank.h5")
    assert summary["collision_probability"].is_monotonic_decreasing
    assert summary["collision_probability"].tolist()[1:] == pytest.approx([0.25, 0], abs=0.03)
    assert summary["reliability"][1] > 0.95
    assert summary["last_cost"].is_monotonic_increasing
    assert (summary["last_cost"] < summary["first_cost"]).all()


def the_log(command, printed):
    assert "gap" in printed[0]
    assert drmpc.summary(command.folder / "crane.h5")["collision_probability"][0] > 0


def the_controller(_command, printed):
    costs = numbers(printed[0])
    assert costs[-1] < costs[0]


def the_warnings(_command, printed):
    assert printed[0].count("Collisions also happen between steps") == 1


def the_library(command, _printed):
    shell(
        command,
        f"cmake --install '{command.path.parent}' --prefix first && mv first moved\n"
        "cmake -S . -B build -G Ninja -DCMAKE_PREFIX_PATH=$PWD/moved && cmake --build build",
    )
    *costs, of_study = numbers(
        shell(command, "build/mine moved/share/drmpc/examples/constrained_lqr.toml")
    )
    assert costs[-1] == pytest.approx(49.9164, abs=1e-3)
    assert of_study == pytest.approx(
        drmpc.summary(command.folder / "mine.h5")["last_cost"][0], 1e-5
    )
    assert "cost" in shell(command, "moved/bin/drmpc summary mine.h5")


CLAIMS = {
    "docs/tutorial.md": the_tutorial,
    "docs/guides/logs.md": the_log,
    "docs/guides/controller.md": the_controller,
    "docs/guides/warnings.md": the_warnings,
    "docs/guides/cpp.md": the_library,
}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "guides/" in page or {"sh"} & dict(blocks(page)).keys()]
)
def test_a_page_works_as_it_is_written(command, page):
    assert blocks(page), "every guide has a working example"
    printed = follow(command, page)
    if page in CLAIMS:
        CLAIMS[page](command, printed)


def test_the_gallery_has_every_example():
    gallery = (ROOT / "docs/examples.md").read_text()
    for path in ROOT.glob("data/*.toml"):
        assert f"(pictures/{path.stem}.png)" in gallery


def test_the_site_has_no_broken_link_and_needs_no_network(tmp_path):
    build = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", "docs"]
    subprocess.run([*build, ".", tmp_path], cwd=ROOT, check=True)
    for page in tmp_path.glob("**/*.html"):
        assert not re.findall(
            r'<(?:script|link|img)[^>]*(?:src|href)="(?:http|//)', page.read_text()
        )
    assert "<math" in (tmp_path / "docs/concepts/risk.html").read_text()
    assert "wasserstein" in (tmp_path / "searchindex.js").read_text()
    assert 'href="docs/reference/scenario.html"' in (tmp_path / "index.html").read_text()
