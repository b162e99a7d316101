"""When to exercise: a rule fitted backwards on one set of paths, and followed on another."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations_with_replacement
from operator import mul

import numpy as np

from lib._base.checks import Array, Real, Rows, varied
from lib.contracts import Basket, Maximum, Option
from lib.contracts.exercise import cost_of_waiting
from lib.engine.paths.paths import Paths, Period, dropped, settled_on
from lib.formulas.plain import european_price
from lib.models import BlackScholes, Model
from lib.timeline import Dividend, Exercise, PathState

MAX_STORED = 25 * 10**6  # numbers in the paths that fit a rule, where they must be kept
MAX_TERMS = 60  # beyond which products of different variables get a lower degree


def waiting(option: Option, model: Model, paths: Paths, dt: float) -> float:
    """About the most interest or dividend that an American holder loses in half of `dt`."""
    if not option.american:
        return 0.0
    if not option.underlying:
        r, q = paths.rates
        return float(np.max(cost_of_waiting(option.leg, model.spot, r, q, dt)))
    yields = model.rate - paths.motion.growth.sum(axis=0) / option.maturity
    yearly = abs(model.rate * option.leg.strike) + abs(yields).max() * paths.stake(option)
    return float(yearly) * dt / 2


def is_concave(option: Option) -> bool:
    """A call on the minimum, or a put on the maximum, is best exercised as two assets cross."""
    extreme = option.american and option.underlying and not isinstance(option.underlying, Basket)
    return bool(extreme) and isinstance(option.underlying, Maximum) != (option.leg.side > 0)


class Polynomial:
    """A least-squares fit in several variables, which are the rows of `x`."""

    def __init__(self, x: Array, y: Array, terms: list[tuple[int, ...]]) -> None:
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        self.terms, self.middle = terms, (low + high) / 2
        self.radius = np.where(high > low, (high - low) / 2, 1.0)
        self.coefficients = np.linalg.lstsq(np.transpose(list(self.basis(x))), y, rcond=None)[0]

    def basis(self, x: Array) -> Iterator[Array]:
        """Each term: a product of some of the variables, once those are scaled to [-1, 1]."""
        x, one = (x - self.middle) / self.radius, np.ones(x.shape[1])
        return (reduce(mul, (x[k] for k in term), one) for term in self.terms)

    def __call__(self, x: Array) -> Real:
        return sum(map(mul, self.coefficients, self.basis(x)))


Rule = dict[int, Polynomial]  # for each move that ends in a choice, the gain expected from waiting


def _terms(variables: int, degree: int) -> list[tuple[int, ...]]:
    """All products of the first two variables up to `degree`, and as many others as is cheap."""
    mixed = max(d for d in range(degree + 1) if d < 2 or math.comb(variables + d, d) <= MAX_TERMS)
    pools = (range(variables if d <= mixed else 2) for d in range(degree + 1))
    return [term for d, pool in enumerate(pools) for term in combinations_with_replacement(pool, d)]


class Stopping:
    """When to exercise. A state holds the assets' prices, and below them any other factor."""

    def __init__(self, option: Option, model: Model, paths: Paths) -> None:
        self.option, self.model, self.paths, self.assets = option, model, paths, len(paths.spots)
        self.start = np.vstack([paths.spots, paths.motion.start[self.assets :]])
        self.moves: list[tuple[Period, bool]] = []  # and whether the holder may exercise after each
        hurry = waiting(option, model, paths, 1.0) > 0 or is_concave(option)  # or wait for a date
        for first, last, events in paths.periods:
            for n in range(first + 1, last + 1):
                self.moves.append((Period(n - 1, n), hurry or (option.american and n == last)))
            chance = last > 0 and any(isinstance(event, Exercise) for event in events)
            if any(isinstance(event, Dividend) for event in events):
                self.moves.append((Period(last, last, events), chance))
            elif chance:
                self.moves[-1] = self.moves[-1][0], True

    def moved(self, state: Array, period: Period, generator: np.random.Generator) -> Array:
        """The state after a step, or after a date's events."""
        motion, prices = self.paths.motion, PathState(state[: self.assets])
        Z = generator.standard_normal((period.last - period.first, motion.draws, state.shape[1]))
        returns = np.log(np.fmax(prices.spot / self.paths.spots, 1e-300))
        path = motion.path(np.vstack([returns, state[self.assets :]]), Z, period.first)
        self.paths.move(path, prices)
        return np.vstack([dropped(period.events, prices.spot), path[-1, self.assets : len(state)]])

    def backwards(self, paths: int, generator: np.random.Generator) -> Iterator[Array]:
        """The states after each move, from the last to the first. They must all be kept."""
        numbers = self.start.size * len(self.moves) + MAX_TERMS  # for one path
        states = [np.repeat(self.start, min(paths, MAX_STORED // numbers), axis=1)]
        for period, _ in self.moves:
            states.append(self.moved(states[-1], period, generator))
        return reversed(states[1:])

    def gains(self, n: int, state: Array) -> tuple[Rows, Array]:
        """The paths where exercise at time number `n` pays, and how much in today's money."""
        paid = np.asarray(self.option.payoff(settled_on(self.option, state[: self.assets])))
        return np.flatnonzero(paid > 0), self.paths.discounts[n] * paid[paid > 0]

    def variables(self, state: Array) -> Array:
        """What the value of waiting is fitted to, with the most telling variables first."""
        underlying = self.option.underlying
        if isinstance(underlying, Basket):
            return np.vstack([underlying(state), state])
        if underlying:  # the winner and the runner-up
            ranked = np.sort(state, axis=0)
            leaders = ranked[:-3:-1] if isinstance(underlying, Maximum) else ranked[:2]
            return np.vstack([leaders, state])
        return np.vstack([state[:1], np.sqrt(state[1:])])  # a variance has too long a tail to fit

    def final_gains(self, state: Array) -> Array:
        """What each path gains at maturity."""
        gained = np.zeros(state.shape[1])
        np.put(gained, *self.gains(len(self.paths.times) - 1, state))
        return gained

    def choices(self, states: Iterator[Array]) -> Iterator[tuple[int, Rows, Array, Array]]:
        """Going back from maturity: each move that ends in a choice, its `gains` and variables."""
        for k, state in zip(reversed(range(len(self.moves) - 1)), states, strict=True):
            period, choice = self.moves[k]
            if choice:
                where, gain = self.gains(period.last, state)
                yield k, where, gain, self.variables(state[:, where])

    def fit(self, paths: int, degree: int, generator: np.random.Generator) -> Rule:
        """The rule that least squares finds on so many paths."""
        states, rule = self.backwards(paths, generator), {}
        terms = _terms(len(self.variables(self.start)), degree)
        later = self.final_gains(next(states))  # what each path goes on to gain
        for k, where, gain, x in self.choices(states):
            if where.size > 4 * len(terms):  # with fewer, the rule is to hold
                rule[k] = Polynomial(x, later[where], terms)
                stop = gain > rule[k](x)
                later[where[stop]] = gain[stop]
        return rule

    def follow(self, rule: Rule, paths: int, generator: np.random.Generator) -> Array:
        """What the rule gains on each of a fresh set of paths."""
        state, alive, gained = np.repeat(self.start, paths, 1), np.arange(paths), np.zeros(paths)
        for k, (period, _) in enumerate(self.moves):
            state = self.moved(state, period, generator)
            if k in rule:
                where, gain = self.gains(period.last, state)
                stop = gain > rule[k](self.variables(state[:, where]))
                gained[alive[where[stop]]] = gain[stop]
                state, alive = np.delete(state, where[stop], axis=1), np.delete(alive, where[stop])
        gained[alive] = self.final_gains(state)
        return gained

    def shortfall(self, rule: Rule, paths: int, generator: np.random.Generator) -> float:
        """About what the rule loses to the best one, judged on further paths.

        A rival is fitted to those very paths, piece by piece. It is nearly the best rule.
        """
        states, terms = self.backwards(paths, generator), _terms(len(self.variables(self.start)), 2)
        ours = self.final_gains(next(states))
        rival, seldom = ours.copy(), ours.copy()  # the last skips every other date
        for k, where, gain, x in self.choices(states):
            if k in rule and where.size:
                stop = gain > rule[k](x)
                ours[where[stop]] = gain[stop]
                if k % 2:
                    seldom[where[stop]] = gain[stop]
                stop = gain > _fitted_in_pieces(x, rival[where], terms)
                rival[where[stop]] = gain[stop]
        lost = max(float(np.mean(rival - ours)), 0.0)
        if is_concave(self.option):  # to miss the crossings between dates costs less than that
            lost += max(float(np.mean(ours - seldom)), 0.0)
        return lost


def _fitted_in_pieces(x: Array, y: Array, terms: list[tuple[int, ...]]) -> Array:
    """Least squares on up to eight ranges of the first variable, with 100 paths a term in each.

    A fit that includes a path foresees its outcome, and gains by it about as much as a fit that
    leaves the path out loses by noise. So each path counts by half in its own fitted value.
    """
    fitted, pieces = np.empty(y.size), min(max(y.size // (100 * len(terms)), 1), 8)
    for rows in np.array_split(np.argsort(x[0]), pieces):
        fit = Polynomial(x[:, rows], y[rows], terms)
        basis = np.array(list(fit.basis(x[:, rows])))
        leverage = np.sum(basis * (np.linalg.pinv(basis @ basis.T) @ basis), axis=0)
        whole = fit.coefficients @ basis
        fitted[rows] = whole - leverage / (2 - leverage) * (y[rows] - whole)
    return fitted


class PutPremium(Stopping):
    """A put under Black-Scholes, with the European put as a control (Rasmussen 2005)."""

    model: BlackScholes

    def backwards(self, paths: int, generator: np.random.Generator) -> Iterator[Array]:
        """Drawn in that order, by the Brownian bridge from today, so that none need be kept."""
        times = self.paths.times[1:]
        so_far = self.model.during(0.0, times)
        V = so_far.volatility**2 * times  # the variance of ln S
        drift = (so_far.rate - so_far.dividend) * times - V / 2
        noise = np.sqrt(V[-1]) * generator.standard_normal((1, paths))
        for n in reversed(range(len(times))):
            yield self.start * np.exp(drift[n] + noise)
            shrink = V[n - 1] / V[n] if n and V[n] else 0.0
            spread = np.sqrt(shrink * max(V[n] - V[n - 1], 0))
            noise = shrink * noise + spread * generator.standard_normal(paths)

    def gains(self, n: int, state: Array) -> tuple[Rows, Array]:
        """The paths where exercise beats the European put, and by how much in today's money."""
        paying, paid = super().gains(n, state)
        t, T = self.paths.times[n], self.paths.times[-1]
        if t == T or not paying.size:
            return paying[:0], paid[:0]
        rest = self.model.during(t, T)
        there = varied(rest, spot=state[0, paying], volatility=max(rest.volatility, 1e-50))
        gain = paid - self.paths.discounts[n] * european_price(self.option.leg, T - t, there)
        return paying[gain > 0], gain[gain > 0]

    def variables(self, state: Array) -> Array:
        """The logarithm of the price."""
        return np.log(np.maximum(state, 1e-300))
