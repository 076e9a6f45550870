"""The benchmarks run and count rightly. Nothing here depends on how fast."""

import json

import pytest
from support.program import GATE, Program


def test_the_command_counts_the_plans_that_a_run_makes(drmpc):
    arguments = "bench", GATE, "--set=sweep.risk.radius=[0, 1]", "--seconds=0.01", "--threads=3"
    rows = json.loads(drmpc(*arguments, "--format=json").stdout)["results"]
    assert [row["threads"] for row in rows if row["backend"] == "cpu"] == [1, 3]
    for row in rows[:2]:
        study = drmpc.study(
            GATE, "sweep.risk.radius=[0, 1]", f"study.sequences={row['sequences'] // 2}"
        )
        assert row["plans_per_second"] * row["seconds"] == pytest.approx(study["steps"].sum())


@pytest.mark.release_only
def test_the_command_has_headline_studies(drmpc):
    table = drmpc("bench", "--seconds=0.001", "--set=study.iterations=1", "--threads=1").stdout
    assert "two_robots, Wasserstein with study.iterations=1" in table
    assert "drmpc example two_robots >" in drmpc("bench", "two_robots", status=2).stderr
    assert "--seconds is 0" in drmpc("bench", "--seconds=0", status=2).stderr


@pytest.mark.release_only
@pytest.mark.parametrize(
    ("folder", "chosen"),
    [
        (".", "^(peak|risk|screen|rollouts)|study/portable/robots"),
        ("emulated", "^(risk|screen)/cuda/.*(tv|:2)/"),
    ],
)
def test_the_engines_benchmarks_run(drmpc, folder, chosen):
    path = drmpc.path.parent / folder / "drmpc_bench"
    if not path.exists():
        pytest.skip("not built")
    flags = f"--benchmark_filter={chosen}", "--benchmark_min_time=0.001", "--benchmark_format=json"
    results = json.loads(Program(path, drmpc.folder)(*flags).stdout)["benchmarks"]
    assert results
    assert all(row.get("operations", row.get("plans")) > 0 for row in results)
