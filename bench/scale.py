"""scale.py PROGRAM: how the time and memory of run, merge and summary grow with the sequences."""

import sys
import tempfile
from pathlib import Path

from measure import Cost, measure

SCENARIO = Path(__file__).with_name("gate.toml")
SIZES = (10_000, 100_000, 1_000_000)


def measure_study(program: str, sequences: int, folder: Path) -> dict[str, Cost]:
    run = [program, "run", SCENARIO, f"--set=study.sequences={sequences}", "--force"]
    parts = [folder / f"part{index}.h5" for index in range(3)]
    for index, part in enumerate(parts):
        measure(*run, f"--shard={index}/{len(parts)}", "-o", part)
    return {
        "run": measure(*run, "-o", folder / "study.h5"),
        "merge": measure(program, "merge", *parts, "-o", folder / "merged.h5", "--force"),
        "summary": measure(program, "summary", folder / "study.h5"),
    }


def main(program: str) -> None:
    before: dict[str, Cost] = {}
    with tempfile.TemporaryDirectory() as name:
        for sequences in SIZES:
            costs = measure_study(program, sequences, Path(name))
            size = (Path(name) / "study.h5").stat().st_size
            print(f"{sequences:,} sequences, a file of {size / 1e6:.1f} MB")
            for command, cost in costs.items():
                line = f"  {command:<8}{cost.seconds:8.2f} s{cost.megabytes:7.1f} MB"
                if last := before.get(command):
                    line += f"   {cost.seconds / last.seconds:5.1f} times the time,"
                    line += f" {cost.megabytes / last.megabytes:.2f} times the memory"
                print(line, flush=True)
            before = costs


if __name__ == "__main__":
    main(sys.argv[1])
