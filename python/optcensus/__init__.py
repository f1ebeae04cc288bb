"""Know when to stop restarting a local search."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import distributions, keys, problems, stop
    from . import expr as expr
    from . import plots as plots
    from .bounds import (
        anytime_lower_bound,
        darroch_interval,
        equal_basin_interval,
        equal_basin_mle,
        first_repeat_bound,
        first_repeat_interval,
        lower_bound,
    )
    from .census.core import Census
    from .census.result import Result
    from .comparison import Comparison, compare
    from .counting import Count, count_optima
    from .estimation import estimate
    from .hardness import classify
    from .planning import outlook, plan_restarts
    from .service.client import RemoteCensus as RemoteCensus
    from .solve import Interrupted, minimize, solve
    from .tolerance import Tolerance
    from .warning import CensusWarning

# RemoteCensus and plots need extras, so a star import leaves them out.
__all__ = [
    "Census",
    "CensusWarning",
    "Comparison",
    "Count",
    "Interrupted",
    "Result",
    "Tolerance",
    "anytime_lower_bound",
    "classify",
    "compare",
    "count_optima",
    "darroch_interval",
    "distributions",
    "equal_basin_interval",
    "equal_basin_mle",
    "estimate",
    "expr",
    "first_repeat_bound",
    "first_repeat_interval",
    "keys",
    "lower_bound",
    "minimize",
    "outlook",
    "plan_restarts",
    "problems",
    "solve",
    "stop",
]

# Each is imported when first used, since numpy and polars would slow every start of the command.
_HOMES = {
    ".bounds": [
        "anytime_lower_bound",
        "darroch_interval",
        "equal_basin_interval",
        "equal_basin_mle",
        "first_repeat_bound",
        "first_repeat_interval",
        "lower_bound",
    ],
    ".census.core": ["Census"],
    ".census.result": ["Result"],
    ".comparison": ["Comparison", "compare"],
    ".counting": ["Count", "count_optima"],
    ".estimation": ["estimate"],
    ".hardness": ["classify"],
    ".planning": ["outlook", "plan_restarts"],
    ".service.client": ["RemoteCensus"],
    ".solve": ["Interrupted", "minimize", "solve"],
    ".tolerance": ["Tolerance"],
    ".warning": ["CensusWarning"],
}
_MODULES = ("bounds", "census", "counting", "distributions", "expr", "keys", "plots", "problems", "stop")


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(home, __name__), name)
            return globals()[name]
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


class _Package(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage `solve` must not hide the function of that name.
        if name != "solve" or not isinstance(value, ModuleType):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
