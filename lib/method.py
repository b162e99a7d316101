"""What every pricing method offers, what it may be asked, and what it returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

import numpy as np

from lib._base.checks import Array, Complex, Real, broadcast_shape, instance, real, store
from lib._base.hooks import Extensible
from lib.contracts import Leg, Option
from lib.contracts.payoffs import terms_of
from lib.models import BlackScholes, Model, Piecewise, RateCurve, RateSurface, VolatilitySurface
from lib.timeline import CashDividend, Change, Dividend, Event, FractionDividend

__all__ = ["FEATURES", "Greeks", "Method", "Result"]

Priced = TypeVar("Priced", float, Array, Real, Complex)

OVERFLOW = (
    "overflowed: check that the maturity is in years, and that the rate, dividend and volatility "
    "are decimals"
)

#: What a contract may have, and the words for it. A method refuses all that it does not list.
FEATURES = {
    "american": "an option with american exercise",
    "bermudan": "an option with Bermudan exercise",
    "barrier": "an option with a barrier",
    "dated barrier": "a barrier that is watched on dates",
    "rebate": "a barrier with a rebate",
    "exercise with barrier": "early exercise together with a barrier",
    "arithmetic": "an option with the arithmetic average",
    "geometric": "an option with the geometric average",
    "dated arithmetic": "an arithmetic average over dates",
    "dated geometric": "a geometric average over dates",
    "basket": "an option on a basket",
    "extreme": "an option on the maximum or the minimum",
    "any underlying": "an underlying of your own",
    "zero strike": "a strike of zero",
    "any payoff": "a payoff that is not made of calls, puts and digitals",
}
_WORDS: dict[type, str] = {
    CashDividend: "cash dividends",
    FractionDividend: "a proportional dividend",
    Change: "coefficients that change on dates",
    Piecewise: "Piecewise coefficients",
    VolatilitySurface: "a volatility that is a function of the spot or the time",
    RateCurve: "a rate or a yield that is a function of the time",
    RateSurface: "a rate or a yield that is a function of the spot",
}


def _as_floats(answer: object, names: Collection[str]) -> None:
    """Where these fields hold one number, make it a plain float."""
    for name in names:
        if type(value := getattr(answer, name)) is not float and not np.ndim(value):
            store(answer, **{name: float(value)})


def require_finite(name: str, value: Real) -> None:
    """Refuse an answer that has overflowed."""
    if not (math.isfinite(value) if type(value) is float else np.isfinite(value).all()):
        raise ValueError(f"the {name} {OVERFLOW}")


@dataclass(frozen=True)
class Result:
    """A price and an estimate of its absolute error: floats, or arrays shaped like the inputs.

    `method` names the method that priced it. `resolution` holds the sizes that it used, such as
    steps, terms or paths: the largest, if the inputs took several solves.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> result = lib.price(lib.Option(lib.Call(100), maturity=1.0), model, lib.Tree(500))
    >>> round(result.value, 2), result.method, result.resolution
    (10.45, 'Tree', {'steps': 500})
    """

    value: Real
    error: Real
    method: str = field(default="", compare=False)
    resolution: dict[str, int] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        _as_floats(self, ("value", "error"))
        require_finite("value", self.value)
        require_finite("error", self.error)


@dataclass(frozen=True)
class Greeks:
    """Derivatives of the price, each for a whole unit of its variable.

    `delta` and `gamma` are the first two in the spot, `theta` is in calendar time (per year),
    `vega` in the volatility, `rho` in the rate and `dividend_rho` in the yield (each per 1.00, not
    per percentage point). For a coefficient that varies, the derivative is for a parallel shift.
    `vega` is NaN under a model that names no volatility, such as a `FourierModel`.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> round(lib.greeks(lib.Option(lib.Call(100), maturity=1.0), model).delta, 4)
    0.6368
    """

    delta: Real
    gamma: Real
    theta: Real
    vega: Real
    rho: Real
    dividend_rho: Real = math.nan

    def __post_init__(self) -> None:
        _as_floats(self, vars(self))


def equation_theta(r: Real, q: Real, sigma: Real, V: Real, slope: Real, bend: Real) -> Real:
    """Theta by the Black-Scholes equation, from V, the `slope` S V_S and the `bend` S^2 V_SS."""
    return r * V - (r - q) * slope - sigma**2 / 2 * bend


def central_difference(shifted: Callable[[float], Priced], bump: float) -> Priced:
    """A Greek, from a function that gives the price with one input shifted by so much."""
    return (shifted(bump) - shifted(-bump)) / (2 * bump)


class Method(Extensible, ABC):
    """A way to price. Pass it to `lib.price` or `lib.greeks`, which check that it fits.

    Those also deal with a zero spot, maturity or volatility, so a method never sees one. Any
    input may be an array: they pass a method one value at a time, where it cannot take more.
    For one of your own, write `compute_price`, and list what it takes. All else is refused.
    """

    models: ClassVar[tuple[type, ...]] = (BlackScholes,)  #: classes or protocols of `lib.models`
    features: ClassVar[tuple[str, ...]] = ()  #: terms of a contract: keys of `FEATURES`
    events: ClassVar[tuple[type, ...]] = ()  #: classes or protocols of `lib.timeline`
    kinds: ClassVar[tuple[type, ...]] = ()  #: of coefficient, beside plain numbers
    arrays: ClassVar[tuple[str, ...]] = ("spot",)  #: the inputs that it takes as whole arrays
    _retired: ClassVar = {
        **{f"_{name}": name for name in ("models", "features", "arrays", "misfit")},
        **{f"_{name}": f"compute_{name}" for name in ("price", "greeks")},
    }

    def misfit(self, option: Option, model: Model) -> str | None:
        """What this method cannot price about the contract or the model, if anything."""
        if not any(map(model.follows, self.models)):
            return f"the {type(model).__name__} model"
        return unsupported(option, model, self.features, self.events, self.kinds)

    @abstractmethod
    def compute_price(self, option: Option, model: Model) -> Result:
        """The price of something that fits. `lib.price` calls this, after its checks."""

    def compute_greeks(self, option: Option, model: Model) -> Greeks:
        """The Greeks likewise, for `lib.greeks`."""
        raise ValueError(
            "use lib.Formula(), lib.COS() or lib.PDE() where one applies, or else bump the price: "
            f"{type(self).__name__} gives no Greeks"
        )


def check_inputs(option: Option, model: Model) -> None:
    """Refuse a contract and a model that are unsound, or do not belong together."""
    instance("option", option, Option, "lib.Option(lib.Call(100), maturity=1.0)")
    instance("model", model, Model, "lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)")
    option.check_rows()
    model.check_contract(option)


def unsupported(
    option: Option,
    model: Model,
    features: Collection[str],
    events: Collection[type] = (),
    kinds: Collection[type] = (),
) -> str | None:
    """The words for the first feature, kind of coefficient or event that is not among those."""
    return next(iter(demands(option, model, features, events, kinds)), None)


def demands(
    option: Option,
    model: Model,
    features: Collection[str] = (),
    events: Collection[type] = (),
    kinds: Collection[type] = (),
) -> list[str]:
    """The words for all that sets them apart from the plainest case, but for what is listed."""
    words = [FEATURES[each] for each in option.features() if each not in features]
    words += sorted(_WORDS[each] for each in model.kinds(option.maturity) if each not in kinds)
    for kind, event in {type(each): each for each in further_events(option, model)}.items():
        if not any(map(event.follows, events)):
            words.append(_WORDS.get(kind, f"the event {kind.__name__}"))
    return words


def further_events(option: Option, model: Model) -> list[Event]:
    """All the events until maturity, but for the dates of exercise, a barrier or an average."""
    events = model.events_until(option.maturity)
    if type(option).events is Option.events:
        return events
    terms = Option.events(option)
    return [event for event in option.events() if event not in terms] + events


def alters_value(option: Option, model: Model) -> bool:
    """Whether an event of the user's own, such as a coupon, does more than move the asset."""
    events = further_events(option, model)
    return not all(event.follows(Change) or event.follows(Dividend) for event in events)


def array_inputs(option: Option, model: Model) -> list[tuple[str, Real]]:
    """The name and the value of each input that is an array."""
    strikes = [("strike", leg.strike) for _, leg in terms_of(option.payoff) if isinstance(leg, Leg)]
    inputs = [*model.inputs().items(), ("maturity", option.maturity), *strikes]
    return [(name, value) for name, value in inputs if isinstance(value, np.ndarray)]


def shape_of(option: Option, model: Model) -> tuple[int, ...]:
    """The shape of the price."""
    return broadcast_shape(array_inputs(option, model))


def require_plain(model: BlackScholes, maturity: float) -> None:
    """Refuse a model that is not fully stated by one rate, one yield and one volatility."""
    instance("model", model, BlackScholes, "lib.BlackScholes(100, 0.05, 0.2)")
    if not model.follows(BlackScholes):
        raise ValueError(f"use lib.price: {type(model).__name__} rewrites the Black-Scholes model")
    if model.kinds(maturity) or model.events_until(maturity):
        raise ValueError("use lib.price: this takes no Piecewise coefficient and no dated dividend")
    for name in "rate", "dividend", "volatility":
        real(name, getattr(model, name))


def only_spots_vary(option: Option, model: Model) -> None:
    """Refuse any array but the spot's, which is all that one grid can serve."""
    for name, _ in array_inputs(option, model):
        if name != "spot":
            raise ValueError(f"{name} must be a single number on a grid: solve once for each")
