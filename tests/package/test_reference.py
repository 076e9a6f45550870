"""The generated reference is up to date, and has every name that a user can meet."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import jsonschema
import pytest
from support.coins import coin
from support.tasks import TASKS

import drmpc

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "docs/reference"


def names_in(page):
    """The names in the first column of the page's tables."""
    cells = re.findall(r"^\| (`.*?) \|", (REFERENCE / page).read_text(), re.M)
    return {name for cell in cells for name in re.findall(r"`(.*?)`", cell)}


def section(page, heading):
    (text,) = re.findall(
        rf"^#+ {re.escape(heading)}\n(.*?)(?=^#+ |\Z)", (REFERENCE / page).read_text(), re.S | re.M
    )
    return text


def test_the_reference_is_what_the_source_gives(command):
    script = ROOT / "scripts/reference.py"
    subprocess.run([sys.executable, script, command.path, command.folder], check=True)
    made, kept = (
        {path.name: path.read_text() for path in folder.iterdir()}
        for folder in (command.folder, REFERENCE)
    )
    assert made == kept, "run `make docs`"


def test_it_has_every_key(command):
    tables = json.loads(command("schema").stdout)["properties"]
    tables["agent"]["properties"] = (
        tables["agent"]["properties"].keys() - tables["system"]["properties"]
    )
    for name, table in tables.items():
        heading = f"[[{name}]]" if "items" in table else name if name == "title" else f"[{name}]"
        text = section("scenario.md", f"`{heading}`".replace("[table]", "[table.NAME]"))
        for key in table.get("properties", []):
            assert f"| `{key}` |" in text
    for key in tables["uncertainty"]["properties"]["distribution"]["properties"]:
        assert f"| `{key}` |" in section("scenario.md", "Distributions")


def test_it_has_every_command_and_flag(command):
    listed = command("--help").stdout.split("Subcommands:")[1].split("\n\n")[0]
    commands = re.findall(r"^  (\w+)", listed, re.M)
    assert len(commands) > 10
    for name in commands:
        flags = re.findall(r"^  (?:-\w,)?(--[\w-]+)", command(name, "--help").stdout, re.M)
        text = section("commands.md", f"drmpc {name}")
        for flag in set(flags) - {"--help"}:
            assert re.search(rf"^\| `(-\w, )?{flag}\b", text, re.M), flag


@pytest.fixture
def studies(command):
    """Small studies that have every optional variable between them."""
    small = ["study.sequences=2", "study.iterations=2"]
    own = "{ samples = [0, 0.1, 0.2] }"
    noise = 'plant.noise={ vx = { type = "uniform", min = 0, max = 0.001 } }'
    varied = command.file(
        coin(sequences=20, vary={"shift": {"choice": [0, 1]}}, metric={"m": {"last": "x"}})
    )
    command("rare", varied, "--event=m >= 1.5", "-o", "failed.h5")
    return [
        command.run(varied),
        command.folder / "failed.h5",
        command.run("fleet", *small, f"obstacle[0].uncertainty={own}"),
        command.run("two_robots", *small, "mpc.refine=true", flags=["--shard=0/2"]),
        command.run(
            "crossing", *small, noise, 'metric.m={ max = "x" }', "sweep.risk.beta=[0.2, 1]"
        ),
        command.run("crowd", "study.sequences=2"),
        command.run(ROOT / "tests/data/faults/goal_counts_as_limit.toml", *small),
        command.run(ROOT / "tests/data/faults/skipped_waypoint.toml", *small),
    ]


def test_it_has_every_variable_of_a_study_and_every_column_of_a_summary(command, studies):
    variables, columns = set(), set()
    for path in studies:
        with h5py.File(path) as file:
            swept = {
                key.replace(".", "_") for key in drmpc.open(path).attrs.get("sweep", "").split()
            }
            variables |= {
                name
                for name in (*file, *file.attrs)
                if not name.startswith(("metric_", "parameter_", "_NC"))
            } - swept
        tables = json.loads(command("summary", path, "--format=json").stdout)
        for name in ("title", "confidence", "warnings"):
            tables.pop(name, None)
        columns |= tables.keys()
        for row in (row for rows in tables.values() for row in rows):
            columns |= {re.sub("_(low|high)$", "", name) for name in row} - swept
    assert variables == names_in("study-file.md")
    assert columns == names_in("summary.md")


def public_parts(owner, prefix):
    for name in getattr(owner, "__all__", None) or vars(owner):
        part = None if name.startswith("_") else getattr(owner, name)
        if callable(part) or inspect.ismodule(part):
            yield f"{prefix}.{name}", part
        if inspect.isclass(part) or inspect.ismodule(part):
            yield from public_parts(part, f"{prefix}.{name}")


def test_it_has_every_public_function_and_argument():
    parts = dict(public_parts(drmpc, "drmpc"))
    assert {"drmpc.Controller.plan", "drmpc.plot.cost", "drmpc.report.write"} < parts.keys()
    for name, part in parts.items():
        text = section("python.md", name)
        if inspect.isfunction(part):
            for argument in inspect.signature(part).parameters.keys() - {"self"}:
                assert re.search(rf"\b{argument}\b", text), (name, argument)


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
