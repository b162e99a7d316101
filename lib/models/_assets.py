"""Several assets at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lib._base.checks import Array, Real, real, same_order, store
from lib.contracts import Basket, Underlying
from lib.models._base import Model, checked_rate, checked_volatility
from lib.motions import Lognormal, Motion


@dataclass(frozen=True)
class CorrelatedAssets(Model):
    """Several assets, each as in `BlackScholes`, for an option with an `underlying`.

    `spots`, `volatilities` and `dividends` (the yields) become arrays with one entry an asset.
    `correlation` is that of the Brownian motions: a matrix, or one number for every pair.

    >>> import lib
    >>> pair = lib.CorrelatedAssets([100, 90], 0.03, volatilities=[0.15, 0.2], correlation=0.5)
    >>> exchange = lib.Option(lib.Call(0), maturity=1.0, underlying=lib.Basket([1, -1]))
    >>> round(lib.price(exchange, pair).value, 1)
    13.0
    """

    spots: Array
    rate: Real
    volatilities: Array
    correlation: Array
    dividends: Array = 0.0  # type: ignore[assignment]  # one number is repeated for every asset

    def __post_init__(self) -> None:
        same_order(vars(self).items())
        store(self, spots=real("spots", self.spots, above=0, array=True))
        if np.ndim(self.spots) != 1 or len(self.spots) < 2:
            raise ValueError("spots must list two assets or more, like [100, 90]")
        assets = len(self.spots)
        for name, check in (("volatilities", checked_volatility), ("dividends", checked_rate)):
            values = check(name, getattr(self, name))
            if np.shape(values) not in ((), (assets,)):
                raise ValueError(f"{name} must have one entry for each of the {assets} spots")
            store(self, **{name: np.broadcast_to(values, assets)})
        store(self, rate=checked_rate("rate", self.rate))
        store(self, correlation=_correlation_matrix(self.correlation, assets))

    def motion(self, times: Array) -> Motion:
        """Exact steps."""
        return Lognormal.of(times, self.rate - self.dividends, self.volatilities, self.correlation)

    def inputs(self) -> dict[str, Any]:
        """Only the rate: the other arrays run over the assets."""
        return {"rate": self.rate}

    def sources_of_risk(self, maturity: Real) -> tuple[Real, ...]:
        """The largest volatility."""
        return (self.volatilities.max(),)

    def _check_underlying(self, underlying: Underlying | None) -> None:
        if not underlying:
            raise ValueError(
                "give the option an underlying, such as lib.Basket([1, -1]) or lib.Maximum(): "
                "the model has several assets"
            )
        if isinstance(underlying, Basket):
            if len(underlying.weights) != (assets := len(self.spots)):
                raise ValueError(f"weights must have one entry for each of the {assets} spots")
            same_order([*vars(self).items(), ("weights", underlying.labelled)])


def _correlation_matrix(given: Real, assets: int) -> Array:
    """The checked matrix, cleared of the rounding that an estimate from data carries."""
    matrix, rounding = np.asarray(real("correlation", given, array=True)), 1e-12
    if matrix.ndim == 0:
        matrix = np.where(np.eye(assets), 1.0, matrix)
    if matrix.shape != (assets, assets):
        raise ValueError(
            f"correlation must be one number or a {assets} by {assets} matrix, got {matrix.shape}"
        )
    if abs(np.diag(matrix) - 1).max() > rounding:
        raise ValueError("correlation must have ones on its diagonal: is it a covariance matrix?")
    real("correlation", matrix, at_least=-1 - rounding, at_most=1 + rounding, array=True)
    if abs(matrix - matrix.T).max() > rounding:
        raise ValueError("correlation must be symmetric: entry (i, j) must equal entry (j, i)")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -rounding * assets:
        raise ValueError(
            f"correlation must be positive semidefinite, but has the eigenvalue {lowest:.3g}: some "
            "basket would have a negative variance. Move the correlations towards zero"
        )
    matrix = np.where(np.eye(assets), 1.0, np.clip((matrix + matrix.T) / 2, -1, 1))
    matrix.flags.writeable = False
    return matrix
