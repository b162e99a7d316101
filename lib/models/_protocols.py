"""What each kind of method asks of a model, and the kinds of coefficient that it may meet."""

from typing import Protocol, runtime_checkable

from lib._base.checks import Array, Complex, Real
from lib.motions import Motion


@runtime_checkable
class Diffusion(Protocol):
    """For grids and paths: between events, dS = (r - q) S dt + sigma S dW."""

    def coefficients(self, spot: Real, t: Real) -> tuple[Real, Real, Real]:
        """The rate r, the yield q and the volatility sigma, at `t` years from today."""


@runtime_checkable
class Transform(Protocol):
    """For a Fourier method."""

    def characteristic(self, u: Complex, maturity: float) -> Complex:
        """E exp(iuX) for X = ln(S_T / F)."""


@runtime_checkable
class WithVega(Transform, Protocol):
    """For vega by a Fourier method."""

    def log_vega(self, u: Complex, maturity: float) -> Complex:
        """The derivative of the characteristic function's logarithm in today's volatility."""


@runtime_checkable
class Oscillating(Protocol):
    """A model whose characteristic function has peaks that samples of it would miss."""

    def envelope(self, u: Complex, maturity: float) -> Array:
        """A smooth bound on its modulus."""


@runtime_checkable
class Simulated(Protocol):
    """For paths, if the model is no `Diffusion` or has better steps of its own."""

    def motion(self, times: Array) -> Motion:
        """Its steps between `times`, which include the dates of its events."""


class VolatilitySurface:
    """A volatility that is a function of the spot or the time."""


class RateCurve:
    """A rate or a yield that is a function of the time."""


class RateSurface:
    """A rate or a yield that is a function of the spot."""
