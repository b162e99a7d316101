"""Binomial trees (Cox, Ross and Rubinstein 1979)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lib._base.checks import Array, Real, choice, count, real, store
from lib.contracts import Option
from lib.contracts.exercise import cost_of_waiting
from lib.method import Method, Result, require_plain
from lib.models import BlackScholes, Model

__all__ = ["Tree"]

MAX_STEPS = 200_000  # at one spot; the work grows as spots x steps^2


@dataclass(frozen=True)
class Tree(Method):
    """A recombining tree of `steps` steps, for any European payoff and American calls and puts.

    The asset moves by a factor u or 1/u. `kind` is "crr", for u = exp(volatility sqrt(dt)), or
    "matched", for the u that gives each step the model's exact mean and variance. Both are of
    order 1 (1/2 for a digital), and the memory is linear in the steps. The price oscillates with
    the steps, so the error allows for the worst phase: it is often ten times the true one.

    >>> import lib
    >>> put = lib.Option(lib.Put(100), maturity=1.0, exercise="american")
    >>> model = lib.BlackScholes(spot=100, rate=0.03, volatility=0.15)
    >>> result = lib.price(put, model, lib.Tree(steps=2000))
    >>> round(result.value, 3), round(result.error, 3)
    (4.82, 0.004)
    """

    steps: int = 1000
    kind: str = "crr"
    features = ("american", "zero strike", "any payoff")

    def __post_init__(self) -> None:
        store(self, steps=count("steps", self.steps, at_most=MAX_STEPS))
        choice("kind", self.kind, ("crr", "matched"))

    def branches(self, model: BlackScholes, maturity: float) -> tuple[float, float]:
        """The factor u of an up move, and its probability under the pricing measure."""
        T = real("maturity", maturity, above=0)
        require_plain(model, T)
        jump, probability = self._branches(model, T)
        return math.exp(jump), probability

    def _branches(self, model: BlackScholes, T: float) -> tuple[float, float]:
        """ln u and p, in forms that keep their digits when the step is short."""
        sigma, dt = real("volatility", model.volatility, above=0), T / self.steps
        growth, variance = (model.rate - model.dividend) * dt, sigma**2 * dt
        if variance > 1:
            raise ValueError(
                f"steps must be at least {math.ceil(sigma**2 * T):,} at this volatility and "
                "maturity: a longer step is nothing like the model"
            )
        jump = np.sqrt(variance)
        if self.kind == "matched":  # cosh(ln u) = 1 + excess
            excess = 2 * np.sinh(growth / 2) ** 2 + np.exp(growth) * np.expm1(variance) / 2
            jump = 2 * np.arcsinh(np.sqrt(excess / 2))
        probability = (np.expm1(growth) - np.expm1(-jump)) / (2 * np.sinh(jump))
        if self.kind == "crr" and not 0 <= probability <= 1:
            raise ValueError(
                f"with steps={self.steps:,} the probability of an up move is {probability:.3g}, "
                f"outside [0, 1]: use more than {_fewest_steps(model, T):,.0f} steps, or "
                'kind="matched"'
            )
        return float(jump), float(probability)

    def compute_price(self, option: Option, model: Model) -> Result:
        """Roll the payoff back through the tree, and through another to judge the error."""
        assert isinstance(model, BlackScholes)
        if np.size(model.spot) * self.steps**2 > MAX_STEPS**2:
            raise ValueError(f"spots x steps^2 must be at most {MAX_STEPS**2:.0e}: use fewer")
        value, T, fewer = self._values(option, model), float(option.maturity), self.steps // 4
        # The error's trend shows against a smaller tree or, where that would be unsound, a larger.
        sound = fewer > max(_fewest_steps(model, T), float(model.volatility) ** 2 * T, 16)
        other = replace(self, steps=fewer if sound else min(2 * self.steps, MAX_STEPS - 1))
        trend = abs(value - other._values(option, model)) / abs(1 - self.steps / other.steps)
        waiting: Real = 0.0
        if option.american:
            dt = T / self.steps
            waiting = cost_of_waiting(option.leg, model.spot, model.rate, model.dividend, dt)
        rounding = 1e-15 * self.steps * abs(value)
        error = 2 * trend + self._oscillation(option, model) + waiting + rounding
        return Result(value, error, resolution={"steps": self.steps})

    def _values(self, option: Option, model: BlackScholes) -> Array:
        from lib.trees.lattice import roll_back

        jump, p = self._branches(model, float(option.maturity))
        discount = float(np.exp(-model.rate * option.maturity / self.steps))
        # Floats end near e^709, so a tall tree is cut at e^650. All weight must lie far below that.
        reach = (np.abs(model.rate - model.dividend) + model.volatility**2) * option.maturity
        real("(|rate - dividend| + volatility^2) x maturity", reach, at_most=400)
        factors = np.exp(np.minimum(jump * np.arange(-self.steps, self.steps + 1), 650))
        weights = discount * p, discount * (1 - p)
        spots: Array = np.ravel(model.spot)
        payoffs = (np.asarray(option.payoff(spot * factors)) for spot in spots)
        values = [roll_back(payoff, *weights, option.american) for payoff in payoffs]
        return np.reshape(values, np.shape(model.spot))

    def _oscillation(self, option: Option, model: BlackScholes) -> Real:
        """How much of the error two trees can hide, by where the strikes fall between nodes."""
        T, r = float(option.maturity), model.rate
        gap, width = 2 * self._branches(model, T)[0], float(model.volatility) * math.sqrt(T)
        forward = model.spot * np.exp((r - model.dividend) * T)
        reached = np.outer(forward, np.exp([-8 * width, 8 * width]))
        total: Real = 0.0
        for strike, kink, jump in option.payoff.breaks(reached):
            d2 = np.log(np.divide(forward, strike)) / width - width / 2
            mass = gap * np.exp(-r * T - d2**2 / 2) / (width * math.sqrt(2 * math.pi))
            total = total + mass * (kink * strike * gap / 4 + jump)
        return total


def _fewest_steps(model: BlackScholes, T: float) -> float:
    """Below this, one step's growth outruns a CRR move."""
    return float(T * np.square((model.rate - model.dividend) / model.volatility))
