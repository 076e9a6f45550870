"""Monte Carlo safety studies of learning, risk-constrained model predictive control.

>>> study = drmpc.run(drmpc.example("two_robots"), {"study.sequences": 100})
>>> drmpc.summary(study)
>>> drmpc.plot.collisions(study)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._engine import InputError, RunError
from ._engine import version as __version__

__all__ = [
    "Controller",
    "InputError",
    "Observation",
    "Plan",
    "RunError",
    "Trajectory",
    "__version__",
    "compare",
    "example",
    "from_casadi",
    "from_control",
    "open",
    "plot",
    "rare",
    "report",
    "run",
    "summary",
    "verify",
    "worst_case_cvar",
]

if TYPE_CHECKING:
    from . import plot, report
    from ._controller import Controller, Plan, Trajectory
    from ._policy import Observation
    from ._rare import rare
    from ._risk import worst_case_cvar
    from ._run import run
    from ._scenario import example
    from ._study import open
    from ._summary import summary
    from ._verify import compare, verify
    from .models._casadi import from_casadi
    from .models._control import from_control
else:
    # xarray and matplotlib take seconds to import, and most commands need neither.
    _HOMES = {
        "Controller": "._controller",
        "Observation": "._policy",
        "Plan": "._controller",
        "Trajectory": "._controller",
        "compare": "._verify",
        "example": "._scenario",
        "from_casadi": ".models._casadi",
        "from_control": ".models._control",
        "open": "._study",
        "rare": "._rare",
        "run": "._run",
        "summary": "._summary",
        "verify": "._verify",
        "worst_case_cvar": "._risk",
    }

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(_HOMES[name], __name__), name)
        if name in __all__:
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module 'drmpc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
