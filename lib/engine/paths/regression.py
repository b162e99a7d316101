"""Early exercise by regression Monte Carlo (Longstaff and Schwartz 2001)."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lib._base.checks import Array, ConvergenceError, Real, count, random_seed, real, store, varied
from lib.contracts import Option, Put
from lib.cos import COS
from lib.engine.paths.estimate import MonteCarlo
from lib.engine.paths.paths import Paths, one_by_one, settled_on
from lib.engine.paths.stopping import PutPremium, Rule, Stopping, is_concave, waiting
from lib.formulas import Formula
from lib.method import Method, Result, array_inputs, check_inputs, further_events
from lib.models import BlackScholes, Model
from lib.motions import Lognormal
from lib.timeline import Change, Dividend

__all__ = ["LongstaffSchwartz"]

MAX_WORK = 10**9  # spots x paths x dates x factors
MAX_FOLLOWED = 5 * 10**6  # numbers in the state of the fresh paths that follow it at one time
FEW = 30  # paths that gain something, below which their spread says little of the error


@dataclass(frozen=True)
class LongstaffSchwartz(Method):
    """A Bermudan or American call or put, under any model that `MonteCarlo` takes.

    American exercise is today, on either side of a dividend, and at least every maturity / `dates`.
    Steps with a bias are no longer than that either. One set of `paths` paths fits the rule, by
    polynomials of `degree`, and a fresh set prices it, so the price is biased low. It is raised to
    the European price, where that is known and is higher.

    The error is one standard error, plus what the rule loses to a more flexible one on a third set
    of paths, plus an allowance for an American holder's wait between dates. It counts rare events
    and the bias of the steps as `MonteCarlo` does.

    Under Black-Scholes with no dividend dates, only the premium over the European option is
    simulated. Otherwise the rule is fitted on as many of the paths as 200 MB can hold.

    >>> import lib
    >>> put = lib.Option(lib.Put(40), maturity=1.0, exercise="american")
    >>> model = lib.BlackScholes(spot=36, rate=0.06, volatility=0.2)
    >>> round(lib.price(put, model, lib.LongstaffSchwartz(paths=20_000, seed=1)).value, 2)
    4.48
    """

    paths: int = 50_000
    seed: int = 0
    dates: int = 50
    degree: int = 3
    models, events, kinds = MonteCarlo.models, (Change, Dividend), MonteCarlo.kinds
    features = ("american", "bermudan", "basket", "extreme", "zero strike")

    def __post_init__(self) -> None:
        store(
            self,
            paths=count("paths", self.paths, at_least=100, at_most=5_000_000),
            seed=random_seed(self.seed),
            dates=count("dates", self.dates, at_most=10_000),
            degree=count("degree", self.degree, at_least=0, at_most=10),
        )
        real(f"paths, to fit degree {self.degree},", self.paths, at_least=100 * (self.degree + 1))

    def misfit(self, option: Option, model: Model) -> str | None:
        """It needs early exercise."""
        return "european exercise" if option.european else super().misfit(option, model)

    def compute_price(self, option: Option, model: Model) -> Result:
        """One rule and one simulation for each spot."""
        return one_by_one(self._estimate, option, model)

    def _estimate(self, option: Option, model: Model, spots: int) -> Result:
        paths = self._paths(option, model, spots)
        samples, problem, rule = self._simulated(option, model)
        error = samples.std(ddof=1) / self.paths**0.5
        if np.count_nonzero(samples > samples.min()) < FEW:
            error += 3 / self.paths * _at_stake(option, model, paths)  # as `MonteCarlo` allows
        if not isinstance(paths.motion, Lognormal):  # it knows of biased steps, and of rare jumps
            steps = None if paths.motion.exact else self.dates + self.dates % 2
            alike = MonteCarlo(self.paths, self.seed, steps)
            european = alike.compute_price(varied(option, exercise="european"), model)
            error = max(error, european.error)
        error += waiting(option, model, paths, float(option.maturity) / self.dates)
        error += problem.shortfall(rule, self.paths, self._generators()[2]) if rule else 0.0
        value = max(samples.mean(), _known_floor(option, model, paths))
        sizes = {"paths": self.paths, "steps": len(paths.times) - 1}
        return Result(value, error + 1e-14 * value, resolution=sizes)

    def _paths(self, option: Option, model: Model, spots: int = 1) -> Paths:
        paths = Paths.of(option, model, 1)
        if not paths.motion.exact:  # the steps whose bias `MonteCarlo` measures
            paths = Paths.of(option, model, math.ceil(self.dates / 2), 2)
        elif waiting(option, model, paths, 1.0) or is_concave(option):
            paths = Paths.of(option, model, self.dates)
        if spots * self.paths * (len(paths.times) - 1) * len(paths.motion.start) > MAX_WORK:
            raise ValueError(
                f"spots x paths x dates x factors must be at most {MAX_WORK:.0e}: use fewer"
            )
        return paths

    def samples(self, option: Option, model: Model) -> Array:
        """One number for each fresh path. Their mean estimates the rule's value, held today."""
        check_inputs(option, model)
        arrays = [f"an array of {name}s" for name, _ in array_inputs(option, model)]
        if reason := self.misfit(option, model) or "".join(arrays):
            raise ValueError(f"LongstaffSchwartz.samples cannot take {reason}")
        real("maturity", option.maturity, above=0)
        return self._simulated(option, model)[0]

    def _generators(self) -> list[np.random.Generator]:
        """Those of the paths that fit the rule, that follow it, and that judge it."""
        return np.random.default_rng(self.seed).spawn(3)

    def _simulated(self, option: Option, model: Model) -> tuple[Array, Stopping, Rule]:
        """The samples, with the problem and the rule that they come from."""
        (problem, european), (training, fresh, _) = self._problem(option, model), self._generators()
        rule = problem.fit(self.paths, self.degree, training)
        block = MAX_FOLLOWED // problem.start.size
        sizes = [min(block, self.paths - done) for done in range(0, self.paths, block)]
        gains = np.concatenate([problem.follow(rule, size, fresh) for size in sizes])
        return european + gains, problem, rule

    def _problem(self, option: Option, model: Model) -> tuple[Stopping, Real]:
        """What is simulated, and the part of the price that need not be."""
        if not _has_control(option, model):
            return Stopping(option, model, self._paths(option, model)), 0.0
        spot = real("spot", model.spot, above=0)
        real("volatility", model.sources_of_risk(option.maturity)[1], above=0)
        european = Formula().compute_price(varied(option, exercise="european"), model).value
        if option.leg.side > 0:  # a call is a put with the roles swapped, and that is bounded
            swap = {"spot": option.leg.strike, "rate": model.dividend, "dividend": model.rate}
            option, model = varied(option, payoff=Put(spot)), varied(model, **swap)
        return PutPremium(option, model, self._paths(option, model)), european


def _has_control(option: Option, model: Model) -> bool:
    """Whether the European price is known on every path, so that only the premium is simulated."""
    events = further_events(option, model)
    return model.follows(BlackScholes) and all(isinstance(event, Change) for event in events)


def _at_stake(option: Option, model: Model, paths: Paths) -> float:
    """About the most that one path can gain: for a premium, the interest over the whole life."""
    if _has_control(option, model):
        return waiting(
            varied(option, exercise="american"), model, paths, 2 * float(option.maturity)
        )
    return paths.stake(option) + abs(float(option.leg.strike))


def _known_floor(option: Option, model: Model, paths: Paths) -> float:
    """The payoff, if it may be taken today, and the European price, if that is known exactly."""
    european, floor = varied(option, exercise="european"), 0.0
    if method := next((m for m in (Formula(), COS()) if not m.misfit(european, model)), None):
        with suppress(ConvergenceError):
            known = method.compute_price(european, model)
            floor = float(known.value) if known.value > known.error else 0.0
    now = np.asarray(option.payoff(settled_on(option, paths.spots))).item()
    return max(floor, now) if option.exercisable_today else floor
