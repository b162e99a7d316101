"""Regression Monte Carlo, against the Bermudan values of Longstaff and Schwartz's puts."""

import tracemalloc

import numpy as np
import pytest

import lib
from lib.papers import reference

PUT = lib.Option(lib.Put(40), maturity=1.0, exercise="american")
CALL = lib.Option(lib.Call(40), maturity=1.0, exercise="american")
MODEL = lib.BlackScholes(spot=36, rate=0.06, volatility=0.2)
SMALL = lib.LongstaffSchwartz(paths=4000)
LARGE = lib.LongstaffSchwartz(paths=30_000)


@pytest.mark.parametrize("row", reference("longstaff_schwartz_table1"))
def test_table_1(row):
    put = lib.Option(lib.Put(row["strike"]), row["maturity"], exercise="american")
    model = lib.BlackScholes(row["spot"], row["rate"], row["volatility"])
    seed = int(row["spot"] + 100 * row["volatility"])
    samples = lib.LongstaffSchwartz(2000, seed, dates=50 * row["maturity"]).samples(put, model)
    error = samples.std() / 2000**0.5
    assert error < 0.025  # the paper's largest, with fifty times the paths
    assert -3.5 * error - 0.003 < samples.mean() - row["bermudan"] < 3.5 * error


@pytest.mark.parametrize("dates", [1, 5, 50])
def test_error_covers_the_wait_between_dates(dates):
    result = lib.price(PUT, MODEL, lib.LongstaffSchwartz(10_000, dates=dates))
    assert abs(result.value - 4.4866744) < result.error < 1.7 / dates


def test_fresh_paths_keep_an_overfitted_rule_biased_low():
    methods = [lib.LongstaffSchwartz(900, seed, degree=8) for seed in range(8)]
    assert np.mean([method.samples(PUT, MODEL) for method in methods]) < 4.477811


def test_call_with_a_dividend():
    model = lib.BlackScholes([30, 40, 50, 80], 0.02, 0.3, dividend=0.08)
    result, tree = (lib.price(CALL, model, method) for method in (SMALL, lib.Tree(4000)))
    assert np.all(abs(result.value - tree.value) < result.error)
    assert result.value[-1] == 40


def test_call_without_a_dividend_is_european():
    european = lib.price(lib.Option(lib.Call(40), 1.0), MODEL).value
    assert lib.price(CALL, MODEL, SMALL).value == pytest.approx(european, 1e-12)


def test_no_path_in_the_money_leaves_the_european_price():
    model = lib.BlackScholes(120, 0.06, 0.2)
    european = lib.price(lib.Option(lib.Put(40), 1.0), model).value
    assert lib.price(PUT, model, SMALL).value == pytest.approx(european, 1e-12, 0)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lib.BlackScholes(36, lib.Piecewise([0.5], [0.06]), 0.2), "extend the ends"),
        (lib.BlackScholes(36, 0.06, 0.2, cash_dividends=[(2.0, 0.5)]), "follows maturity"),
        (lib.CorrelatedAssets([36, 38], 0.06, 0.2, 0.5), "give the option an underlying"),
        (0.2, "model must be"),
    ],
    ids=["short curve", "swapped dividend", "two assets", "no model"],
)
def test_samples_refuse_what_the_price_refuses(model, words):
    for call in SMALL.samples, lib.price:
        with pytest.raises(ValueError, match=words):
            call(PUT, model)


def test_refusals():
    with pytest.raises(ValueError, match="european exercise"):
        lib.price(lib.Option(lib.Put(40), 1.0), MODEL, SMALL)
    with pytest.raises(ValueError, match="array of spots"):
        SMALL.samples(PUT, lib.BlackScholes([36, 38], 0.06, 0.2))
    with pytest.raises(ValueError, match="paths x dates"):
        lib.price(PUT, MODEL, lib.LongstaffSchwartz(10**6, dates=10_000))
    with pytest.raises(ValueError, match="degree"):
        lib.LongstaffSchwartz(degree=30)


def test_error_covers_a_poor_rule():
    put, poor = (
        lib.Option(lib.Put(40), 1.0, lib.Bermudan(np.arange(1, 13) / 12)),
        lib.LongstaffSchwartz(20_000, degree=0),
    )
    result, truth = (
        lib.price(put, lib.Merton(36, 0.06, 0.2, 0, 0, 0), poor),
        lib.price(put, MODEL).value,
    )
    samples = poor.samples(put, lib.Merton(36, 0.06, 0.2, 0, 0, 0))
    assert 2 * samples.std() / samples.size**0.5 < truth - result.value < result.error < 0.15


def test_error_covers_the_loss_where_fellers_condition_fails():
    model = lib.Heston(100, 0.05, 0.04, 0.5, 0.04, 1.0, -0.9)
    result = lib.price(
        lib.Option(lib.Put(100), 1.0, "american"), model, lib.LongstaffSchwartz(dates=30)
    )
    assert abs(result.value - 3.84) < result.error < 0.25  # by ADI, to 0.01


def test_no_american_price_is_below_the_european():
    model, call = lib.Merton(100, 0.05, 0.15, 0.1, -0.9, 0.45), lib.Option(lib.Call(100), 0.25)
    american = lib.price(lib.Option(call.payoff, 0.25, "american"), model)
    assert american.value == pytest.approx(lib.price(call, model).value, abs=1e-9)


def test_a_put_on_the_maximum_has_an_error_of_use():
    put = lib.Option(lib.Put(100), 1.0, "american", underlying=lib.Maximum())
    result = lib.price(put, lib.CorrelatedAssets([100, 100], 0.05, [0.2, 0.3], 0.5), LARGE)
    assert abs(result.value - 4.53) < result.error < 0.25


@pytest.mark.parametrize("row", reference("american_heston")[2::4])
def test_heston(row):
    names = "spot", "rate", "v0", "kappa", "theta", "vol_of_variance", "rho"
    put = lib.Option(lib.Put(row["strike"]), row["maturity"], exercise="american")
    method = lib.LongstaffSchwartz(20_000, dates=25)
    result = lib.price(put, lib.Heston(*(row[name] for name in names)), method)
    assert abs(result.value - row["recomputed"]) < 1.5 * result.error < 0.07 * result.value


def test_a_bermudan_under_heston_takes_short_steps_between_its_dates():
    model = lib.Heston(40, 0.0, 0.04, 0.5, 0.04, 1.0, -0.9)  # with no interest, a put is held
    european = lib.price(lib.Option(lib.Put(40), 3.0), model).value
    result = lib.price(lib.Option(lib.Put(40), 3.0, lib.Bermudan([1.0])), model, LARGE)
    assert abs(result.value - european) < 2 * result.error < 0.15


def test_a_rule_from_stored_paths_agrees_with_the_rule_from_the_bridge():
    put = lib.Option(lib.Put(40), 1.0, lib.Bermudan([0.2, 0.3, 0.7]))
    stored = lib.price(put, lib.Merton(36, 0.06, 0.2, 0.0, 0.0, 0.0), LARGE)
    assert abs(stored.value - lib.price(put, MODEL, LARGE).value) < 2 * stored.error < 0.08


def test_a_call_is_exercised_just_before_a_dividend_at_maturity():
    model = lib.ProportionalDividend(36, 0.06, 0.2, fraction=0.5, date=1.0)
    result = lib.price(CALL, model, LARGE)
    european = lib.price(lib.Option(lib.Call(40), 1.0), MODEL).value
    assert abs(result.value - european) < 3 * result.error < 0.1


def test_a_bermudan_is_exercised_today_only_if_today_is_a_date():
    deep = lib.BlackScholes(10, 0.06, 0.2)
    for dates, value in ([0.0, 0.5], 30), ([0.5], 40 * np.exp(-0.03) - 10):
        put = lib.Option(lib.Put(40), 1.0, lib.Bermudan(dates))
        assert lib.price(put, deep, SMALL).value == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("underlying", [lib.Maximum(), lib.Minimum(), lib.Basket([0.2, 0.3, 0.5])])
def test_assets_that_move_as_one_are_one(underlying):
    exercise = lib.Bermudan([0.25, 0.5, 0.75])
    model = lib.CorrelatedAssets([36] * 3, 0.06, 0.2, correlation=1.0)
    result = lib.price(lib.Option(lib.Put(40), 1.0, exercise, underlying=underlying), model, LARGE)
    alone = lib.price(lib.Option(lib.Put(40), 1.0, exercise), MODEL, LARGE)
    assert abs(result.value - alone.value) < 2 * result.error < 0.08


def test_an_american_exchange_option_is_a_call_on_the_ratio():
    model = lib.CorrelatedAssets([110, 100], 0.05, [0.2, 0.3], 0.5, dividends=[0.12, 0.01])
    option = lib.Option(lib.Call(0), 1.0, "american", underlying=lib.Basket([1, -1]))
    ratio = lib.BlackScholes(110, 0.01, np.sqrt(0.04 + 0.09 - 0.06), dividend=0.12)
    exact = lib.price(lib.Option(lib.Call(100), 1.0, "american"), ratio, lib.Tree(2000)).value
    result = lib.price(option, model, lib.LongstaffSchwartz(20_000, dates=20))
    assert abs(result.value - exact) < min(result.error, 0.25)  # the premium is above 1


def test_stored_paths_are_capped(monkeypatch):
    monkeypatch.setattr(lib.engine.paths.stopping, "MAX_STORED", 10**5)
    tracemalloc.start()
    lib.price(PUT, lib.Merton(36, 0.06, 0.2, 0.1, 0, 0.1), lib.LongstaffSchwartz(10_000, dates=100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 10_000 * 100 / 2


def test_fresh_paths_of_many_assets_go_in_blocks(monkeypatch):
    monkeypatch.setattr(lib.engine.paths.stopping, "MAX_STORED", 10**5)
    monkeypatch.setattr(lib.engine.paths.regression, "MAX_FOLLOWED", 3 * 10**4)
    model = lib.CorrelatedAssets([36] * 20, 0.06, 0.2, correlation=1.0)
    dates, basket = lib.Bermudan([0.5]), lib.Basket([0.05] * 20)
    option = lib.Option(lib.Put(40), 1.0, exercise=dates, underlying=basket)
    lib.price(option, model, SMALL)  # so that nothing is compiled or imported below
    tracemalloc.start()
    samples = lib.LongstaffSchwartz(50_000).samples(option, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 50_000 * 20 / 2
    assert samples.shape == (50_000,)
    exact = lib.price(lib.Option(lib.Put(40), 1.0, exercise=dates), MODEL).value
    assert samples.mean() == pytest.approx(exact, abs=0.06)


@pytest.mark.parametrize(
    "model",
    [
        lib.BlackScholes(100, 0.05, 0.2, 0.03),
        lib.Merton(100, 0.05, 0.2, 1, -0.1, 0.1, 0.03),
        lib.Heston(100, 0.05, 0.04, 2, 0.04, 0.3, -0.5, 0.03),
    ],
)
def test_a_call_of_strike_zero_takes_the_asset_at_the_first_date(model):
    call, put = (lib.Option(leg(0), 1.0, lib.Bermudan([0.5])) for leg in (lib.Call, lib.Put))
    result = lib.price(call, model, lib.LongstaffSchwartz(20_000, dates=4))
    assert abs(result.value - 100 * np.exp(-0.015)) <= 3 * result.error < 1
    assert lib.price(put, model, SMALL).value == 0


def test_error_covers_the_bias_of_long_steps_under_heston():
    model, european = (
        lib.Heston(100, 0.0, 0.04, 0.5, 0.04, 0.5, -0.9),
        lib.Option(lib.Call(110), 1.0),
    )
    at_maturity = lib.Option(lib.Call(110), 1.0, lib.Bermudan([1.0]))
    method = lib.LongstaffSchwartz(200_000, dates=2)
    result, samples = lib.price(at_maturity, model, method), method.samples(at_maturity, model)
    miss = abs(result.value - lib.price(european, model).value)
    assert 4 * samples.std() / samples.size**0.5 < miss < 2 * result.error


@pytest.mark.parametrize("dividends", [[], [(4.4, 0.5)]])
def test_error_covers_exercise_that_few_paths_reach(dividends):
    put = lib.Option(lib.Put(100), 5.0, lib.Bermudan([4.15, 4.5]))
    model = lib.BlackScholes(112, 0.05, 0.05, -0.01, dividends)
    result = lib.price(put, model, SMALL)
    assert 1e-4 < abs(result.value - lib.price(put, model).value) < result.error < 0.2
