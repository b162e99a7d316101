"""The Monte Carlo method: batches of paths, their mean, and its error."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lib._base.checks import choice, count, instance, random_seed, store
from lib.contracts import Call, Option
from lib.engine.paths.controls import AssetControl, control_for
from lib.engine.paths.paths import Paths, one_by_one
from lib.engine.paths.payoffs import Sampler
from lib.engine.paths.run import Run
from lib.engine.paths.tails import Tails
from lib.engine.paths.workers import run_all
from lib.method import Method, Result, alters_value, further_events
from lib.models import Diffusion, Model, Piecewise, RateCurve, Simulated, VolatilitySurface
from lib.motions import Lognormal, Motion
from lib.sampling import MAX_DIMENSIONS
from lib.timeline import Fixing, Forward, Look

MAX_WORK = 10**10  # spots x paths x steps x the draws in a step
MAX_DRAWS = 10**5  # for one path
_BATCHES = 32  # independent tasks, each with its own seed


@dataclass(frozen=True)
class MonteCarlo(Method):
    """The mean discounted payoff over `paths` paths, for any option without early exercise.

    It takes any payoff, and every model but `FourierModel`. Paths stop on each date of the contract
    and the model, and no step is longer than maturity / `steps`. That defaults to 1 where one step
    from date to date is exact. It defaults to 100 under Heston or a local volatility, for a
    continuous average, and for a continuous barrier with jumps or with a rebate at the touch.
    `antithetic` makes half of the paths mirror the others. `control` subtracts a control variate:
    the geometric option for a lognormal asset's arithmetic average (by default), else the asset.
    `points` is "random", or randomised "halton" (van der Corput's for one step) or "sobol"; these
    two round `paths` up to a power of two. An `executor` runs the 32 batches, to the same result.

    The error is one standard error, plus any bias of the steps, as measured with half as many. If
    fewer than ten paths carry the variance, it also counts what events too rare to be drawn could
    be worth. A variance so large that such events hold a tenth of the asset's value is refused.

    >>> import lib
    >>> call = lib.Option(lib.Call(100), maturity=1.0)
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> result = lib.price(call, model, lib.MonteCarlo(paths=100_000, seed=1))
    >>> round(result.error, 2), abs(result.value - 10.450584) < 3 * result.error
    (0.05, True)
    """

    paths: int = 100_000
    seed: int = 0
    steps: int | None = None
    antithetic: bool = False
    control: bool | None = None
    points: str = "random"
    executor: Executor | None = None
    models = (Simulated, Diffusion)
    features = (
        *("barrier", "dated barrier", "rebate", "zero strike", "any payoff"),
        *("basket", "extreme", "any underlying"),
        *("arithmetic", "geometric", "dated arithmetic", "dated geometric"),
    )
    events, kinds = (Forward,), (Piecewise, VolatilitySurface, RateCurve)

    def __post_init__(self) -> None:
        store(self, paths=count("paths", self.paths, at_least=100, at_most=10**9))
        store(self, seed=random_seed(self.seed))
        if self.steps is not None:
            store(self, steps=count("steps", self.steps, at_most=MAX_DIMENSIONS))
        choice("antithetic", self.antithetic, (False, True))
        choice("control", self.control, (None, False, True))
        choice("points", self.points, ("random", "halton", "sobol"))
        instance("executor", self.executor, Executor | None, "ThreadPoolExecutor()")

    def misfit(self, option: Option, model: Model) -> str | None:
        """A path is settled by the option's own barrier and average, and would ignore others."""
        if any(isinstance(event, Look | Fixing) for event in further_events(option, model)):
            return "a look or a fixing that is not the option's own"
        return super().misfit(option, model)

    def compute_price(self, option: Option, model: Model) -> Result:
        """One simulation for each spot, all from the same seed."""
        return one_by_one(self._one, option, model)

    def _one(self, option: Option, model: Model, spots: int) -> Result:
        """One of `spots` prices, with its error."""
        count("the number of spots", spots, at_most=10_000)  # each has its own run
        outline, held = Paths.of(option, model, 1), 0.0
        floor = 0.0 if option.never_negative and not alters_value(option, model) else -np.inf
        plain = not (option.barrier or option.average or further_events(option, model))
        if outline.motion.wild and plain and option.payoff.legs:
            # No sample can be trusted with such a tail. Parity leaves a payoff that is bounded.
            units = float(option.payoff.piece(np.inf)[0])
            held = units * model.spot * np.exp(outline.motion.growth.sum()) * outline.discounts[-1]
            option = replace(option, payoff=option.payoff - units * Call(0))
        run = self._run(option, model, _order_of_bias(option, outline.motion), spots)
        value, error = self._estimate(run)
        sizes = {
            "paths": self._samples() * (1 + self.antithetic),
            "steps": len(run.samplers[0].paths.times) - 1,
        }
        return Result(max(held + value, floor), error, resolution=sizes)  # a control can overshoot

    def _run(self, option: Option, model: Model, order: int, spots: int) -> Run:
        """Choose the steps and the control."""
        steps = self.steps or (100 if order else 1)
        if order and steps % 2:
            raise ValueError(f"steps must be even, to measure their bias; got {steps}")
        layouts = [(steps // 2, 2), (steps // 2, 1)] if order else [(steps, 1)]
        grids = [Paths.of(option, model, *layout) for layout in layouts]
        draws = (len(grids[0].times) - 1) * grids[0].motion.draws
        most = MAX_DRAWS if self.points == "random" else MAX_DIMENSIONS
        name = f"the draws for a path of {self.points} points (steps x factors)"
        count(name, draws, at_most=most)
        if spots * self.paths * draws > MAX_WORK:
            raise ValueError(
                f"spots x paths x steps x draws must be at most {MAX_WORK:.0e}: use fewer"
            )
        samplers = [Sampler(option, paths) for paths in grids]
        controls = [control_for(option, paths, self.control) for paths in grids]
        return Run(samplers, controls, order, self.antithetic)

    def _samples(self) -> int:
        """The number of paths, or of antithetic pairs."""
        M = self.paths // 2 if self.antithetic else self.paths
        return M if self.points == "random" else 2 ** math.ceil(math.log2(M))

    def _estimate(self, run: Run) -> tuple[float, float]:
        option, paths = run.samplers[0].option, run.samplers[0].paths
        if option.barrier and option.knocked_out(paths.spots).item():
            return option.barrier.rebate, 0.0
        tails = Tails(option, paths, isinstance(run.controls[0], AssetControl))
        unseen = tails.unseen(3 / self.paths)  # every path misses such an event 5% of the time
        pilot, *seeds = np.random.SeedSequence(self.seed).spawn(1 + _BATCHES)
        run = run.tuned(M := self._samples(), pilot)
        sizes = [(M + k) // _BATCHES for k in range(_BATCHES)]
        tasks = [partial(run.sums, self.points, *batch) for batch in zip(sizes, seeds, strict=True)]
        sums = np.array(run_all(tasks, self.executor))
        mean, second, fourth, bias = sums.sum(axis=0) / M
        if self.points == "random":
            error = np.sqrt(max(second - mean**2, 0) / (M - 1))
        else:  # the points of a batch depend on each other, so only the batches' means can tell
            error = np.std(sums[:, 0] / sizes, ddof=1) / np.sqrt(_BATCHES)
            error = np.hypot(error, 2 * tails.jumps() / M)  # they can all round one jump alike
        error = np.hypot(error, np.sqrt(run.hidden / M))
        # About M / kurtosis paths carry the variance. A sample can hide that of the asset.
        kurtosis = np.fmax(fourth / second**2, tails.kurtosis())
        if kurtosis > M / 10 or second < max(1e-12 * unseen**2, run.expected / 4):
            error += unseen
        return run.centre + mean, error + abs(bias)


def _order_of_bias(option: Option, motion: Motion) -> int:
    """The power of the step's length in the bias, or 0 if there is none."""
    barrier, average = option.barrier, option.averaging
    if not motion.exact:
        return 1
    if barrier and barrier.dates is None:  # the bridge knows neither of jumps nor when it touched
        return int(not isinstance(motion, Lognormal) or (barrier.knocks_out and barrier.rebate > 0))
    return 2 if average and average.dates is None else 0  # the trapezium rule
