"""What the tests of the emulated GPU share."""

import ctypes
import os

import pytest

from support import scenarios

CUDA = ["--backend", "cuda"]
QUICK = scenarios.merged(scenarios.rover(), mpc={"max_steps": 4}, study={"iterations": 2})
# The size of an H100. With a latency set, no kernel is run.
STAND_IN = {"MULTIPROCESSORS": 132, "BLOCKS": 4, "MEMORY": 80 * 10**9, "LATENCY": 0}


def has_driver():
    try:
        return bool(ctypes.CDLL("libcuda.so.1"))
    except OSError:
        return False


NO_DRIVER = pytest.mark.skipif(has_driver(), reason="needs a machine with no driver")


def emulator(**settings):
    return os.environ | {f"DRMPC_EMULATOR_{name}": str(value) for name, value in settings.items()}
