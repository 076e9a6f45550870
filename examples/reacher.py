"""reacher.py [PICTURE]: a Controller learns to swing MuJoCo's arm past a post that shifts.

It needs `pip install "gymnasium[mujoco]"`.
"""

import sys
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.patches import Circle

import drmpc

POST, RADIUS = (0.04, 0.21), 0.025
SHIFTS, PROBABILITIES = [-0.04, -0.02, 0, 0.02, 0.04], [0, 0.05, 0.45, 0.4, 0.1]


def learn(iterations: int = 10) -> list[tuple[float, list[Any]]]:
    """Each iteration's cost, and the places of the arm's tip."""
    environment = gymnasium.make("Reacher-v5", max_episode_steps=200)
    arm: Any = environment.unwrapped
    controller = drmpc.Controller(Path(__file__).with_suffix(".toml"))
    random, runs = np.random.default_rng(0), []
    for _ in range(iterations):
        environment.reset(seed=0)
        # The last two entries are the position of Gymnasium's own goal, which is not used.
        arm.set_state(np.array([0, 0.3, 0, 0]), np.zeros(4))
        controller.begin_iteration()
        tips, is_cut = [], False
        while True:
            x = np.r_[arm.data.qpos[:2], arm.data.qvel[:2]]
            tips.append(arm.get_body_com("fingertip")[:2].copy())
            if controller.arrived(x) or is_cut:
                break
            is_cut = environment.step(controller.plan(x).input)[3]
            controller.observe(random.choice(SHIFTS, p=PROBABILITIES))
        runs.append((controller.end_iteration(aborted=is_cut).cost, tips))
    return runs


def draw(runs: list[tuple[float, list[Any]]], picture: str) -> None:
    figure, (scene, curve) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    for shift, probability in zip(SHIFTS, PROBABILITIES, strict=True):
        place = POST[0], POST[1] + shift
        scene.add_patch(Circle(place, RADIUS, fc=(0, 0, 0, probability), ec="grey", lw=0.5))
    for number in (1, len(runs)):
        scene.plot(*np.transpose(runs[number - 1][1]), ".-", label=f"Iteration {number}")
    scene.set(aspect="equal", xlabel="The tip's x (m)", ylabel="y (m)")
    scene.legend(frameon=False)
    curve.plot(range(1, len(runs) + 1), [cost for cost, _ in runs], "ko-")
    curve.set(xlabel="Iteration", ylabel="Cost in the simulator")
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    runs = learn()
    print("Costs:", *(f"{cost:.1f}" for cost, _ in runs))
    if sys.argv[1:]:
        draw(runs, sys.argv[1])
