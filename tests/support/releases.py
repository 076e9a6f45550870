"""What a release wrote, read by today's program."""

import json
import re
import shutil

import pytest


def assert_same_figures(old, new):
    for key, value in old.items():
        figure, _, end = key.rpartition("_")
        if end in ("low", "high") and value is not None and not re.search("cost|size", figure):
            assert new[f"{figure}_low"] <= new[figure] <= new[f"{figure}_high"], key
        else:
            assert new[key] == pytest.approx(value, abs=1e-12), key


def assert_same_summary(command, study, summary):
    """Each table begins with the fields that it had, and their values. Returns today's.

    An interval of a figure from 0 to 1 is worked out afresh, and need only hold that figure.
    """
    shutil.copy(study, command.folder)
    then = json.loads(summary.read_text())
    now = json.loads(command("summary", study.name, "--format=json").stdout)
    for table in then.keys() & {"cases", "iterations", "differences", "worst", "agents"}:
        for old, new in zip(then[table], now[table], strict=True):
            assert list(new)[: len(old)] == list(old)
            assert_same_figures(old, new)
    return now
