"""Runs the program as a user would, in a folder of the test's own."""

import itertools
import subprocess
from pathlib import Path

import h5py
import numpy as np
import tomli_w

DATA = Path(__file__).parents[2] / "data"
FAULTS = DATA.parent / "tests" / "data" / "faults"
GATE = DATA.parent / "bench" / "gate.toml"


class Program:
    def __init__(self, path, folder, numbers=None):
        self.path, self.folder = path, folder
        self.numbers = numbers or itertools.count()

    def __call__(self, *arguments, status=0, prefix=(), **options):
        command = [*prefix, self.path, *map(str, arguments)]
        result = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, timeout=600, **options
        )
        assert result.returncode in np.atleast_1d(status), result.stderr
        return result

    def file(self, scenario):
        """A file for a scenario that is a dict, a path or the name of an example."""
        if isinstance(scenario, Path):
            return scenario
        if isinstance(scenario, str):
            return DATA / f"{scenario}.toml"
        path = self.folder / f"scenario{next(self.numbers)}.toml"
        path.write_text(tomli_w.dumps(scenario))
        return path

    def run(self, scenario, *settings, flags=(), **options):
        """Runs a study and returns the path of its file."""
        output = self.folder / f"study{next(self.numbers)}.h5"
        overrides = [f"--set={setting}" for setting in settings]
        self("run", self.file(scenario), "-o", output, *overrides, *flags, **options)
        return output

    def study(self, *arguments, **options):
        """Runs a study and returns its variables."""
        return load(self.run(*arguments, **options))


def load(path):
    with h5py.File(path) as file:
        return {
            name: (values.asstr() if values.dtype == object else values)[()]
            for name, values in file.items()
        }


def assert_same_bits(one, other):
    assert one.keys() == other.keys()
    for name, values in one.items():
        if values.dtype == object:
            assert np.array_equal(values, other[name]), name
        else:
            assert values.shape == other[name].shape, name
            assert values.tobytes() == other[name].tobytes(), name
