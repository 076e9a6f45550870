"""A feedback controller's sequences run one to a lane, unless their trajectories are kept.

Both ways must give the same bits.
"""

import numpy as np
import pytest
from support.feedback import IN_LANES
from support.gpus import CUDA
from support.program import assert_same_bits

SEQUENCES = 70  # Two full warps, and a part of one.


def outcomes(program, scenario, keep, sequences=SEQUENCES, **options):
    settings = f"study.sequences={sequences}", f"study.keep={keep}"
    study = program.study(scenario, *settings, **options)
    return {name: one for name, one in study.items() if one.shape[:2] == (1, sequences)}


def assert_same_outcomes(lanes, kept):
    assert {"cost", "steps", "status", "limit_excess"} <= lanes.keys()
    assert_same_bits(lanes, {name: kept[name] for name in lanes})


@pytest.mark.parametrize("keep", [0, 5])
@pytest.mark.parametrize("name", IN_LANES)
def test_lanes_give_the_bits_of_kept_sequences(drmpc, name, keep):
    scenario = IN_LANES[name]
    assert_same_outcomes(outcomes(drmpc, scenario, keep), outcomes(drmpc, scenario, SEQUENCES))


@pytest.mark.parametrize("name", ["target", "goal", "runaway"])
def test_the_lanes_of_these_scenarios_end_at_different_steps(drmpc, name):
    assert len(np.unique(outcomes(drmpc, IN_LANES[name], 0)["steps"])) > 1


@pytest.mark.parametrize("name", IN_LANES)
def test_a_warp_gives_the_bits_of_a_core(drmpc, emulated, name):
    gpu = outcomes(emulated, IN_LANES[name], 1, 35, flags=CUDA)
    assert_same_outcomes(gpu, outcomes(drmpc, IN_LANES[name], 1, 35))


def test_a_sequence_from_a_lane_replays(drmpc):
    study = drmpc.run(IN_LANES["limits"], "study.sequences=70", "study.keep=0")
    drmpc("replay", study, "--sequence=66", "-o", "replay.h5")
    assert (drmpc.folder / "replay.h5").exists()
