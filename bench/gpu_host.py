"""gpu_host.py PROGRAM: the host's side of a GPU study, with the emulator standing in for an H100.

The stand-in runs no kernel, so all the processor time is the host's, and its true rate is known.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).parents[1] / "data"
H100 = {"MULTIPROCESSORS": 132, "BLOCKS": 4, "MEMORY": 80 * 10**9}
WARPS = 132 * 4 * 4


def run(program: str, *arguments: object, **settings: object) -> str:
    variables = {f"DRMPC_EMULATOR_{name}": str(value) for name, value in (H100 | settings).items()}
    return subprocess.check_output(
        [program, *map(str, arguments)], env=os.environ | variables, text=True
    )


def study(program: str, folder: Path, name: str, *settings: str) -> tuple[float, int]:
    """The processor time of a study, and its blocking waits."""
    log = folder / "events"
    log.write_text("")
    flags = "-o", folder / "study.h5", "--force", "--quiet", "--backend=cuda", "--set=study.keep=0"
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    sets = (f"--set={setting}" for setting in settings)
    run(program, "run", DATA / f"{name}.toml", *flags, *sets, LATENCY=0, LOG=log)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, log.read_text().count("wait")


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        # Each case is prepared and then takes two batches, so more cases show what those cost.
        few, many = (
            study(program, folder, "two_robots", "study.sequences=16", f"sweep.risk.radius={radii}")
            for radii in ([0.05], [0.001 * case for case in range(101)])
        )
        print(f"A case of 16 sequences: {10 * (many[0] - few[0]):.1f} ms of the processor")
        alike = "study.sequences=4224", "study.iterations=8", "mpc.refine=false"
        one_case = {"two_robots": "risk.radius=0.05", "fleet": "fleet.share_samples=false"}
        for name, setting in one_case.items():
            waits = study(program, folder, name, *alike, setting)[1]
            print(f"4,224 sequences of {name}: {waits} blocking waits")
    for latency in 0.02, 1.05:
        brief = "--set=study.iterations=1", "--set=risk.radius=0.05", "--format=json"
        rows = run(program, "bench", DATA / "two_robots.toml", *brief, LATENCY=latency)
        rate = json.loads(rows)["results"][-1]["sequences_per_second"]
        print(
            f"With launches of {latency} s, bench reads {rate * latency / WARPS:.3f} of the truth"
        )


if __name__ == "__main__":
    main(sys.argv[1])
