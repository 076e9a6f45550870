"""Scenarios for MPC, MPPI and the other risk constraints."""

from support.plants import within
from support.scenarios import example, merged, rover
from support.tasks import TASKS

SAMPLING = {"type": "mppi", "rollouts": 40}


def under(controller, scenario, **tables):
    """A learning scenario under another controller, which is a type or a whole table."""
    table = {"type": controller} if isinstance(controller, str) else controller
    return merged(merged(scenario, controller=table), **tables)


_BRIEF = {"study": {"sequences": 1, "iterations": 2}}
_ROVER = merged(rover(), mpc={"initial_inputs": None, "max_steps": 4}, **_BRIEF)
_UNICYCLE = merged(example("unicycle"), mpc={"max_steps": 3}, **_BRIEF)
_CLASSIC = SAMPLING | {"noise": 0.2, "temperature": 5}
# Between them they reach every part of these controllers' kernels, in a few steps.
CONTROLLERS = {
    "mpc": under("mpc", _ROVER),
    "mpc, nonlinear": under("mpc", _UNICYCLE, risk={"constraint": "scenario"}),
    "mpc, chance": under("mpc", _ROVER, risk={"constraint": "chance", "ambiguity": "kl"}),
    "mpc, infeasible": under("mpc", _ROVER, system={"start": [2.2, 0.3, 0.5, 0]}),
    "mpc, offset-free": under(
        {"type": "mpc", "offset_free": True}, _ROVER, plant={"noise": {"v0": within(0.01, 0.02)}}
    ),
    "mpc, goal": under("mpc", TASKS["goal"], **_BRIEF),
    "mppi": under(SAMPLING, _ROVER, risk={"window": 4}),
    "mppi, nonlinear": under(_CLASSIC, _UNICYCLE, risk={"constraint": "nominal"}),
    "learning, conformal": merged(
        rover(constraint="conformal", window=6), mpc={"max_steps": 4}, **_BRIEF
    ),
}
