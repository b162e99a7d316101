"""Checks for "Which method when"."""

from typing import Any

import numpy as np

import lib
from lib import pde
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def settled_size(answer: Any) -> None:
    sizes, hint = [10, 20, 40, 80, 160], "Return a size: the one after the last that fails."
    luck = {"That size is within the target by luck: a later one is not.": 20}
    close(answer(sizes, [0.3, 0.001, 0.02, 0.005, 0.002], 0.01), 80, hint, mistakes=luck)
    close(answer(sizes, [0.3, 0.1, 0.1, 0.01, 0.02], 0.3), 10, "What if no size fails?")


@exercise
def lucky_tree(answer: Any) -> None:
    call, model = lib.Option(lib.Call(100), 1.0), lib.BlackScholes(110, 0.03, 0.15)
    exact, steps = lib.price(call, model).value, float(numbers(answer, ()))
    trees = {n: lib.price(call, model, lib.Tree(n)).value for n in range(10, 201)}
    errors = {n: np.abs(value / exact - 1) for n, value in trees.items()}
    require(steps in errors, "Give a whole number of steps from 10 to 200.")
    lucky = [n for n, error in errors.items() if error < 1e-4]
    require(steps in lucky, "That tree misses the target at the spot 110. Is your error relative?")
    require(steps == lucky[0], "That tree is within the target, but so is a smaller one.")


@exercise
def frame_speed(answer: Any) -> None:
    call, model = lib.Option(lib.Call(100), 1.0), lib.BlackScholes(100, 0.07, 0.3, 0.01)
    speed = float(numbers(answer(model.rate, model.dividend, model.volatility), ()))
    left = pde.in_frame(call, model, pde.Frame(unit=100, drift=speed)).convection
    slips = {
        "You have doubled the convection: check the sign.": 0.03,
        "That is the drift of S. The frame moves in ln S, which Itô's lemma slows.": -0.045,
    }
    close(left, 0.0, "Some convection is left. What multiplies u_x in log spot?", mistakes=slips)


@exercise
def time_needed(answer: Any) -> None:
    errors, times = np.array([2e-2, 4e-3, 1.1e-3, 2.4e-4]), np.array([0.9, 3.2, 15.0, 55.0])
    slope, height = np.polyfit(np.log(errors / 1e-6), np.log(times), 1)
    slips = {
        "That is the logarithm of the time.": height,
        "That takes the slope to be −1: fit it.": times[-1] * errors[-1] / 1e-6,
    }
    hint = f"Fit ln(time) against ln(error). On the check's runs the slope is {slope:.2f}."
    close(answer(errors, times, 1e-6), np.exp(height), hint, rtol=1e-3, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    grid, sampling, level = numbers(answer, (3,))
    right = 0.5 * 10**1.5, 0.002 * 100**2
    slips = {"With two factors the grid's power is 3/2, not 1.": 5.0}
    close(grid, right[0], "The grid's time is wrong: use part (a).", rtol=0.01, mistakes=slips)
    close(sampling, right[1], "Monte Carlo's time is wrong: two digits are needed.", rtol=0.01)
    hint = "The times are right. How does their ratio depend on the error?"
    close(level, 1e-4 * (right[1] / right[0]) ** 2, hint, rtol=0.01)
