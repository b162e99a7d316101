"""Option pricing by formulas, trees, paths, grids and transforms: the library of the book.

Times are in years. Rates, yields and volatilities are decimals. Bad input raises `ValueError`.
"""

import importlib
import typing

from lib._base.checks import ConvergenceError
from lib._base.units import unusual_values
from lib.contracts import (
    AssetCall,
    AssetPut,
    Average,
    Barrier,
    Basket,
    Bermudan,
    Call,
    CashCall,
    CashPut,
    Maximum,
    Minimum,
    Option,
    Payoff,
    Put,
)
from lib.cos import COS
from lib.engine.pricing import greeks, price
from lib.formulas import Formula
from lib.method import Greeks, Method, Result
from lib.models import (
    BlackScholes,
    CorrelatedAssets,
    FourierModel,
    Heston,
    LocalVolatility,
    Merton,
    Model,
    Piecewise,
    ProportionalDividend,
)
from lib.trees import Tree

if typing.TYPE_CHECKING:
    from lib import asian, convergence, cos, pde, roots, sampling, sde
    from lib.engine.grid import PDE
    from lib.engine.implied import Implied, implied_volatility, try_implied_volatility
    from lib.engine.integral import Integral
    from lib.engine.paths import LongstaffSchwartz, MonteCarlo

# Raise it when lib changes, so that students' notebooks install the new wheel.
__version__ = "1.2.0"

__all__ = [
    # What is asked, and what comes back
    "price",
    "greeks",
    "implied_volatility",
    "try_implied_volatility",
    "Result",
    "Greeks",
    "Implied",
    "ConvergenceError",
    "unusual_values",
    # Contracts
    "Option",
    "Payoff",
    "Call",
    "Put",
    "CashCall",
    "CashPut",
    "AssetCall",
    "AssetPut",
    "Bermudan",
    "Barrier",
    "Average",
    "Basket",
    "Maximum",
    "Minimum",
    # Models
    "Model",
    "BlackScholes",
    "Piecewise",
    "CorrelatedAssets",
    "LocalVolatility",
    "ProportionalDividend",
    "Heston",
    "Merton",
    "FourierModel",
    # Methods
    "Method",
    "Formula",
    "PDE",
    "Integral",
    "COS",
    "Tree",
    "MonteCarlo",
    "LongstaffSchwartz",
    # The pieces that the methods are made of
    "asian",
    "convergence",
    "cos",
    "pde",
    "roots",
    "sampling",
    "sde",
]


_ON_FIRST_USE = {
    "PDE": "grid",
    "Integral": "integral",
    **dict.fromkeys(["MonteCarlo", "LongstaffSchwartz"], "paths"),
    **dict.fromkeys(["Implied", "implied_volatility", "try_implied_volatility"], "implied"),
}


def __getattr__(name: str) -> typing.Any:
    """Load the larger parts on first use, so that a price waits only for what it runs."""
    if name in _ON_FIRST_USE:
        module = importlib.import_module(f"lib.engine.{_ON_FIRST_USE[name]}")
        globals()[name] = getattr(module, name)
        return globals()[name]
    if name in (*__all__, "market"):
        return importlib.import_module(f"lib.{name}")
    raise AttributeError(f"module 'lib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "market"]
