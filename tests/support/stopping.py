"""Starts the program and stops it part of the way through."""

import os
import signal
import subprocess
import time
from pathlib import Path


def start(drmpc, *arguments, prefix=(), **options):
    command = [*prefix, drmpc.path, *map(str, arguments)]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=drmpc.folder, **pipes, **options)


def wait_for_journal(run, output, size):
    """Until the journal of `output` has `size` bytes, or the run has ended."""
    journal = Path(f"{output}.journal")
    while run.poll() is None:
        try:
            if journal.stat().st_size >= size:
                return
        except FileNotFoundError:
            pass
        time.sleep(0.001)


def stop_after(drmpc, output, *arguments, size=8000, number=signal.SIGKILL):
    """Runs a study until its journal has `size` bytes, and returns its standard error."""
    with start(drmpc, "run", *arguments, "-o", output) as run:
        wait_for_journal(run, drmpc.folder / output, size)
        run.send_signal(number)
        error = run.communicate()[1]
    assert run.returncode == (-number if number == signal.SIGKILL else 1), error
    return error


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(stat.parent.name))
        except OSError:
            continue
    return sorted(found)


def mpirun(ranks):
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    # Shared memory alone: the ranks are on this machine, and need no network.
    local = ["--mca", "btl", "self,vader", "--mca", "pml", "ob1"]
    return ["mpirun", *as_root, *local, "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
