"""Which column of a table of quotes holds what, by its heading or by what is in it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from lib._base.arguments import argument, worded
from lib._base.tables import HEADED_WITHIN, Row
from lib.market._spelling import day_readings, number_readings, plain

Columns = dict[str, int]  # the index of each meaning
Found = dict[str, list[int]]  # the indices of each
Names = Mapping[str, str | int]  # the user's word: a heading, or a position counted from 1

MEANINGS = {  # headings, without their spaces, accents and units
    "strike": "k|strikes?(pr|price)?|exercise(price)?|(basis|ausubungs)preis|prixdexercice",
    "type": "(option|contract)?type?|callput|putcall|cp(flag)?|right",
    "expiry": "(exp|expir[ey]s?|expiration|maturity)(date|dt)?|exdate|verfall\\w*|echeance",
    "bid": "(best)?bid(price|px|eod)?|geld(kurs)?",
    "ask": "(best)?(ask|offer)(price|px|eod)?|brief(kurs)?",
    "mid": "mid(point|price)?|mark(price)?",
    "price": "(option|market)?(price|premium)|settle(ment)?(pr|price)?|preis|prix",
    "last": "last(price|sale|tradedprice)?|ltp|close(price)?",
    "volatility": "(mid|mark)?iv|imp(l|lied)?vol(atility)?|volatility|sigma",
    "spot": "s0?|spot(price)?|(underlying|stock|index)(price|last|value|close|level)"
    "|priceofunderlying",
    "forward": "fwd|forward(price)?",
    "root": "root|ticker|symbol|underlying(symbol)?",
    "exercise": "(exercise|option)?style|exercisetype",
    "date": "(quote|trade|data|valuation|pricing|asof)?date|asof|(quote)?timestamp|datum",
    "traded": "time|lasttrade(date|time)?",
    "days": "dte|days(to(exp\\w*|maturity))?",
    "months": "months(to(exp\\w*|maturity))?",
    "years": "years(to(exp\\w*|maturity))?",
    "term": "t|tau|texp|tt[me]|timeto(exp\\w*|maturity)",  # a time to expiry, in an unknown unit
}
PRICES = ("mid", "price", "last", "volatility")  # without a bid and an ask, the first serves
# We can do without these, so no doubt about their place stops us.
_SPARE = {"root", "traded", "symbol", "last", "forward", "exercise", "months", "years", "term"}
_TYPES = {"c": "call", "call": "call", "calls": "call", "ce": "call"}
_TYPES |= {"p": "put", "put": "put", "puts": "put", "pe": "put"}
_CONTRACTS = [
    # SPX260618C00600000, and SPY|20210115|25.00C
    r"(?P<root>[^|]+?) *(?:20)?(?P<yymmdd>\d{6})(?P<type>[CP])(?:(?P<thousandths>\d{8})|\d*)",
    r"(?P<root>[^|]+)\|(?:20)?(?P<yymmdd>\d{6})\|(?P<strike>[\d,.]+)W?(?P<type>[CP])",
    # BTC-26JUN20-8000-C
    r"(?P<root>\w+)-(?P<expiry>\d\d?[A-Z]{3}\d\d)-(?P<strike>[\d.]+)-(?P<type>[CP])",
    # 2018 Nov 16 500.00 (SPX1816K500), in which A to L are the months of calls, and M to X of puts
    r"(?:20)?\d\d \w{3}(?: \d\d)? (?P<strike>[\d.]+) "
    r"\((?P<root>\w+?)(?P<yy>\d\d)(?P<dd>\d\d)(?P<letter>[A-X])[\d.]+(?:-\w+)?\)",
]
_CONTRACT_FORMS = [re.compile(form) for form in _CONTRACTS]


def naming(**places: str | int) -> str:
    """How the user says where these columns are."""
    flags = (argument("column", f"{name}={place}") for name, place in places.items())
    return worded(" ".join(flags), f"columns={places!r}")


def option_type(cell: str) -> str:
    """The word call or put, if the cell means one."""
    return _TYPES.get(plain(cell).rstrip("."), "")


def contract(cell: str) -> dict[str, str]:
    """The root, expiry, type and perhaps strike that a contract's symbol spells, if it is one."""
    matches = (form.fullmatch(cell) for form in _CONTRACT_FORMS if len(cell) < 60)
    if not (match := next(filter(None, matches), None)):
        return {}
    parts = {name: part for name, part in match.groupdict().items() if part}
    if letter := parts.pop("letter", ""):
        is_put, month = divmod(ord(letter) - ord("A"), 12)
        parts["type"] = "P" if is_put else "C"
        parts["yymmdd"] = f"{parts.pop('yy')}{month + 1:02}{parts.pop('dd')}"
    if "yymmdd" in parts:
        parts["expiry"] = f"20{parts.pop('yymmdd')}"
    if "thousandths" in parts:
        parts["strike"] = f"{int(parts.pop('thousandths'))}e-3"
    return parts


def is_heading(cells: list[str], names: Names) -> bool:
    """Whether a row heads a table of quotes: it names a strike and something else."""
    found = _meanings(cells, names)
    return len(found) > 1 and ("strike" in found or isinstance(names.get("strike"), int))


def find_heading(rows: list[Row], names: Names) -> int:
    """The index of the headings. They need no strike if the symbols under them spell it."""
    for n, row in enumerate(rows[:HEADED_WITHIN]):
        if is_heading(row.cells, names):
            return n
    for n, (row, below) in enumerate(pairwise(rows[:HEADED_WITHIN])):
        if _meanings(row.cells, names) and any("strike" in contract(c) for c in below.cells):
            return n
    raise ValueError(
        "no line has headings such as strike, type, expiry, bid and ask: add one, or name your "
        f"own, as with {naming(strike='HEADING', price='HEADING')}"
    )


def find_columns(heading: Row, body: list[Row], names: Names) -> dict[str, Columns]:
    """The columns of each quote in a row, under its type if the whole column is of one."""
    found = _headed(heading, body, names)
    _keep_best_prices(found, names)
    found = _lined_up(found, heading, body)
    found["symbol"] = _mostly(contract, body)
    if found["symbol"] and "root" not in names:
        found.pop("root", None)  # SPX and SPXW share a ticker and some expiries, but settle apart
    found["type"] = found["type"] if "type" in names else _mostly(option_type, body)

    sides = [_meaning(cell, names)[1] for cell in heading.cells]
    types = _types(found, sides, body)
    paired = sorted(types) == ["call", "put"] and len(found.get("ask", types)) == 2
    for meaning, indices in found.items():
        if len(indices) > 1 + paired and meaning not in _SPARE:
            cure = f"choose one, as with {naming(**{meaning: indices[0] + 1})}"
            if meaning in ("bid", "ask", "price", "volatility"):
                cure += ", or if they are of calls and puts, begin their headings with Call and Put"
            places = f"columns {indices[0] + 1} and {indices[1] + 1}"
            raise ValueError(f"{places} both look like the {meaning}: {cure}")

    def own(indices: list[int], n: int) -> int:
        """The column headed with the nth type, or else the nth, or the one that is shared."""
        headed = [index for index in indices if types[n] and sides[index] == types[n]]
        return headed[0] if headed else indices[min(n, len(indices) - 1)]

    return {
        type: {meaning: own(indices, n) for meaning, indices in found.items() if indices}
        for n, type in enumerate(types)
    }


def _meanings(cells: list[str], names: Names) -> set[str]:
    return {_meaning(cell, names)[0] for cell in cells} - {""}


def _meaning(heading: str, names: Names) -> tuple[str, str]:
    """What a heading stands for, and "call" or "put" if it says that too."""
    spaced = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)).lstrip("[(")
    bare = re.sub(r"[(\[](?!call|put).*|\.1$|[ _](usd|eur|gbp)$", "", spaced)
    words = re.findall(r"[^\W_]+", bare)
    types = {option_type(word) for word in words} - {""}
    side = types.pop() if len(types) == 1 else ""
    for meaning, name in names.items():
        if plain(str(name)) == plain(heading):
            return meaning, side
    rest = "".join(word for word in words if not (side and option_type(word)))
    rest = "last" if side and not rest else rest  # a bare "Call" heads prices, if nothing else does
    time = f"({MEANINGS['term']}|{MEANINGS['expiry']})(in)?(days|months|years)?"
    if (unit := re.search("days|months|years", spaced)) and re.fullmatch(time, rest):
        rest = unit[0]
    fits = (key for key, form in MEANINGS.items() if key not in names and re.fullmatch(form, rest))
    return next(fits, ""), side


def _headed(heading: Row, body: list[Row], names: Names) -> Found:
    """The columns by their headings, and by their cells where a heading can mean two things."""
    found: Found = {}
    symbols = _mostly(contract, body)
    numbers = _mostly(lambda cell: number_readings(cell) and not day_readings(cell), body)
    for index, cell in enumerate(heading.cells):
        meaning = _meaning(cell, names)[0]
        if meaning == "expiry" and index in numbers:
            meaning = "term"
        elif meaning == "root" and "root" not in names and index in _mostly(number_readings, body):
            meaning = "spot" if plain(cell).strip("[]") == "underlying" else meaning
        if meaning and (index not in symbols or meaning in names):
            found.setdefault(meaning, []).append(index)
    for meaning, name in names.items():
        if name in range(1, len(heading.cells) + 1):
            found[meaning] = [int(name) - 1]
        elif plain(str(name)) not in map(plain, heading.cells):
            raise ValueError(f"there is no column {name!r} in the headings on line {heading.line}")
    return found


def _keep_best_prices(found: Found, names: Names) -> None:
    """Leave a bid and an ask (with the midpoint and the last price), or else one price."""
    prices = {meaning: found.pop(meaning) for meaning in PRICES if meaning in found}
    named = [meaning for meaning in ("price", "volatility") if meaning in names]
    if "bid" in found and "ask" in found and not named:
        found |= {meaning: prices[meaning] for meaning in ("mid", "last") if meaning in prices}
    elif prices:
        found.pop("bid", None)
        found.pop("ask", None)
        best = next(meaning for meaning in (*named, *PRICES) if meaning in prices)
        found["volatility" if best == "volatility" else "price"] = prices[best]
    else:
        cure = f"{naming(bid='HEADING', ask='HEADING')} or {naming(price='HEADING')}"
        raise ValueError(f"no columns are headed bid and ask, or price: name them with {cure}")


def _types(found: Found, sides: list[str], body: list[Row]) -> list[str]:
    """The type of each column of prices: by its heading, by the symbols, or by its slope."""
    quoted = found.get("bid") or found.get("price") or found["volatility"]
    types = [sides[index] for index in quoted]
    if len(quoted) != 2 or all(types):
        return types
    if len(found["symbol"]) == 2:
        calls = _mostly(lambda cell: contract(cell).get("type") == "C", body)
        return ["call" if index in calls else "put" for index in found["symbol"]]
    sloped = "strike" in found and "volatility" not in found
    return [_type_by_slope(found["strike"][0], i, body) for i in quoted] if sloped else types


def _lined_up(found: Found, heading: Row, body: list[Row]) -> Found:
    """If the rows do not match their headings, keep the columns whose place can be proved."""
    width, named = usual_width(body), max(i for i, cell in enumerate(heading.cells, 1) if cell)
    rows = [row.cells for row in body if len(row.cells) == width]
    headed, actual = found.get("type", [-1])[0], _mostly(option_type, body)
    slipped = actual == [headed - 1]  # the types lie just left of their heading
    if width >= named and not slipped and not all(any(row[len(heading.cells) :]) for row in rows):
        return found

    # Types under their heading, or midpoints halfway, show that nothing slips up to there.
    sound = headed if actual == [headed] else -1
    if {"bid", "mid", "ask"} <= found.keys():
        places = [found[meaning][0] for meaning in ("bid", "mid", "ask")]
        prices = [[_figure(cells, index) for index in places] for cells in rows]
        halfway = sum(bid < ask and abs(bid + ask - 2 * mid) < 0.011 for bid, mid, ask in prices)
        sound = max(sound, *places) if 2 * halfway > len(rows) else sound
    kept = {meaning: each for meaning, each in found.items() if max(each) <= sound}
    if slipped and named - width <= 1:  # then so does all that follows them
        kept |= {meaning: [each[0] - 1] for meaning, each in found.items() if each[0] >= headed}
    if found.keys() - kept.keys() - _SPARE - {"type"}:
        raise ValueError(
            f"the values do not lie under their headings (line {heading.line} has {named}, and "
            f"most rows have {width} fields): add or delete headings until they do"
        )
    return kept


def usual_width(body: list[Row]) -> int:
    """The number of fields that most rows have."""
    widths = Counter(len(row.cells) for row in body)
    return max(widths, key=lambda width: (widths[width], width))


def _mostly(test: Callable[[str], Any], body: list[Row]) -> list[int]:
    """The columns in which at least half of the first rows pass the `test`."""
    rows = [cells for _, cells in body[:100] if sum(map(bool, cells)) > min(2, len(cells) - 1)]
    passes = Counter(index for cells in rows for index, cell in enumerate(cells) if test(cell))
    return sorted(index for index in passes if 2 * passes[index] >= len(rows))


def _type_by_slope(strike: int, price: int, body: list[Row]) -> str:
    """As the strike rises a call must fall and a put must rise, whatever the titles say."""
    points = [(_figure(row.cells, strike), _figure(row.cells, price)) for row in body]
    steps = [(K2 - K1) * (V2 - V1) for (K1, V1), (K2, V2) in pairwise(points)]
    falls, rises = sum(step < 0 for step in steps), sum(step > 0 for step in steps)
    return "call" if falls > 2 * rises else "put" if rises > 2 * falls else ""


def _figure(cells: list[str], index: int) -> float:
    """A cell's number under either decimal mark, which is enough to see a pattern."""
    readings = number_readings(cells[index]) if index < len(cells) else {}
    return next(iter(readings.values()), math.nan)
