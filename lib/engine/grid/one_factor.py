"""Options on one asset: splitting a contract into parts that one backward induction can price."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from lib import pde
from lib._base.checks import Array, Real, varied
from lib.contracts import CashPut, Combination, Option, Payoff
from lib.contracts.exercise import never_early
from lib.engine.grid.domains import Boundary, Domain, Spread, boundaries, domains, spreads
from lib.engine.grid.greeks import by_differences
from lib.engine.grid.induction import roll_back
from lib.engine.grid.nodes import Resolution
from lib.engine.grid.periods import Period, periods_of
from lib.engine.grid.refinement import Differentiable, Discretisation, deviations, doubling
from lib.method import alters_value, further_events
from lib.models import Model
from lib.timeline import Exercise

MAX_INTERVALS = {2: 2**15, 4: 2**13}  # by order; the last solve then takes a few seconds
MAX_RISKLESS_DATES = 300  # in a row: each nests two more calls, of the 1,000 that Python allows
# Exercise dates cost less on one shared grid of order 2 than on a grid each of order 4: from so
# many dates on, and up to this ratio of the payoff's size to the tolerance.
_MANY_DATES, _SHARED_UP_TO = 32, 1e8


class Part(NamedTuple):
    """A term of the price: `sign` times what the `grids` give, for these `rows` of the spots."""

    grids: Discretisation
    tolerance: float
    sign: float = 1.0
    rows: Any = slice(None)


@dataclass(frozen=True)
class OneFactorGrids(Differentiable):
    """An option with no knock-in, at spots that lie close together. The size is the intervals."""

    option: Option
    domains: list[Domain]
    spots: Array
    strictness: float  # the payoff's size over the tolerance
    _todays: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def order(self) -> int:  # type: ignore[override]
        """Early exercise allows only 2."""
        shared = any(domain.period.exercise_dates for domain in self.domains)
        return 2 if self.option.american or shared else 4

    @cached_property
    def sizes(self) -> Sequence[int]:
        """The third usually suffices. With many dates the limit is lower, to bound the work."""
        work = sum(domain.weight ** (1 / self.order) for domain in self.domains)
        limit = max(int(MAX_INTERVALS[self.order] / work ** (1 / 3)), 256)
        # The error is about (constant / first)^order of the payoff's size, with constants measured
        # on BENCHOP's first problem. A multiple of 8 or 6 lets the steps double exactly too.
        multiple, constant = (8, 0.112) if self.order == 2 else (6, 0.42)
        first = multiple * round(constant * self.strictness ** (1 / self.order) / multiple)
        return doubling(min(max(first, 24), limit // 4), limit)

    @property
    def scales(self) -> tuple[float, float]:
        """One standard deviation of ln S, and the years that it takes."""
        return self.domains[-1].spread.total, self.domains[-1].period.stop

    def prices(self, size: int) -> Array:
        """Today's, at the spots."""
        return np.asarray(self._roll_back(size)[0](self.spots))

    def solve(self, size: int) -> Array:
        """The prices, and what rounding the exercise boundary to a node may cost them."""
        value, solutions = self._roll_back(size)
        prices, rounding = value(self.spots), np.zeros(self.spots.size)
        if self.option.american and size > self.sizes[1]:
            for domain, solution in zip(reversed(self.domains), solutions, strict=True):
                if solution:  # a path is exercised once, so the worst period counts
                    cost = _rest(domain) * _boundary_rounding(solution, self.spots, prices)
                    rounding = np.maximum(rounding, cost)
        return np.array([prices, rounding])

    def estimate(self, sizes: Sequence[int], results: list[Array]) -> tuple[Array, Array]:
        """Richardson's estimate, with the error that all three grids may share."""
        value, error = super().estimate(sizes, [prices for prices, _ in results])
        periods = (domain.period for domain in self.domains)
        if self.option.american and any(max(each.rate, each.dividend) < 0 for each in periods):
            # Two boundaries can meet and vanish, and leave no trace of their rounding. On the drawn
            # contracts of the benchmarks, five times the estimate covers that.
            error = error * (1 + 4 * max(map(_rest, self.domains)))
        return value, error + results[-1][1]

    def read(self, size: int, spots: Array) -> Array:
        """Rows of the price, delta and gamma at `spots`, which must lie among today's."""
        value, (*_, today) = self._roll_back(size)
        return (
            np.array(today.read(spots)) if today else by_differences(value, spots, self.scales[0])
        )

    def in_the_spot(self, size: int) -> Array:
        """Rows of today's prices, deltas and gammas. They are kept, since theta needs them too."""
        if size not in self._todays:
            self._todays[size] = self.read(size, self.spots)
        return self._todays[size]

    def theta(self, size: int) -> Array:
        """By the pricing equation."""
        return self.domains[0].period.theta(self.spots, *self.in_the_spot(size))

    def bumped(self, name: str, by: float) -> Self:
        """The same grids, with one coefficient shifted."""
        shifted = [replace(each, period=each.period.bumped(name, by)) for each in self.domains]
        return replace(self, domains=shifted)

    def _roll_back(self, size: int) -> tuple[Any, list[pde.Solution | None]]:
        return roll_back(self.option, self.domains, Resolution(size, self.sizes[0]))


def one_factor_misfit(option: Option, model: Model) -> str | None:
    """What the parts below cannot hold, though the method accepts each of its ingredients."""
    if any(event.date <= 0 for event in further_events(option, model)):
        return "an event that is dated today or earlier"
    if option.barrier and not option.barrier.knocks_out and alters_value(option, model):
        return "a knock-in barrier together with an event that changes the value"
    return None


def parts(
    option: Option, model: Model, size: float, tolerance: float, for_greeks: bool
) -> Iterator[Part]:
    """The parts whose sum is the price. A spot that none serves is knocked out, or exercised."""
    spots: Array = np.ravel(model.spot)
    whole = alters_value(option, model) or not option.payoff.legs
    terms = _without_knock_in(option)
    terms = terms if whole else [(sign, leg) for sign, term in terms for leg in _by_side(term)]
    tolerance /= len(terms)
    size = size * max(len(option.payoff.legs), 1) + (option.barrier.rebate if option.barrier else 0)
    for sign, term in terms:
        periods = periods_of(term, model, spots, tolerance / max(size, tolerance))
        _refuse_many_riskless_dates(periods)
        term = without_idle_exercise(term, (_rates_throughout(each, spots[0]) for each in periods))
        ends = boundaries(term, periods)
        if for_greeks and term.american:
            periods = _narrowing_to_today(periods)
        elif not (for_greeks or term.barrier) and size / tolerance <= _SHARED_UP_TO:
            periods = _alike_joined(periods)
        reach = deviations_for(periods, size, tolerance)
        power = _power(term.payoff, periods, spots, reach, size) if whole else 0.0
        paths = spreads(term, periods, spots, reach, power)
        for boundary in ends:
            for rows in _neighbours(term, spots, paths, boundary):
                laid_out = domains(term, periods, paths, spots[rows], boundary)
                grids = OneFactorGrids(term, laid_out, spots[rows], size / tolerance)
                yield Part(grids, tolerance, sign, rows)


def deviations_for(periods: list[Period], size: float, tolerance: float) -> float:
    """How many standard deviations the domains need. A negative rate magnifies what is cut off."""
    growth = sum(max(-each.rate, -each.dividend, 0) * each.length for each in periods)
    return deviations(size * math.exp(growth), tolerance)


def _neighbours(
    option: Option, spots: Array, paths: list[Spread], boundary: Boundary | None
) -> list[np.ndarray]:
    """The indices of the spots inside the `boundary`, in groups that one grid can serve."""
    inside = boundary.side * (spots - boundary.level) > 0 if boundary else True
    alive = np.flatnonzero(inside & ~option.knocked_out(spots))
    logs, diameter = np.log(spots[alive]), 2 * sum(spread.margin for spread in paths)
    groups = (logs - logs.min(initial=math.inf)) // diameter
    return [alive[groups == group] for group in sorted(set(groups.tolist()))]


def _narrowing_to_today(periods: list[Period]) -> list[Period]:
    """Cut off two short periods, each with a grid four times as narrow as the next.

    Beside the exercise boundary, a Greek errs in proportion to the spacing of today's grid.
    """
    first = periods[0]
    dates = [0.0, first.stop / 256, first.stop / 16]
    short = [replace(first, start=start, stop=stop, events=()) for start, stop in pairwise(dates)]
    return [*short, replace(first, start=dates[-1]), *periods[1:]]


def without_idle_exercise(option: Option, rates: Iterable[tuple[Real, Real]]) -> Option:
    """The European option, if exercise between dates never pays at any of these rates and yields.

    That is so if the holder would earn less interest than is forgone. The periods' events keep the
    exercise on dates, such as that just before a dividend.
    """
    if not option.american or option.barrier:
        return option
    idle = all(np.all(never_early(option.leg.side, *each)) for each in rates)
    return varied(option, exercise="european") if idle else option


def _rates_throughout(period: Period, spot: float) -> tuple[Real, Real]:
    """The rate and the yield, at enough times to show their range in a period that is smooth."""
    return period.coefficients(spot, np.linspace(0, period.length, 65) if period.varying else 0.0)[
        :2
    ]


def _without_knock_in(option: Option) -> list[tuple[float, Option]]:
    """A knock-in is the plain option less a knock-out, which pays the payoff less the rebate."""
    if not (barrier := option.barrier) or barrier.knocks_out:
        return [(1.0, option)]
    # This pays the rebate whatever the spot. A call of strike zero would miss a worthless asset.
    rebate = barrier.rebate and varied(CashPut(1.0, barrier.rebate), strike=math.inf)
    untouched = option.payoff - rebate if rebate else option.payoff
    out = replace(barrier, kind=barrier.kind[:-2] + "out", rebate=0.0)
    return [
        (1.0, varied(option, barrier=None)),
        (-1.0, varied(option, payoff=untouched, barrier=out)),
    ]


def _by_side(option: Option) -> list[Option]:
    """The legs above their strikes, and those below: in shares and in cash, each sum is bounded."""
    above, below = (tuple(t for t in option.payoff.legs if t[1].side == side) for side in (1, -1))
    if not (above and below):
        return [option]
    unpaid = option.barrier and replace(option.barrier, rebate=0.0)  # the rebate is paid once
    return [
        varied(option, payoff=Combination(above), barrier=unpaid),
        varied(option, payoff=Combination(below)),
    ]


def _power(payoff: Payoff, periods: list[Period], spots: Array, reach: float, size: float) -> float:
    """The power of S or of 1 / S as which the payoff grows, and one more for what events pay."""
    distance = 1 + reach * math.sqrt(sum(each.volatility**2 * each.length for each in periods))
    far = np.array([spots.min() / math.exp(distance), spots.max() * math.exp(distance)])
    return 1 + math.log(1 + np.abs(payoff(far)).max() / size) / distance


def _alike_joined(periods: list[Period]) -> list[Period]:
    """Join each long run of short, alike periods that only exercise parts, to share one grid."""

    def likeness(period: Period) -> tuple[float, ...] | None:
        short = period.length * _MANY_DATES <= periods[-1].stop and not (
            period.varying or period.riskless
        )
        if short and [*map(type, period.events)] == [Exercise]:
            return period.rate, period.dividend, period.volatility
        return None

    joined = []
    for coefficients, (*run,) in groupby(periods, likeness):
        if coefficients and len(run) >= _MANY_DATES:
            dates = [period.stop for period in run[:-1]]
            whole = replace(run[-1], start=run[0].start, exercise_dates=dates)
            drift = abs(whole.rate - whole.dividend) + whole.volatility**2 / 2
            if drift * math.sqrt(whole.length) <= whole.volatility:  # so the grid can stand still
                run = [whole]
        joined += run
    return joined


def _refuse_many_riskless_dates(periods: list[Period]) -> None:
    runs = [len([*run]) for riskless, run in groupby(periods, lambda p: p.riskless) if riskless]
    if max(runs, default=0) > MAX_RISKLESS_DATES:
        raise ValueError(
            f"give a small volatility in place of zero: at most {MAX_RISKLESS_DATES} dates in a "
            "row may have none"
        )


def _rest(domain: Domain) -> float:
    """Near 0 while the exercise boundary still moves, and 1 once it may be at rest.

    It is the period's length over the shortest time scale of the model.
    """
    period, spread, T = domain.period, domain.spread, domain.period.length
    if period.riskless:
        return 0.0
    sweep = (spread.drift * T / spread.deviation) ** 2
    return min(max(spread.deviation**2, sweep, abs(period.rate) * T, abs(period.dividend) * T), 1.0)


def _boundary_rounding(solution: pde.Solution, spots: Array, prices: Array) -> Real:
    """The most that it costs the `prices` at `spots` to round each exercise boundary to a node.

    That is the jump in gamma times (h / 2)^2 / 2. A moving boundary averages it away. One at rest
    can keep the same node through several doublings, and then the grids agree on a wrong price.
    """
    problem, x, tau = solution.problem, solution.grid.nodes, solution.times[-1]
    exercised, V, total = solution.exercised(), solution.prices(), 0.0
    gap = V - problem.frame.factor(x, tau) * problem.sample("obstacle", x, tau)
    for j in np.flatnonzero(exercised[1:] != exercised[:-1]):
        edge, way = (j, 1) if exercised[j] else (j + 1, -1)
        if 0 <= edge + 2 * way < x.size:
            cell = abs(x[edge + way] - x[edge])
            facing = way * (problem.frame.coordinate(spots, tau) - x[edge]) > -cell
            reached = facing * np.minimum(prices / V[edge], 1)  # the discounted chance, or more
            total += reached * abs(gap[edge + 2 * way] - 2 * gap[edge + way]) / 8
    return total
