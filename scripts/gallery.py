"""Draws the pictures of docs/examples.md, and the README's animation."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import drmpc

ROOT = Path(__file__).parents[1]

warnings.simplefilter("ignore", RuntimeWarning)
for path in sorted((ROOT / "data").glob("*.toml")):
    study = drmpc.run(path, {"study.sequences": 1}, progress=False)
    draw = drmpc.plot.trajectories if "robot" in drmpc.example(path.stem) else drmpc.plot.states
    draw(study, case=0)
    plt.savefig(ROOT / "docs" / "examples" / f"{path.stem}.png", dpi=80)
    if path.stem == "fleet":
        drmpc.plot.animation(study, ROOT / "docs" / "fleet.gif", case=0)
