"""The method itself: which options the equation suits, and who prices the others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lib._base.arrays import flattened
from lib._base.checks import ConvergenceError, Mask, Real, Rows, count, real, store, varied
from lib.contracts import Option
from lib.contracts.exercise import earned_and_forgone, never_early
from lib.engine.integral.batch import MIN_WIDTH, Batch
from lib.formulas import Formula
from lib.method import Greeks, Method, Result, check_inputs, shape_of
from lib.models import BlackScholes, Model

MAX_OPTIONS, MAX_BOUNDARIES, MAX_GRIDS = 10**7, 10**5, 10**4  # in one call: each is a few minutes
ROUNDING = 1e-12  # of the strike


@dataclass(frozen=True)
class Integral(Method):
    """American calls and puts under constant coefficients. Every input may be an array.

    It solves the exercise boundary's equation (Kim 1990) by collocation (Andersen, Lake and
    Offengenden 2015), and refines until the estimated absolute error is within `tolerance`: by
    default a millionth of the strike. It hands `lib.PDE` the options with two boundaries, with a
    drift ``|r - q| sqrt(T)`` above 40 volatilities, or on which it does not settle.

    >>> import lib
    >>> puts = lib.Option(lib.Put([90, 100]), maturity=1.0, exercise="american")
    >>> model = lib.BlackScholes(spot=100, rate=0.03, volatility=0.15)
    >>> lib.price(puts, model, lib.Integral(tolerance=1e-6)).value.round(5)
    array([1.46265, 4.82064])
    """

    tolerance: float | None = None
    features = ("american",)
    arrays = ("spot", "strike", "maturity", "rate", "dividend", "volatility")

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            store(self, tolerance=real("tolerance", self.tolerance, above=0))

    def exercise_boundary(self, option: Option, model: BlackScholes) -> Real:
        """The spot at and beyond which to exercise today. An array of maturities gives the curve.

        It is 0 for a put and infinite for a call that is never exercised early. Its relative
        error is the tolerance over the strike.

        >>> import lib
        >>> puts = lib.Option(lib.Put(100), maturity=[0, 0.25, 1], exercise="american")
        >>> lib.Integral().exercise_boundary(puts, lib.BlackScholes(100, 0.05, 0.2)).round(1)
        array([100. ,  86.8,  80.9])
        """
        check_inputs(option, model)
        if misfit := self.misfit(option, model):
            raise ValueError(
                f"Integral refuses {misfit}: use lib.pde.Solution.exercise_boundary, as the manual "
                'does under "Following a contract\'s dates"'
            )
        shape_of(option, varied(model, spot=1.0))  # which refuses arrays that do not pair up
        from lib.engine.integral import ladder

        with np.errstate(all="ignore"):
            batch, shape = self._batch(option, varied(model, spot=1.0), MAX_BOUNDARIES)
            _, K, _, r, q, _, tolerance = batch.columns
            idle = never_early(batch.side, r, q)
            r, q = earned_and_forgone(batch.side, r, q)
            level = np.where((batch.width <= MIN_WIDTH) & (r >= 0), ladder.at_expiry(r, q), np.nan)
            level[idle] = 0.0
            if (rows := batch.suited).any():
                level[rows] = ladder.boundaries(batch.markets[rows], (tolerance / K)[rows])
            if np.isnan(level).any():
                raise ConvergenceError(
                    "ask for a larger tolerance, or use lib.pde.Solution.exercise_boundary: there "
                    "are two boundaries, the drift is too strong, or the equation did not settle"
                )
            spots = (K * level**-batch.side).reshape(shape)
        return spots if shape else float(spots)

    def misfit(self, option: Option, model: Model) -> str | None:
        """It needs American exercise."""
        return super().misfit(option, model) or (None if option.american else "a European option")

    def compute_price(self, option: Option, model: Model) -> Result:
        """All the options side by side."""
        batch, shape = self._batch(option, model, MAX_OPTIONS)
        value, error = batch.prices()
        error += ROUNDING * batch.columns[1]
        for rows, method, problem in _handed_over(batch, np.isnan(value)):
            result = method.compute_price(*problem)
            value[rows], error[rows] = result.value, result.error
        return Result(value.reshape(shape), error.reshape(shape))

    def compute_greeks(self, option: Option, model: Model) -> Greeks:
        """Delta and gamma from the price's integral, and the rest by bumping the equation."""
        batch, shape = self._batch(option, model, MAX_OPTIONS)
        found = batch.greeks()
        for rows, method, problem in _handed_over(batch, np.isnan(found.sum(axis=0))):
            found[:, rows] = list(vars(method.compute_greeks(*problem)).values())
        return Greeks(*found.reshape(6, *shape))

    def _batch(self, option: Option, model: Model, most: int) -> tuple[Batch, tuple[int, ...]]:
        """The options in a row, and the shape to give back."""
        K, (r, q, sigma) = option.leg.strike, model.diffusion().coefficients(model.spot, 0.0)
        if self.tolerance and self.tolerance < (least := 10 * ROUNDING * np.max(K)):
            raise ValueError(f"tolerance must be {least:.0e} or more, to stay above rounding")
        inputs = model.spot, K, option.maturity, r, q, sigma
        count("the number of American options", np.broadcast(*inputs).size, at_most=most)
        columns, shape = flattened(*inputs, self.tolerance or 1e-6 * K)
        return Batch(option.leg.side, np.array(columns)), shape


def _handed_over(
    batch: Batch, left: Mask
) -> Iterator[tuple[Mask | Rows, Method, tuple[Option, BlackScholes]]]:
    """The rows that are `left`, in groups, each with the method that takes it and its problem."""
    if not left.any():
        return
    from lib.engine.grid import PDE  # only now, as few options need it

    if (european := left & batch.idle).any():
        yield european, Formula(), batch.problem(european, "european")
    rows = np.flatnonzero(left & ~batch.idle)
    kinds, kind = np.unique(batch.columns[1:, rows], axis=1, return_inverse=True)
    count("the number of options that need a grid", kinds.shape[1], at_least=0, at_most=MAX_GRIDS)
    for k, tolerance in enumerate(kinds[-1]):  # one grid serves options that differ only in spot
        same = rows[kind.ravel() == k]
        option, model = batch.problem(same[0])
        yield same, PDE(tolerance), (option, varied(model, spot=batch.columns[0, same]))
