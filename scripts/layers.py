"""Checks that each folder includes only from its own layer's folder and from those below it."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# From the bottom up. Folders side by side do not include each other.
LAYERS = [
    ["kernels/core"],
    ["kernels/qp", "kernels/risk", "kernels/model"],
    ["kernels/ocp"],
    ["kernels/solver"],
    ["kernels/lmpc"],
    ["kernels/sim"],
    ["kernels/cpu", "kernels/cuda"],
    ["host/support"],
    ["host/csv", "host/formula"],
    ["host/scenario"],
    ["host/compile"],
    ["host/results"],
    ["host/analysis"],
    ["host/backend"],
    ["host/controller", "host/cluster"],
    ["host/study"],
    ["host/qualify"],
    ["host/api", "host/cli"],
    ["host/python"],
]
HEIGHTS = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}
# Nor may these pairs meet: a controller cannot see the world, and parsing does no planning.
BARRED = {
    "host/controller": {"kernels/sim"},
    "host/scenario": {"kernels/solver", "kernels/lmpc", "kernels/sim", "kernels/cpu"},
}


def faults(root: Path) -> list[str]:
    found = []
    for path in sorted([*root.glob("kernels/**/*"), *root.glob("host/**/*")]):
        if path.suffix not in {".hpp", ".cpp", ".cuh", ".cu"}:
            continue
        name = path.relative_to(root)
        own = "/".join(name.parts[:2])
        if own not in HEIGHTS:
            found.append(f"{name}: {own} has no place in the LAYERS of scripts/layers.py")
            continue
        for other in re.findall(r'#include ["<]((?:kernels|host)/\w+)/', path.read_text()):
            is_below = HEIGHTS.get(other, len(LAYERS)) < HEIGHTS[own]
            if (other != own and not is_below) or other in BARRED.get(own, ()):
                found.append(f"{name}: {own} may not include from {other}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or None)
