"""The data that playback.js animates."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from .._view import View, spread
from ..plot._motion import Motion
from ..plot._scene import Points
from ._numbers import percent

_MOST_CASES = 48
_MOST_NUMBERS = 600_000  # They keep the page to a few megabytes.
_MOST_POSITIONS = 32
_GRID = 10_000  # Lengths are sent as whole parts of the frame's width.


def playback(view: View) -> dict[str, Any] | None:
    """Each case's worst kept sequence, or one from each failure region that `rare` found.

    There is nothing if the study has no scene or no trajectories.
    """
    if not view.worst_kept or not view.has_geometry:
        return None
    if shown := [pair for pair in view.regions if view.is_set_up(*pair)][:_MOST_CASES]:
        return {
            "first": 0,
            "cases": [_case(view, *pair, _MOST_NUMBERS // len(shown)) for pair in shown],
        }
    first = view.worst_kept[0]
    worst = view.cases["worst_kept_sequence"]
    cases = sorted({first, *spread(worst.index[worst >= 0].tolist(), _MOST_CASES)})
    return {
        "first": cases.index(first),
        "cases": [_case(view, case, worst[case], _MOST_NUMBERS // len(cases)) for case in cases],
    }


def _note(one: xr.Dataset) -> str:
    text = f"This iteration has cost {one['cost'].item():.6g}, and collision probability "
    text += f"{one['collision_probability'].item():.3g}"
    if "swept_collision_probability" in one:
        text += f" ({one['swept_collision_probability'].item():.3g} including between steps)"
    events = {"collided": "A collision occurred.", "robot_contact": "Two robots touch."}
    return " ".join([f"{text}.", *(words for name, words in events.items() if one.get(name) == 1)])


def _case(view: View, case: int, sequence: int, budget: int) -> dict[str, Any]:
    motion = Motion(view, case, sequence, (0, 1))
    scale = _GRID / np.ptp(motion.frame[:, 0])

    def whole(lengths: Points) -> Any:
        return np.rint(scale * lengths).astype(np.int64).tolist()

    probabilities = motion.kept[
        "swept_collision_probability"
        if "swept_collision_probability" in motion.kept
        else "collision_probability"
    ].values
    riskiest = len(probabilities) - 1 - int(probabilities[::-1].argmax())
    capacity = max(
        1, budget // (motion.poses(0).size + motion.movers(0, len(motion.poses(0))).size)
    )
    rows = sorted({riskiest, *spread(list(range(len(probabilities))), capacity)})
    corner = motion.frame[0]

    def iteration(row: int) -> dict[str, Any]:
        poses, one = motion.poses(row), motion.kept.isel(iteration=row)
        return {
            "number": int(motion.iterations[row]),
            "note": _note(one),
            "places": whole(poses[..., :2] - corner),
            "degrees": np.degrees(poses[..., 2]).round(1).tolist() if poses[..., 2].any() else None,
            "drawn": motion.drawn(row, len(poses)),
            "travel": [whole(one.travel(np.arange(len(poses)))) for one in motion.scene.obstacles],
            "movers": [
                [
                    [slot, *whole(place - corner)]
                    for slot, place in enumerate(places)
                    if not np.isnan(place[0])
                ]
                for places in motion.movers(row, len(poses))
            ],
        }

    own = view.data.sel(case=case, sequence=sequence)
    region = (
        f"region {own['region'].item()} ({percent(own['region_share'].item())})"
        if "region" in own
        else ""
    )
    return {
        "label": ", ".join(
            filter(None, [str(case), view.label(case), f"sequence {sequence}", region])
        ),
        "size": whole(motion.frame[1] - corner),
        "frame": f"The picture is {_GRID / scale:.3g} length units wide"
        + (
            ". It is seen from above, so heights are hidden."
            if motion.scene.dimensions == 3
            else "."
        ),
        "first": rows.index(riskiest),
        "robots": [
            {"outline": whole(outline), "colour": to_hex(colour), "name": name}
            for outline, colour, name in zip(
                motion.scene.outlines(),
                motion.colours,
                motion.names or [""] * len(motion.colours),
                strict=False,
            )
        ],
        "obstacles": [
            {
                "outline": whole(one.outline - corner),
                "shifts": whole(one.shifts),
                "shown": spread(list(range(len(one.probabilities))), _MOST_POSITIONS),
            }
            for one in motion.scene.obstacles
        ],
        "movers": [
            whole(outline[:: max(1, len(outline) // 24)]) for outline in motion.scene.movers
        ],
        "iterations": [iteration(row) for row in rows],
    }
