"""Večeř's equation, against Linetsky's values and against simulation."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.special import gammainc

import lib
from lib.asian import ORDER, vecer_price, vecer_problem
from lib.convergence import fitted_order
from lib.papers import reference

CASES = reference("linetsky_asian")


def asian(payoff, maturity=1.0):
    return lib.Option(payoff, maturity, average="arithmetic")


def contract(row):
    model = lib.BlackScholes(row["spot"], row["rate"], row["volatility"])
    return asian(lib.Call(row["strike"]), row["maturity"]), model


@pytest.mark.parametrize("row", CASES)
def test_linetsky(row):
    result = lib.price(*contract(row), lib.PDE(tolerance=1e-7))
    assert abs(result.value - row["value"]) <= result.error <= 1e-7


def test_order():
    sizes = [64, 128, 256]
    errors = [vecer_price(*contract(CASES[4]), n) - CASES[4]["value"] for n in sizes]
    assert fitted_order(sizes, errors) == pytest.approx(ORDER, abs=0.1)


@pytest.mark.parametrize(
    ("payoff", "rate", "dividend"),
    [
        (lib.Put(100), 0.05, 0.05),
        (lib.Call(100), 0.0, 0.0),
        (lib.Put(100), -0.02, 0.1),
        (lib.Call(90) - 2 * lib.Call(100) + lib.Put(110), 0.08, 0.03),
        (lib.CashPut(100), 0.05, 0.02),
        (lib.AssetCall(100), 0.05, 0.02),
    ],
)
def test_agrees_with_simulation(payoff, rate, dividend):
    option, model = asian(payoff, 2.0), lib.BlackScholes([90, 110], rate, 0.3, dividend)
    simulated = lib.price(option, model, lib.MonteCarlo(20_000, steps=32))
    assert np.all(abs(lib.price(option, model).value - simulated.value) < 3.5 * simulated.error)


def test_a_dividend_only_shifts_the_growth_and_the_discount():
    row = CASES[1]
    model = lib.BlackScholes(row["spot"], row["rate"] + 0.1, row["volatility"], dividend=0.1)
    value = lib.price(contract(row)[0], model).value
    assert value == pytest.approx(np.exp(-0.1) * row["value"], abs=1e-7)


@pytest.mark.parametrize("payoff", [lib.Put(100), lib.CashCall(100, amount=100)])
def test_the_two_frames_agree_where_they_meet(payoff):
    models = [lib.BlackScholes([50, 200], 0.1, 0.75 + by, 0.02) for by in (-1e-9, 1e-9)]
    fixed, following = (lib.price(asian(payoff, 4.0), model) for model in models)
    assert np.all(abs(fixed.value - following.value) < fixed.error + following.error + 1e-6)


def test_a_huge_variance_tends_to_the_law_of_the_perpetuity():
    # Dufresne's identity: the integral of S to infinity is 2 S / (volatility^2 Gamma(shape)).
    model, shape = lib.BlackScholes(100, 0.05, 2.0), 1 - 2 * 0.05 / 2.0**2
    expected = np.exp(-0.05 * 30) * gammainc(shape, 2 / (2.0**2 * 30))
    assert lib.price(asian(lib.CashCall(100), 30.0), model).value == pytest.approx(
        expected, abs=2e-6
    )


def test_far_from_the_money_a_call_is_nothing_or_a_forward():
    model = lib.BlackScholes([[1, 50], [200, 1e4]], rate=0.0, volatility=0.05)
    value = lib.price(asian(lib.Call(100)), model).value
    np.testing.assert_allclose(value, [[0, 0], [100, 9900]], atol=1e-5)


def test_other_contracts_are_refused():
    with pytest.raises(ValueError, match="arithmetic"):
        vecer_price(lib.Option(lib.Call(2), 1.0), lib.BlackScholes(2, 0.05, 0.5), 64)


def test_a_model_that_the_equation_would_misprice_is_refused():
    jumping = lib.Merton(100, 0.05, 0.2, 0.5, -0.1, 0.15)
    for model in jumping, lib.ProportionalDividend(100, 0.05, 0.2, 0.03, 0.4):
        with pytest.raises(ValueError, match="model must be something like"):
            vecer_price(asian(lib.Call(100)), model, 64)


class TwiceAsVolatile(lib.BlackScholes):
    def coefficients(self, spot, t):
        return self.rate, self.dividend, 2 * self.volatility


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (TwiceAsVolatile(100, 0.05, 0.2), "rewrites"),
        (lib.BlackScholes(100, 0.05, 0.2, cash_dividends=[(0.5, 5.0)]), "dated dividend"),
        (lib.BlackScholes(100, lib.Piecewise([0.5, 1.0], [0.01, 0.05]), 0.2), "Piecewise"),
        (lib.BlackScholes(100, [0.01, 0.05], 0.2), "rate must be a single number"),
    ],
    ids=["subclass", "cash dividend", "curve", "array"],
)
def test_what_reads_the_fields_of_a_model_refuses_one_that_they_do_not_state(model, words):
    with pytest.raises(ValueError, match=words):
        vecer_price(asian(lib.Call(100)), model, 64)
    with pytest.raises(ValueError, match=words):
        vecer_problem(model, 1.0)
    with pytest.raises(ValueError, match=words):
        lib.Tree(10).branches(model, 1.0)


def test_the_cure_prices_a_subclass_as_written():
    found = lib.price(asian(lib.Call(100)), TwiceAsVolatile(100, 0.05, 0.2)).value
    plain = vecer_price(asian(lib.Call(100)), lib.BlackScholes(100, 0.05, 0.4), 200)
    assert found == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize(
    ("average", "volatility"),
    [
        ("geometric", 0.3),
        (lib.Average("geometric", [0.0, 0.3, 0.8], past=[98.0, 103.0]), 0.3),
        (lib.Average("geometric", [0.25, 0.5, 1.0]), lib.Piecewise([0.4, 1.0], [0.2, 0.5])),
    ],
)
@pytest.mark.parametrize("payoff", [lib.Call([95, 105]), lib.CashPut(100)])
def test_a_grid_agrees_with_the_formula_for_a_geometric_average(payoff, average, volatility):
    option = lib.Option(payoff, 1.0, average=average)
    model = lib.BlackScholes([[90], [110]], 0.05, volatility, 0.02)
    result = lib.price(option, model, lib.PDE())
    assert np.all(abs(result.value - lib.price(option, model).value) <= result.error)
    ours, exact = (lib.greeks(option, model, method) for method in (lib.PDE(), lib.Formula()))
    np.testing.assert_allclose(astuple(ours), astuple(exact), rtol=1e-4, atol=1e-5)
