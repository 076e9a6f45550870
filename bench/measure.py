"""Runs a command and measures it."""

import os
import subprocess
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The most memory that it held at once."""


def measure(*command: object) -> Cost:
    """GNU time reads the memory, because a direct child's would include Python's own."""
    began = time.perf_counter()
    result = subprocess.run(
        ["/usr/bin/time", "--format=%M", *map(str, command)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=False,
    )
    seconds = time.perf_counter() - began
    if result.returncode != os.EX_OK:
        raise RuntimeError(result.stderr)
    return Cost(seconds, int(result.stderr.split()[-1]) * 1024 / 1e6)
