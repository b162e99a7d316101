"""The COS method and its models, against closed forms, quadrature and published values."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.special import gamma
from scipy.stats import ncx2, poisson

import lib
from lib.cos import density_coefficients, expectation
from lib.papers import reference

LEGS = [lib.Call, lib.Put, lib.CashCall, lib.CashPut, lib.AssetCall, lib.AssetPut]
MODEL = lib.BlackScholes(100, 0.05, 0.2)
HESTON = lib.Heston(100, 0.03, 0.0175, 1.5768, 0.0398, 0.5751, -0.5711, dividend=0.01)
MERTON = lib.Merton(100, 0.03, 0.15, 0.4, -0.5, 0.4, dividend=0.01)
CALL = lib.Option(lib.Call(100), 1.0)


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


def from_fields(kind):
    return lambda **row: kind(**{f.name: row[f.name] for f in fields(kind) if f.name in row})


def variance_gamma(spot, rate, sigma, theta, nu, **_):
    def psi(u, T):
        return (1 - 1j * u * theta * nu + sigma**2 * nu * u**2 / 2) ** (-T / nu)

    return lib.FourierModel(spot, rate, psi)


def cgmy(spot, rate, C, G, M, Y, **_):
    def psi(u, T):
        return np.exp(T * C * gamma(-Y) * ((M - 1j * u) ** Y - M**Y + (G + 1j * u) ** Y - G**Y))

    return lib.FourierModel(spot, rate, psi)


@pytest.mark.parametrize(
    ("table", "build"),
    [
        ("fang_oosterlee_gbm", from_fields(lib.BlackScholes)),
        ("fang_oosterlee_variance_gamma", variance_gamma),
        ("fang_oosterlee_cgmy", cgmy),
        ("heston", from_fields(lib.Heston)),
        ("benchop_problem5_merton", from_fields(lib.Merton)),
    ],
)
def test_reference_values(table, build):
    for row in reference(table):
        K = row["strike"]
        payoff = lib.Call(K) if row["payoff"] == "call" else lib.CashCall(K, row["cash"])
        result = lib.price(lib.Option(payoff, row["maturity"]), build(**row), lib.COS())
        assert abs(result.value - row["value"]) <= result.error + row["tolerance"] < 1.3e-7


def test_one_day_far_from_the_money():
    calls = lib.price(lib.Option(lib.Call([50, 200]), 1 / 365), MODEL, lib.COS()).value
    assert calls[0] == pytest.approx(50.006849, abs=5e-7)
    assert 0 <= calls[1] < 2e-7  # the default tolerance, as a call comes from a put by parity


@pytest.mark.parametrize("leg", LEGS)
@given(log_uniform(0.001, 2), log_uniform(1 / 365, 30), st.floats(-0.05, 0.15))
def test_the_defaults_hold_and_the_error_is_honest(leg, volatility, T, rate):
    model = lib.BlackScholes(100, rate, volatility, 0.02)
    near = (rate - 0.02) * T + min(volatility * T**0.5, 2) * np.linspace(-3, 3, 7)
    strikes = 100 * np.exp([*near, -4, 4])
    option = lib.Option(leg(strikes), T)
    result, exact = lib.price(option, model, lib.COS()), lib.price(option, model)
    assert np.all(abs(result.value - exact.value) <= result.error + exact.error)
    assert np.all(result.error < 1e-9 * (strikes + 100) * np.exp(-rate * T) + 1e-10)
    assert np.all(result.value >= 0)


def test_combinations_broadcast_over_spots_and_strikes():
    K = np.linspace(80, 120, 300)
    option = lib.Option(lib.Call(K) - 2 * lib.Put(K + 5) + 3 * lib.CashCall(100), 0.5)
    model = lib.BlackScholes([[0], [90], [110]], 0.05, 0.2, [[0], [0.01], [0.02]])
    result = lib.price(option, model, lib.COS())
    assert result.value.shape == result.error.shape == (3, 300)
    np.testing.assert_allclose(result.value, lib.price(option, model).value, atol=1e-8)
    assert lib.price(lib.Option(lib.CashPut(K), 1), HESTON).error.shape == K.shape


@pytest.mark.parametrize("T", [7 / 365, 1, 10])
@pytest.mark.parametrize("model", [HESTON, lib.Heston(100, 0.0, 0.04, 0.5, 0.04, 1.0, -0.9)])
def test_heston_where_the_feller_condition_fails(model, T):
    """Lewis's integral takes psi off the real axis, and shares nothing with the cosine series."""
    assert 2 * model.kappa * model.theta < model.vol_of_variance**2
    forward, strikes = 100 * np.exp((model.rate - model.dividend) * T), [60, 95, 104, 160]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    u = (np.arange(0.5, 4000)[:, None] + nodes / 2).ravel()
    integrand = np.tile(weights / 2, 4000) * model.characteristic(u - 0.5j, T) / (u**2 + 0.25)
    calls = lib.price(lib.Option(lib.Call(strikes), T), model).value
    for K, call in zip(strikes, calls, strict=True):
        integral = (integrand * np.exp(1j * u * np.log(forward / K))).real.sum()
        expected = np.exp(-model.rate * T) * (forward - np.sqrt(forward * K) / np.pi * integral)
        assert call == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize("rho", [-1, -0.6, 0.9])
def test_hestons_function_solves_its_riccati_equations(rho):
    model, T = lib.Heston(100, 0.0, 0.09, 0.3, 0.05, 1.2, rho), 15
    u = np.array([0, 0.01, 1, 8, -0.5j, -1j])

    def slopes(_, y):
        D, xi = y[: u.size], model.vol_of_variance
        growth = xi**2 * D**2 / 2 - (model.kappa - 1j * rho * xi * u) * D - u * (u + 1j) / 2
        return np.append(growth, model.kappa * model.theta * D)

    end = solve_ivp(slopes, (0, T), np.zeros(12, complex), "DOP853", rtol=1e-11, atol=1e-12).y
    D, C = end[:, -1].reshape(2, -1)
    np.testing.assert_allclose(model.characteristic(u, T), np.exp(C + model.v0 * D), atol=1e-9)


@pytest.mark.parametrize("vol_of_variance", [0, 1e-10])
def test_heston_tends_to_black_scholes(vol_of_variance):
    model = lib.Heston(100, 0.05, 0.09, 2.0, 0.04, vol_of_variance, -0.5)
    mean_variance = 0.04 + 0.05 * (1 - np.exp(-2)) / 2
    exact = lib.price(CALL, replace(MODEL, volatility=mean_variance**0.5)).value
    assert lib.price(CALL, model).value == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("T", "volatility", "intensity", "mean", "std"),
    [
        (1 / 365, 0.1, 1e-5, -3.0, 0.0),  # a rare crash, which no low cumulant reveals
        (1 / 365, 0.15, 0.4, -0.5, 0.4),
        (1.0, 0.01, 50, 0.1, 0.0),  # nearly a lattice, so |psi| dies down and then revives
        (1.0, 0.001, 70, -0.05, 0.0),
        (30.0, 0.2, 1.0, 0.2, 0.1),
    ],
)
@lib.unusual_values()  # many jumps in one day
def test_merton_against_his_series(T, volatility, intensity, mean, std):
    n, growth = np.arange(160)[:, None], mean + std**2 / 2
    spots = 100 * np.exp(n * growth - intensity * T * np.expm1(growth))
    given_n = lib.BlackScholes(spots, 0.03, np.sqrt(volatility**2 + n * std**2 / T))
    puts = lib.Option(lib.Put([50, 100, 130]), T)
    exact = (poisson.pmf(n, intensity * T) * lib.price(puts, given_n).value).sum(axis=0)
    result = lib.price(puts, lib.Merton(100, 0.03, volatility, intensity, mean, std))
    assert np.all(abs(result.value - exact) <= result.error + 1e-11)


@pytest.mark.parametrize("terms", [1, 2, 8, 32])
@pytest.mark.parametrize("interval", [None, (-0.3, 0.5), (0.1, 2), (-3, 3)])
@pytest.mark.parametrize("leg", [lib.Call, lib.CashPut, lib.AssetCall])
def test_the_error_bounds_what_fixed_settings_cost(leg, interval, terms):
    option = lib.Option(leg([70, 100, 130]), 1.0)
    result = lib.price(option, MODEL, lib.COS(terms=terms, interval=interval))
    assert np.all(abs(result.value - lib.price(option, MODEL).value) <= result.error)


@pytest.mark.parametrize("leg", LEGS)
@pytest.mark.parametrize("strike", [20, 110, 900])
def test_expectation_against_quadrature(leg, strike):
    A, (a, b), payoff = np.array([0.4, -0.3, 0.2, 0.7, -0.1]), (-1.0, 1.5), leg(strike)

    def integrand(x):
        return payoff(100 * np.exp(x)) * A @ np.cos(np.arange(5) * np.pi * (x - a) / (b - a))

    expected = quad(integrand, a, b, points=[np.log(1.1)])[0]
    assert expectation(payoff, 100, A, (a, b)) == pytest.approx(expected, abs=1e-10)


def test_the_coefficients_sum_to_the_density():
    A = density_coefficients(lambda u: np.exp(1j * u - u**2 / 2), (-9, 10), 64)
    x = np.linspace(-3, 4, 8)
    series = np.cos(np.outer(x + 9, np.arange(64)) * np.pi / 19) @ A
    np.testing.assert_allclose(series, np.exp(-((x - 1) ** 2) / 2) / np.sqrt(2 * np.pi), atol=1e-14)


@pytest.mark.parametrize("leg", LEGS)
@pytest.mark.parametrize(("volatility", "T"), [(0.2, 1), (0.05, 1 / 365), (1, 20)])
def test_greeks_against_the_closed_forms(leg, volatility, T):
    model = lib.BlackScholes(100, 0.05, volatility, 0.02)
    option = lib.Option(leg(100 * np.exp(volatility * T**0.5 * np.array([-1, 0, 0.7]))), T)
    ours, exact = vars(lib.greeks(option, model, lib.COS())), vars(lib.greeks(option, model))
    for name, value in exact.items():
        np.testing.assert_allclose(ours[name], value, atol=1e-7 * abs(value).max(), err_msg=name)


@pytest.mark.parametrize(("model", "name", "power"), [(HESTON, "v0", 2), (MERTON, "volatility", 1)])
def test_greeks_against_bumped_prices(model, name, power):
    def V(maturity=1.0, **changes):
        option = lib.Option(lib.Call(105), maturity)
        return lib.price(option, replace(model, **changes), lib.COS(2e-10)).value

    h, q, sigma = 1e-4, model.dividend, getattr(model, name) ** (1 / power)
    bumped = {
        "delta": (V(spot=100.01) - V(spot=99.99)) / 0.02,
        "gamma": (V(spot=100.01) - 2 * V() + V(spot=99.99)) / 1e-4,
        "theta": (V(1 - h) - V(1 + h)) / (2 * h),
        "vega": (V(**{name: (sigma + h) ** power}) - V(**{name: (sigma - h) ** power})) / (2 * h),
        "rho": (V(rate=0.03 + h) - V(rate=0.03 - h)) / (2 * h),
        "dividend_rho": (V(dividend=q + h) - V(dividend=q - h)) / (2 * h),
    }
    greeks = lib.greeks(lib.Option(lib.Call(105), 1.0), model)
    assert vars(greeks) == pytest.approx(bumped, rel=1e-6)


def test_greeks_on_a_sharp_peak_are_refused_with_cures_that_work():
    model = lib.Heston(100, 0.0, 1e-4, kappa=1, theta=1e-4, vol_of_variance=1, rho=-0.5)
    on_peak, beside = (lib.Option(lib.Call(strike), 1.0) for strike in (100, 97))
    with pytest.raises(lib.ConvergenceError, match=r"^ask for a larger tolerance, or move the str"):
        lib.greeks(on_peak, model)
    for option, method, bump in (on_peak, lib.COS(1e-4), 1e-4), (beside, lib.COS(), 0.05):
        spots = replace(model, spot=100 + bump * np.array([-1, 0, 1]))
        bumped = lib.price(option, spots).value @ [1, -2, 1] / bump**2
        assert lib.greeks(option, model, method).gamma == pytest.approx(bumped, rel=1e-3)


def test_a_sharp_density_is_refused_with_a_tolerance_that_works():
    model, T = variance_gamma(100, 0.1, 0.12, -0.14, 0.2), 1 / 365
    option = lib.Option(lib.Put(100 * np.exp(0.1 * T) / model.psi(-1j, T).real), T)  # at the peak
    with pytest.raises(lib.ConvergenceError, match="limit of 1,048,576") as refusal:
        lib.price(option, model, lib.COS(1e-7))
    tolerance = float(str(refusal.value).split("tolerance of ")[1].split()[0])
    assert lib.price(option, model, lib.COS(tolerance)).error <= tolerance < 1e-3


def test_a_drift_in_psi_is_replaced():
    model = lib.FourierModel(100, 0.05, lambda u, T: np.exp(0.3j * u * T - 0.02 * T * u**2))
    assert lib.price(CALL, model).value == pytest.approx(lib.price(CALL, MODEL).value, abs=1e-8)


def priced(psi):
    return lib.price(CALL, lib.FourierModel(100, 0.05, psi))


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: lib.COS(terms=0), "terms"),
        (lambda: lib.COS(terms=10**9), "terms"),
        (lambda: lib.COS(interval=(1, -1)), "interval"),
        (lambda: lib.COS(interval=3), "interval"),
        (lambda: lib.COS(tolerance=np.nan), "tolerance"),
        (lambda: lib.price(CALL, MODEL, lib.COS(1e-14)), "rounding"),
        (lambda: lib.price(replace(CALL, exercise="american"), HESTON, lib.COS()), "american"),
        (lambda: lib.price(replace(CALL, maturity=1e6), MERTON), "cannot confine"),
        (
            lambda: lib.price(
                lib.Option(lib.CashPut(np.arange(1, 10**5)), 1), MODEL, lib.COS(terms=10**6)
            ),
            "limit",
        ),
        (lambda: replace(HESTON, rho=-1.5), "rho"),
        (lambda: replace(HESTON, v0=-0.04), "v0"),
        (lambda: replace(HESTON, kappa=0), "kappa"),
        (lambda: replace(MERTON, jump_intensity=-1), "jump_intensity"),
        (lambda: lib.FourierModel(100, 0.05, 0.2), "psi"),
        (lambda: priced(lambda u, T: -0.02 * T * u**2), "1 at u = 0"),
        (lambda: priced(lambda u, T: 1 / (1 + 4 * u**2)), "mean growth"),
        (lambda: priced(lambda u, T: np.exp(0.02 * T * u**2)), "finite value"),
    ],
)
@lib.unusual_values()
def test_refusals(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()


def by_the_clock(payoff, T, rate=0.05):
    """Under the variance gamma model the asset is lognormal, given the time on its clock."""
    sigma, theta, nu = 0.12, -0.14, 0.2
    forward = 100 * np.exp(rate * T) * (1 - theta * nu - sigma**2 * nu / 2) ** (T / nu)

    def given(root):  # the clock's time to the power T / nu, which has a bounded density
        t = root ** (nu / T)
        model = lib.BlackScholes(forward * np.exp((theta + sigma**2 / 2) * t), 0, sigma)
        return lib.price(lib.Option(payoff, t), model).value * np.exp(-t / nu)

    cuts = np.geomspace(1e-12, 10, 14) ** (T / nu)
    total = quad(given, 0, cuts[-1], points=cuts[:-1], epsabs=1e-12, epsrel=1e-12)[0]
    return np.exp(-rate * T) * total / (math.gamma(1 + T / nu) * nu ** (T / nu))


def test_a_short_variance_gamma_call():
    model = variance_gamma(100, 0.05, 0.12, -0.14, 0.2)
    result = lib.price(lib.Option(lib.Call(98), 9 / 360), model)
    assert result.value == pytest.approx(2.359842, abs=5e-7)
    assert abs(result.value - by_the_clock(lib.Call(98), 9 / 360)) <= result.error < 1e-7


@pytest.mark.parametrize("tolerance", [None, 1e-5])
@pytest.mark.parametrize("payoff", [lib.Put(100), lib.Call(103), lib.CashPut(99.5)], ids=repr)
@pytest.mark.parametrize("T", [1 / 365, 0.05])
def test_the_error_of_a_filtered_series_is_honest(T, payoff, tolerance):
    model = variance_gamma(100, 0.05, 0.12, -0.14, 0.2)
    result = lib.price(lib.Option(payoff, T), model, lib.COS(tolerance))
    assert abs(result.value - by_the_clock(payoff, T)) <= result.error + 1e-11
    assert result.error <= (tolerance or 1e-6)


def test_heston_at_a_correlation_of_one():
    """With kappa = xi / 2, ln S_T is a constant plus the final variance, whose law is known."""
    model, scale = lib.Heston(100, 0.03, 0.04, 0.5, 0.04, 1.0, 1.0), -np.expm1(-0.5) / 2
    variance = ncx2(0.08, 0.04 * np.exp(-0.5) / scale, scale=scale)
    shift = 0.03 - 0.04 - 0.5 * 0.04
    exact = quad(lambda v: np.exp(v + shift - 0.03) * variance.sf(v), -shift, 40)[0] * 100
    result, gamma = lib.price(CALL, model), lib.greeks(CALL, model).gamma
    assert result.value == pytest.approx(5.348771, abs=5e-7)
    assert abs(result.value - exact) <= result.error < 1e-7
    assert gamma == pytest.approx(np.exp(-0.03) * variance.pdf(-shift) / 100, rel=1e-7)


@pytest.mark.parametrize("rho", [-1.0, 1.0])
@pytest.mark.parametrize(("kappa", "xi", "T"), [(0.5, 1.0, 1.0), (1.0, 1.0, 0.1), (2.0, 0.3, 3.0)])
def test_greeks_at_both_ends_of_rho(rho, kappa, xi, T):
    model = lib.Heston(100, 0.03, 0.04, kappa, 0.04, xi, rho)

    def V(T=T, **changes):
        return lib.price(lib.Option(lib.Call(100), T), replace(model, **changes)).value

    greeks = lib.greeks(lib.Option(lib.Call(100), T), model)
    bumped = [
        (V(spot=100.02) - V(spot=99.98)) / 0.04,
        (V(T - 1e-3) - V(T + 1e-3)) / 2e-3,
        (V(v0=0.2002**2) - V(v0=0.1998**2)) / 4e-4,
    ]
    assert [greeks.delta, greeks.theta, greeks.vega] == pytest.approx(bumped, rel=1e-4)


def test_a_fourier_model_has_every_greek_but_vega():
    found = vars(lib.greeks(CALL, lib.FourierModel(MODEL.spot, MODEL.rate, MODEL.characteristic)))
    exact = vars(lib.greeks(CALL, replace(MODEL, dividend=0.0)))
    assert found == pytest.approx(exact | {"vega": np.nan}, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("leg", LEGS)
def test_the_payoffs_coefficients_are_its_integrals_against_the_cosines(leg):
    x, k = np.linspace(-1, 2, 300_001), np.arange(5)[:, None]
    integrals = np.trapezoid(leg(90)(100 * np.exp(x)) * np.cos(k * np.pi * (x + 1) / 3), x)
    found = lib.cos.payoff_coefficients(leg([90, 110]), 100, (-1, 2), 5)
    np.testing.assert_allclose(found[0], integrals, atol=1e-3)


def test_expectation_refuses_a_negative_strike():
    with pytest.raises(ValueError, match="strike must be at least 0"):
        lib.cos.expectation(lib.Put([-1, 90]), 100, np.ones(3), (-1, 1))
