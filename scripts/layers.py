"""Checks the layers of the C++ code: what each file can see, through any chain of includes."""

import re
import sys
from collections import Counter
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = {".hpp", ".cpp", ".cuh", ".cu"}
MOST_FILES = 25

# From the bottom up. Folders side by side do not see each other.
LAYERS = [
    ["kernels/core"],
    ["kernels/qp", "kernels/risk", "kernels/model"],
    ["kernels/ocp"],
    ["kernels/planner"],
    ["kernels/policy", "kernels/world"],
    ["kernels/score"],
    ["kernels/loop"],
    ["kernels/cpu", "kernels/cuda"],
    ["host/support"],
    ["host/csv", "host/formula", "host/storage", "host/modules"],
    ["host/document"],
    ["host/scenario"],
    ["host/reading"],
    ["host/model"],
    ["host/lower"],
    ["host/task"],
    ["host/layout"],
    ["host/initial"],
    ["host/cases"],
    ["host/results"],
    ["host/analysis"],
    ["host/backend"],
    ["host/controller", "host/cluster"],
    ["host/study"],
    ["host/rare", "host/qualify"],
    ["host/text"],
    ["host/api", "host/cli"],
    ["host/python"],
]
HEIGHTS = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}
# These may not see some layers below them either. The simulated world and its score know nothing
# of any controller, a user's controller has no simulated world, and parsing does no planning.
BARRED = {
    "kernels/world": {"kernels/planner"},
    "kernels/score": {"kernels/planner", "kernels/policy"},
    "host/controller": {"kernels/world", "kernels/loop"},
    "host/initial": {"kernels/world", "kernels/loop"},
    "host/reading": {"kernels/planner", "kernels/world", "kernels/cpu"},
}


def layer_of(name: str) -> str:
    return "/".join(name.split("/")[:2])


@cache
def includes_of(path: Path) -> list[str]:
    text = path.read_text() if path.exists() else ""
    return re.findall(r'#include ["<]((?:kernels|host)/[^">]+)', text)


def chains_from(root: Path, name: str) -> dict[str, list[str]]:
    """The shortest chain of includes to each file that `name` can see."""
    chains = {name: [name]}
    queue = [name]
    for current in queue:
        for other in includes_of(root / current):
            if other not in chains:
                chains[other] = [*chains[current], other]
                queue.append(other)
    return chains


def fault_of(root: Path, name: str) -> str | None:
    own = layer_of(name)
    if own not in HEIGHTS:
        return f"{name}: {own} has no place in the LAYERS of scripts/layers.py"
    for seen, chain in chains_from(root, name).items():
        other = layer_of(seen)
        is_below = HEIGHTS.get(other, len(LAYERS)) < HEIGHTS[own]
        if (other != own and not is_below) or other in BARRED.get(own, ()):
            return f"{own} may not see {other}: {' includes '.join(chain)}"
    return None


def faults(root: Path) -> list[str]:
    paths = sorted([*root.glob("kernels/**/*"), *root.glob("host/**/*")])
    names = [path.relative_to(root) for path in paths if path.suffix in SOURCES]
    found = [fault for name in names if (fault := fault_of(root, name.as_posix()))]
    sizes = Counter(name.parent for name in names)
    return found + [
        f"{folder} has {size} files; split it by their jobs, to at most {MOST_FILES}"
        for folder, size in sizes.items()
        if size > MOST_FILES
    ]


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or None)
