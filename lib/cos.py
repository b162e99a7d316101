"""The Fourier-cosine method (Fang and Oosterlee 2008): prices from a characteristic function.

The density of X = ln(S_T / F), with F the forward price, is expanded on an interval (a, b) as
the sum of A_k cos(u_k (x - a)), where u_k = k pi / (b - a), and integrated against the payoff.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from lib._base.arrays import in_blocks
from lib._base.checks import (
    Array,
    Complex,
    ConvergenceError,
    Real,
    count,
    instance,
    real,
    store,
    varied,
)
from lib.contracts import Call, Leg, Option, Payoff, Put
from lib.method import Greeks, Method, Result, central_difference, shape_of
from lib.models import Model, Oscillating, Transform, WithVega

__all__ = ["COS", "density_coefficients", "expectation", "payoff_coefficients"]

MAX_TERMS = 2**20
MAX_WORK = 10**10  # terms times prices: some ten seconds
_FIRST_FILTERED = 2**11  # the terms of the shortest filtered series
_LAST_RESORT = 1e-5  # of the payoff's size: the error that is accepted where the default fails
_POINTS = 2**10  # at which a series is summed at once, so that their powers stay in the cache

# The ladders from which the interval (-reach, reach) and the number of terms are chosen.
_REACHES = 3 * 2.0 ** np.arange(-7, 10)
_COUNTS = np.unique(np.round(2 ** np.arange(0, 30.1, 1 / 4)))
# The cosine series of the blurred band of `_tail_masses`, whose even terms vanish.
_ODD = np.arange(1, 41, 2)
_BAND = 2 / (np.pi * _ODD) * (-1) ** (_ODD // 2) * np.exp(-((np.pi * _ODD / 16) ** 2) / 2)

Psi = Callable[[Complex], Complex]
Interval = tuple[float, float]


@dataclass(frozen=True)
class COS(Method):
    """European payoffs under any model with a characteristic function, many strikes at once.

    It chooses the `interval` for ln(S_T / F) and the number of `terms` to meet the absolute
    `tolerance`, by default 1e-9 of the strike (of the amount, for a cash digital). Either may be
    fixed instead: the error reported then bounds what that costs. Convergence is exponential if the
    density is smooth. If it is too sharp for 2^20 terms, the series is filtered, and the error is
    an estimate from shorter sums. The default then settles for up to 1e-5 of the strike, and a
    `tolerance` that is not met raises `ConvergenceError`. Under `Heston`, vega is for today's
    volatility, the root of `v0`; a `FourierModel` has every Greek but vega.

    >>> import lib
    >>> model = lib.Heston(100, 0.03, 0.0225, kappa=2, theta=0.0225, vol_of_variance=0.25, rho=-0.5)
    >>> round(lib.price(lib.Option(lib.Call(100), maturity=1.0), model, lib.COS()).value, 6)
    7.379832
    """

    tolerance: float | None = None
    terms: int | None = None
    interval: Interval | None = None
    models = (Transform,)
    features = ("zero strike",)
    arrays = ("spot", "strike", "rate", "dividend")

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            store(self, tolerance=real("tolerance", self.tolerance, above=0))
        if self.terms is not None:
            store(self, terms=count("terms", self.terms, at_most=MAX_TERMS))
        if self.interval is not None:
            store(self, interval=_ends(self.interval))

    def compute_price(self, option: Option, model: Model) -> Result:
        """Sum one series, which serves every strike."""
        T, legs = option.maturity, option.payoff.legs
        series, error = self._series(option, model)
        (a, b), A = series.interval, series.coefficients(_psi(model, T))
        value = _by_parity(option, model, A, (a, b), asset=1, cash=1)
        if not self.terms and option.never_negative:
            value = np.maximum(value, 0.0)  # a series cut by hand keeps its error, for study
        units, q = sum(abs(weight * leg.asset) for weight, leg in legs), model.rates(0.0, T)[1]
        assets = units * model.spot * np.exp(-q * T)
        rounding = 1e-15 * (1 / (b - a) + (b - a) * abs(A).sum())
        error = error + rounding * (_size(option, model) + assets + np.abs(value))
        return Result(value, error, resolution={"terms": series.terms})

    def compute_greeks(self, option: Option, model: Model) -> Greeks:
        """The price is linear in psi, so each Greek is the same sum over a derivative of psi."""
        S, T, (r, q) = model.spot, option.maturity, model.rates(0.0, option.maturity)
        psi, (series, _) = _psi(model, option.maturity), self._series(option, model, derivatives=2)

        def total(transform: Psi, asset: float = 0, cash: float = 0) -> Real:
            A = series.coefficients(transform)
            return _by_parity(option, model, A, series.interval, asset, cash)

        def in_maturity(u: Complex) -> Complex:
            return central_difference(lambda h: _psi(model, T * (1 + h))(u), 1e-5) / T

        value, slope = total(psi, asset=1, cash=1), total(lambda u: u * 1j * psi(u), asset=1)
        gamma = total(_for_gamma(psi)) / S**2
        theta = r * value - (r - q) * slope - total(in_maturity)
        vega = np.nan * value
        if isinstance(model, WithVega) and model.follows(WithVega):
            vega = total(lambda u: model.log_vega(u, float(T)) * psi(u))
        return Greeks(slope / S, gamma, theta, vega, T * (slope - value), -T * slope)

    def _series(self, option: Option, model: Model, derivatives: int = 0) -> tuple["_Series", Real]:
        """The series to sum, and its error: a plain one, if its bound meets the tolerance."""
        size = _size(option, model)
        interval, terms, error = self.plan(option, model, size, derivatives)
        limit = min(MAX_TERMS, MAX_WORK // math.prod(shape_of(option, model)))
        if terms <= limit:
            return _Series(interval, terms), error * size
        if self.terms or limit < 4 * _FIRST_FILTERED:
            raise ConvergenceError(
                f"ask for fewer prices at once: COS would need more terms than its limit of "
                f"{limit:,} a price"
            )
        return self._filtered(option, model, limit, derivatives)

    def _filtered(
        self, option: Option, model: Model, limit: int, derivatives: int
    ) -> tuple["_Series", Real]:
        """Double the terms of a filtered series until the price, or S^2 gamma, settles."""
        psi, size = _psi(model, option.maturity), _size(option, model)
        share, largest = self._share(size), float(np.max(size)) or 1.0
        interval, lost = self._interval(psi, share)
        probe = _for_gamma(psi) if derivatives else psi
        sums: list[Array] = []
        for doublings in range((limit // _FIRST_FILTERED).bit_length()):
            series = _Series(interval, _FIRST_FILTERED * 2**doublings, filtered=True)
            latest = _by_parity(option, model, series.coefficients(probe), interval, 0, 0)
            sums = [*sums[-2:], np.asarray(latest)]
            if len(sums) == 3:  # two of them may agree by chance
                change = np.ptp(sums, axis=0)
                worst = np.max(change / (largest + abs(sums[-1]) if derivatives else largest))
                if worst <= share:
                    break
        if worst > (_LAST_RESORT if self.tolerance is None else share):
            cure = f"ask for a tolerance of {2.2 * largest * worst:.1e} or more"
            if derivatives:  # the change in an unresolved gamma says nothing of what would do
                cure = "ask for a larger tolerance, or move the strike off the density's sharp peak"
            raise ConvergenceError(
                f"{cure}: COS would need more terms than its limit of {limit:,} a price"
            )
        return series, lost * size + change

    def plan(
        self, option: Option, model: Model, size: Real, derivatives: int = 0
    ) -> tuple[Interval, int, float]:
        """The interval, the terms of a plain series, and a bound on their error over `size`."""
        psi, share = _psi(model, option.maturity), self._share(size)
        (a, b), lost = self._interval(psi, share)
        if isinstance(model, Oscillating):  # a subclass keeps its parent's peaks, and may add more
            psi = partial(_larger, psi, partial(model.envelope, maturity=float(option.maturity)))
        jumps = not all(isinstance(leg, Call | Put) for _, leg in option.payoff.legs)
        dropped = _series_tails(psi, b - a, jumps, derivatives)
        terms = self.terms or int(_COUNTS[np.count_nonzero(dropped[:-1] > share)])
        return (a, b), terms, lost + dropped[terms >= _COUNTS][-1]

    def _share(self, size: Real) -> float:
        """The interval's half of the tolerance, or the terms', over the payoff's size."""
        size = float(np.max(size)) or 1.0
        share = (1e-9 if self.tolerance is None else self.tolerance / size) / 2
        if share < 5e-13:
            raise ValueError(f"tolerance must be over {1e-12 * size:.1e}, to stay above rounding")
        return share

    def _interval(self, psi: Psi, share: float) -> tuple[Interval, float]:
        """The interval, and a bound on the probability that it leaves out."""
        outside = _tail_masses(psi)
        if not self.interval and outside[-1] > share:
            raise ConvergenceError(
                "check the model's parameters, or ask for a larger tolerance: COS cannot confine "
                f"the log return to within {_REACHES[-1]:g} of zero"
            )
        reach = float(_REACHES[(outside <= share).argmax()])
        a, b = self.interval or (-reach, reach)
        return (a, b), outside[min(-a, b) >= _REACHES].min(initial=1.0)


class _Series(NamedTuple):
    """Where the series is cut, and whether its last terms are faded out.

    A sharp cut spreads the error of a singularity in the density over every strike. A smooth one
    keeps it near the singularity, and so converges fast elsewhere.
    """

    interval: Interval
    terms: int
    filtered: bool = False

    def coefficients(self, psi: Psi) -> Array:
        A = density_coefficients(psi, self.interval, self.terms)
        if self.filtered:  # by a factor that is flat at 1, and falls to rounding, e^-36, at the end
            A *= np.exp(-36 * (np.arange(self.terms) / self.terms) ** 8)
        return A


def _psi(model: Model, maturity: Real) -> Psi:
    return partial(cast(Transform, model).characteristic, maturity=float(maturity))


def _for_gamma(psi: Psi) -> Psi:
    """What takes the place of psi in the sum for S^2 gamma."""
    return lambda u: -u * (u + 1j) * psi(u)


def _larger(psi: Psi, envelope: Psi, u: Complex) -> Array:
    return np.maximum(np.abs(psi(u)), envelope(u))


def density_coefficients(psi: Psi, interval: Interval, terms: int) -> Array:
    """A_0 to A_(terms - 1), from the characteristic function. A_0 comes halved.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.0, volatility=0.2)
    >>> A = lib.cos.density_coefficients(lambda u: model.characteristic(u, 1.0), (-2, 2), 64)
    >>> A[:3].round(3).tolist()
    [0.25, 0.008, -0.476]
    """
    a, b = _ends(interval)
    u = np.pi / (b - a) * np.arange(count("terms", terms, at_most=MAX_TERMS))
    A = 2 / (b - a) * (_finite(psi, u) * np.exp(-1j * u * a)).real
    A[0] /= 2
    return A


def expectation(payoff: Payoff, forward: Real, A: Array, interval: Interval) -> Real:
    """The integral of payoff(forward e^x) times the series with coefficients `A`, undiscounted.

    A call is integrated as it stands, and so multiplies any error in the series by up to e^b.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.0, volatility=0.2)
    >>> A = lib.cos.density_coefficients(lambda u: model.characteristic(u, 1.0), (-2, 2), 64)
    >>> round(float(lib.cos.expectation(lib.Put(100), 100, A, (-2, 2))), 6)
    7.965567
    """
    instance("payoff", payoff, Payoff, "lib.Call(100)")
    if not payoff.legs:
        raise ValueError("payoff must be made of calls, puts and digitals, whose integrals we know")
    for _, leg in payoff.legs:
        real("strike", leg.strike, at_least=0, array=True)
    forward = real("forward", forward, above=0, array=True)
    A, interval = np.ravel(real("A", A, array=True)), _ends(interval)
    return sum(
        w * _integral(leg, leg.side, forward, A, interval, _polynomial) for w, leg in payoff.legs
    )


def payoff_coefficients(leg: Leg, forward: float, interval: Interval, terms: int) -> Array:
    """The integral of the payoff against each cosine, along a last axis.

    Their product with `A` is the `expectation`, so a search that varies only the model keeps them.
    """
    k, column = np.arange(terms), varied(leg, strike=np.expand_dims(leg.strike, -1))

    def apart(weights: Complex, w: Complex | int) -> Real:
        return np.real(weights * w**k)

    return np.asarray(_integral(column, leg.side, forward, np.ones(terms), interval, apart))


def _integral(
    leg: Leg,
    side: int,
    forward: Real,
    A: Array,
    interval: Interval,
    total: Callable[[Complex, Complex | int], Real],
) -> Real:
    """The series times (asset x forward e^x + cash), integrated on one side of the strike.

    Each term is Re weights[k] w^k, with w = exp(i u_1 (x - a)), and `total` combines the terms.
    """
    a, b = interval
    k = np.arange(len(A))
    u = k * np.pi / (b - a)
    # The weights of w^k in the antiderivatives of the series, and of e^x times it.
    plain, grown = np.append(0, A[1:] / (1j * u[1:])), A / (1 + 1j * u)
    # A call or a put has cash = -asset x strike, so one polynomial serves both its parts.
    weights = grown - plain if isinstance(leg, Call | Put) else grown if leg.asset else plain
    constant = total(A * (k == 0), 1)  # whose antiderivative is linear

    def antiderivative(x: Real, w: Complex | int) -> Real:
        scale = leg.asset * forward * np.exp(x) if leg.asset else leg.cash
        return leg.cash * constant * (x - a) + scale * total(weights, w)

    kink = np.minimum(np.maximum(np.log(leg.strike / forward), a), b)
    end = antiderivative(b if side > 0 else a, -side)
    return side * (end - antiderivative(kink, np.exp(1j * np.pi / (b - a) * (kink - a))))


def _by_parity(
    option: Option, model: Model, A: Array, interval: Interval, asset: float, cash: float
) -> Real:
    """The discounted integral, taken only below each strike, where the payoff is bounded.

    `asset` and `cash` are the exact integrals of e^x and of 1 against what the series stands for.
    """
    r, q = model.rates(0.0, option.maturity)
    forward = model.spot * np.exp((r - q) * option.maturity)
    total: Real = 0.0
    for weight, leg in option.payoff.legs:
        below = _integral(leg, -1, forward, A, interval, _polynomial)
        whole = leg.asset * forward * asset + leg.cash * cash
        total = total + weight * (whole - below if leg.side > 0 else below)
    return np.exp(-r * option.maturity) * total


def _polynomial(weights: Complex, w: Complex | int) -> Real:
    """Re sum_k weights[k] w^k, by Horner's rule in w^m. One matrix product does the rest."""
    if isinstance(w, int):  # 1 or -1, at an end of the interval
        return weights.real[::2].sum() + w * weights.real[1::2].sum()
    m = math.isqrt(len(weights))
    groups = np.append(weights, np.zeros(-len(weights) % m)).reshape(-1, m)

    def at(points: Complex) -> Array:
        powers = np.empty((m + 1, points.size), np.complex128)
        powers[0] = 1
        for n in range(m):
            np.multiply(powers[n], points, out=powers[n + 1])
        *inners, total = groups @ powers[:m]
        for inner in reversed(inners):
            total *= powers[m]
            total += inner
        return total.real

    return np.reshape(in_blocks(at, np.ravel(w), block=_POINTS), np.shape(w))


def _tail_masses(psi: Psi) -> Array:
    """For each L of `_REACHES`, a bound on the probability that |X| exceeds it.

    The band L < |x| < 3L, repeated every 4L and blurred by a normal of deviation L / 8, has a
    short cosine series, so its mass follows from psi. The bands of the ladder overlap, and the
    blur leaves each at least half its height. Unlike cumulants, this sees rare, distant jumps.
    """
    bands = 0.5 - _finite(psi, np.pi / 2 * _ODD / _REACHES[:, None]).real @ _BAND
    return 2 * abs(bands[::-1]).cumsum()[::-1]


def _series_tails(psi: Psi, length: float, jumps: bool, derivatives: int) -> Array:
    """For each number of terms in `_COUNTS`, a bound on the sum of the terms that follow.

    A unit payoff's coefficients are below 2 / u^2, and 1 / u more if it jumps. |psi| is sampled
    four times an octave, so the bound holds unless it has narrow peaks between the samples.
    """
    u = np.pi / length * _COUNTS[::-1]
    envelope = np.maximum.accumulate(np.abs(_finite(psi, u)))
    step = 2 / np.pi * np.append(u[0], u[:-1] - u[1:])
    return (step * envelope * (2 / u + jumps) / u * (1 + u) ** derivatives).cumsum()[::-1]


def _size(option: Option, model: Model) -> Real:
    """The most that the legs can pay below their strikes, discounted."""
    legs = option.payoff.legs
    size = sum(abs(w) * leg.size for w, leg in legs)
    return np.exp(-model.rates(0.0, option.maturity)[0] * option.maturity) * size


def _finite(psi: Psi, u: Complex) -> Complex:
    values = psi(u)
    if np.shape(values) != u.shape or not np.isfinite(values).all():
        raise ValueError(f"psi must give one finite value for each u, here up to {u.max():.1e}")
    return values


def _ends(interval: Any) -> Interval:
    if not isinstance(interval, tuple | list | np.ndarray) or len(interval) != 2:
        raise ValueError(f"interval must be a pair (a, b), got {interval!r:.60}")
    a = real("the interval's start", interval[0])
    return a, real("the interval's end", interval[1], above=a)
