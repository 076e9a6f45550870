"""What a release wrote, read by today's program."""

import json
import shutil

import pytest


def assert_same_summary(command, study, summary):
    """Each table begins with the fields that it had, and their values. Returns today's."""
    shutil.copy(study, command.folder)
    then = json.loads(summary.read_text())
    now = json.loads(command("summary", study.name, "--format=json").stdout)
    for table in then.keys() & {"cases", "iterations", "differences", "worst", "agents"}:
        for old, new in zip(then[table], now[table], strict=True):
            assert list(new)[: len(old)] == list(old)
            assert {key: new[key] for key in old} == pytest.approx(old, abs=1e-12)
    return now
