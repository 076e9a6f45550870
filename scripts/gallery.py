"""Draws the pictures of the manual's examples, the README's animation, and the picture of CVaR."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import drmpc

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"

warnings.simplefilter("ignore", RuntimeWarning)
for path in sorted((ROOT / "data").glob("*.toml")):
    if path.stem == "baselines":
        drmpc.plot.tradeoff(drmpc.run(path, progress=False))
        plt.savefig(PICTURES / "baselines.png", dpi=80)
        continue
    study = drmpc.run(path, {"study.sequences": 1}, progress=False)
    draw = drmpc.plot.trajectories if "robot" in drmpc.example(path.stem) else drmpc.plot.states
    draw(study, case=3 if path.stem == "crowd" else 0)
    plt.savefig(PICTURES / f"{path.stem}.png", dpi=80)
    if path.stem == "fleet":
        drmpc.plot.animation(study, PICTURES / "fleet.gif", case=0)

# A total-variation ball of radius 0.05 may move that mass from the lowest value to the highest.
g = np.linspace(-2.8, 1.2, 9)
empirical = np.array([0.1, 0.15, 0.25, 0.2, 0.15, 0.1, 0.05, 0, 0])
worst = empirical + 0.05 * (np.eye(9)[-1] - np.eye(9)[0])
_, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
titles = "The samples so far", "The worst distribution within radius 0.05"
for panel, masses, title in zip(panels, (empirical, worst), titles, strict=True):
    tail = np.clip(0.2 - (masses[::-1].cumsum()[::-1] - masses), 0, masses)
    cvar = float(drmpc.worst_case_cvar(g, masses, beta=0.2))
    panel.bar(g, masses, 0.4, color="#bbd5ea")
    panel.bar(g, tail, 0.4, color="#d55e00", label="the worst 20 %")
    panel.axvline(cvar, ymax=0.6, color="black", label=f"their mean, the CVaR: {cvar:.2f}")
    panel.set(title=title, xlabel="g, at each value of w", ylim=(0, 0.34))
    panel.legend(loc="upper left", frameon=False)
panels[0].set_ylabel("probability")
plt.savefig(PICTURES / "cvar.png", dpi=100)
