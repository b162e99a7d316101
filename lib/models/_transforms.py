"""Models that are known by their characteristic functions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expm1, log1p

from lib._base.checks import Array, Complex, Real, real, store, tried, varied
from lib._base.units import decimal
from lib.models._base import Model, checked_volatility
from lib.motions import Jumping, Lognormal, Motion, SquareRoot


@dataclass(frozen=True)
class Heston(Model):
    """The variance v is random: dv = kappa (theta - v) dt + vol_of_variance sqrt(v) dW.

    It starts at `v0`, and `rho` is the correlation of its noise with the asset's (Heston 1993).
    `v0` and `theta` are variances: 0.04 for a volatility of 20%. The Feller condition may fail.

    >>> import lib
    >>> model = lib.Heston(100, 0.03, 0.0225, kappa=2, theta=0.0225, vol_of_variance=0.25, rho=-0.5)
    >>> round(lib.price(lib.Option(lib.Call(100), maturity=1.0), model).value, 6)
    7.379832
    """

    spot: Real
    rate: Real
    v0: float
    kappa: float
    theta: float
    vol_of_variance: float
    rho: float
    dividend: Real = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("v0", "theta", "vol_of_variance"):
            store(self, **{name: real(name, getattr(self, name), at_least=0)})
            decimal(name, getattr(self, name), 10 if name == "vol_of_variance" else 4)
        store(self, kappa=real("kappa", self.kappa, above=0))
        store(self, rho=real("rho", self.rho, at_least=-1, at_most=1))

    def characteristic(self, u: Complex, maturity: Real) -> Complex:
        """That of ln(S_T / F), in a form whose logarithm never crosses its branch cut."""
        level, weight = self._exponents(u, maturity)
        return np.exp(level + self.v0 * weight)

    def log_vega(self, u: Complex, maturity: float) -> Complex:
        """The derivative of its logarithm in today's volatility."""
        return 2 * self.v0**0.5 * self._exponents(u, maturity)[1]

    def _exponents(self, u: Complex, maturity: Real) -> tuple[Complex, Complex]:
        """The characteristic function's logarithm is linear in v0: its constant and its slope."""
        xi = max(self.vol_of_variance, 1e-50)  # nothing below cancels as xi goes to zero
        kappa, rho = self.kappa, self.rho
        alpha, beta = u * (u + 1j), kappa - 1j * rho * xi * u
        # d^2 = beta^2 + xi^2 alpha, expanded by hand, as its terms in u^2 cancel at rho = 1 or -1.
        square = kappa**2 + u * (1j * xi * (xi - 2 * kappa * rho) + xi**2 * (1 - rho**2) * u)
        d = np.sqrt(square) + 1e-150  # h has a limit at zero
        h = -expm1(-d * maturity) / d
        limit = -alpha / (beta + d + (alpha == 0))  # of the factor of v0, at long maturities
        y = xi**2 / 2 * limit * h
        level = kappa * self.theta * (limit * maturity - 2 / xi**2 * log1p(y))
        return level, -alpha * h / (2 + 2 * y)

    def motion(self, times: Array) -> Motion:
        """Andersen's quadratic-exponential steps."""
        dt = np.diff(times)
        growth = (self.rate - self.dividend) * dt[:, None]
        return SquareRoot(
            dt, growth, self.v0, self.kappa, self.theta, self.vol_of_variance, self.rho
        )


@dataclass(frozen=True)
class Merton(Model):
    """Black-Scholes with jumps, `jump_intensity` of them a year on average (Merton 1976).

    Each adds to ln S a normal amount with mean `log_jump_mean` and deviation `log_jump_std`.

    >>> import lib
    >>> model = lib.Merton(50, 0.02, 0.15, 0.005, log_jump_mean=-0.6, log_jump_std=0.1)
    >>> round(lib.price(lib.Option(lib.Put(52), maturity=0.05), model).value, 6)
    2.057144
    """

    spot: Real
    rate: Real
    volatility: float
    jump_intensity: float
    log_jump_mean: float
    log_jump_std: float
    dividend: Real = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        store(
            self,
            volatility=checked_volatility("volatility", real("volatility", self.volatility)),
            jump_intensity=real("jump_intensity", self.jump_intensity, at_least=0),
            log_jump_mean=real("log_jump_mean", self.log_jump_mean),
            log_jump_std=real("log_jump_std", self.log_jump_std, at_least=0),
        )
        for name in ("log_jump_mean", "log_jump_std"):
            decimal(name, getattr(self, name), 1.5)  # a fall of 78%, or a rise of 350%
            real(name, getattr(self, name), above=-10, below=10)

    def characteristic(self, u: Complex, maturity: Real) -> Complex:
        """That of ln(S_T / F): the diffusion, the jumps, and a drift that offsets their mean."""
        mean, variance = self.log_jump_mean, self.log_jump_std**2
        jumps = expm1(1j * u * mean - variance * u**2 / 2) - 1j * u * expm1(mean + variance / 2)
        diffusion = -(self.volatility**2) * u * (u + 1j) / 2
        return np.exp(maturity * (diffusion + self.jump_intensity * jumps))

    def log_vega(self, u: Complex, maturity: float) -> Complex:
        """The derivative of its logarithm in today's volatility."""
        return -self.volatility * maturity * u * (u + 1j)

    def envelope(self, u: Complex, maturity: float) -> Array:
        """A smooth bound on its modulus, which has a peak wherever the jumps are in phase."""
        return np.abs(varied(self, log_jump_mean=0).characteristic(u, maturity))

    def motion(self, times: Array) -> Motion:
        """Exact steps."""
        diffusion = Lognormal.of(times, self.rate - self.dividend, self.volatility)
        expected = self.jump_intensity * np.diff(times)
        return Jumping(diffusion, expected, self.log_jump_mean, self.log_jump_std)


@dataclass(frozen=True)
class FourierModel(Model):
    """Your own model: `psi(u, maturity)` is the characteristic function of the log return.

    It takes an array of complex u, and must hold for real u and at u = -i. Any drift in it is
    replaced by the one that makes the mean of S_T the forward price. The error that `COS` reports
    assumes that `|psi|` has no narrow peaks far out, as it has if the law is nearly a lattice.

    >>> import lib
    >>> def gamma_clock(u, T):  # the variance gamma model
    ...     return (1 + 0.028j * u + 0.00144 * u**2) ** (-5 * T)
    >>> model = lib.FourierModel(spot=100, rate=0.1, psi=gamma_clock)
    >>> round(lib.price(lib.Option(lib.Call(90), maturity=1.0), model).value, 6)
    19.099355
    """

    spot: Real
    rate: Real
    psi: Callable[[Complex, float], Complex]
    dividend: Real = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        tried("psi", self.psi, "lambda u, T: np.exp(-0.02 * T * u**2)", np.array([0j, 1]), 1.0)

    def characteristic(self, u: Complex, maturity: float) -> Complex:
        """That of ln(S_T / F): `psi`, with its drift replaced."""
        one, growth = np.broadcast_to(self.psi(np.array([0, -1j]), maturity), 2)
        if not (abs(one - 1) < 1e-12 and abs(growth.imag) < 1e-12 * growth.real < np.inf):
            raise ValueError(
                "psi must be 1 at u = 0, and real, positive and finite at u = -i, where it is "
                f"the asset's mean growth; got {one:.6g} and {growth:.6g}"
            )
        return self.psi(u + 0j, maturity) * np.exp(-1j * u * np.log(growth.real))
