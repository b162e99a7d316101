"""Reading a file of option quotes, whoever wrote it, into one plain table."""

import datetime
import os
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lib._base.arguments import argument
from lib._base.checks import choice, count
from lib._base.tables import Row, TableFile, only, read_tables
from lib._base.units import VOLATILITY
from lib.market import _columns, _dates
from lib.market._columns import Names, naming
from lib.market._frames import SERIES, Frame, Notes, explain, usable
from lib.market._spelling import Habits, date_readings, habits, number_readings, plain

__all__ = ["read_quotes"]

MAX_QUOTES = 100_000
Day = datetime.date | str | None
_NUMBERS = ["strike", "bid", "ask", "price", "volatility", "spot", "forward"]
_NUMBERS += ["days", "months", "years", "term"]
_DATES = ["expiry", "date", "traded"]
OPTIONAL = {"cause": "", "extra_days": 0.0, "exercise": "", "forward": np.nan}  # and their blanks
_COLUMNS = ["line", "root", "date", "expiry", "type", "strike", "bid", "ask", "price", "spot"]
_COLUMNS += ["reason", *OPTIONAL]


class _Text(NamedTuple):
    """A file's text: each quote's `cells` under their meanings, and the other lines."""

    cells: Frame
    headings: dict[str, str]
    remarks: dict[str, str]


def read_quotes(
    path: str | os.PathLike[str],
    *,
    date: Day = None,
    expiry: Day = None,
    type: str | None = None,
    columns: Names | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    settlement: str | None = None,
    volatilities: bool = False,
) -> Frame:
    """The quotes in a text file or an .xlsx workbook, as a pandas DataFrame with a row for each.

    Its columns include `line`, `root` (the underlying), `date`, `expiry`, `type`, `strike`, `bid`,
    `ask`, `price` (their midpoint, or the file's one price), `spot`, and `reason`, which says what
    could not be read. `attrs["notes"]` lists what was inferred, such as a date in a title.

    The arguments supply what the file does not say: the `date` of the quotes, their `expiry`
    (either picks one, if the file has several), their `type`, `columns` such as
    `{"bid": "Achat", "ask": 5}` (a heading, or a position from 1), the `decimal` mark ("point" or
    "comma"), the `date_order` ("dmy" or "mdy"), the `sheet`, the `encoding`, the time of
    `settlement` ("morning" or "close"), and whether the prices are really `volatilities`.

    >>> import pathlib, tempfile, lib
    >>> path = pathlib.Path(tempfile.mkdtemp(), "quotes.csv")
    >>> _ = path.write_text("Expiry;Strike;Call;Put\\n20.06.2025;100;4,60;4,15")
    >>> quotes = lib.market.read_quotes(path, date="2025-03-03")
    >>> quotes.type.tolist(), quotes.price.tolist()
    (['call', 'put'], [4.6, 4.15])
    """
    choice("type", type, [None, "call", "put"])
    choice("decimal", decimal, [None, "point", "comma"])
    choice("date_order", date_order, [None, "dmy", "mdy"])
    choice("settlement", settlement, [None, "morning", "close"])
    names, date, expiry = dict(columns or {}), given_day("date", date), given_day("expiry", expiry)
    for meaning in names:
        choice("the name of a column", meaning, _columns.MEANINGS)
    notes: Notes = []
    tables = read_tables(Path(path), partial(_columns.is_heading, names=names), encoding, sheet)
    table = _sheet_of(date, tables, names, notes)
    try:
        text = _text(table, names, type, volatilities)
        spelling = _habits(table, text, decimal, date_order)
        remarks = _dates.Remarks(plain(table.path.name), text.remarks, spelling)
        quotes = _values(text.cells, spelling)
        quotes["days"] = _dates.days_to_expiry(quotes, text.headings, notes)
        _dates.set_expiries(quotes, expiry, remarks, notes)
        _dates.set_date(quotes, date, remarks, notes)
        if quotes["expiry"].isna().all():
            _dates.count_from_date(quotes, expiry)
        _dates.settle_in_the_morning(quotes, quotes["spelt_root"], settlement, notes)
        _explain_unread(quotes, text.cells)
        if type:
            explain(quotes, quotes["type"].ne(type), "not the type that was asked for")
        quotes["spot"] = _spots(quotes, remarks)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    notes += _doubts(quotes, text.headings)
    if volatilities or "volatility" in text.cells:
        quotes = _as_volatilities(quotes, text.cells, notes)
    else:
        quotes = quotes[_COLUMNS]
    quotes.attrs["notes"] = notes
    return quotes


def given_day(name: str, day: Day) -> Any:
    """A day that the user gives, as NumPy's, or None."""
    values = set(date_readings(str(day)).values())
    if day is not None and len(values) != 1:
        raise ValueError(f"{name} must be written year first, as in 2025-06-20, got {day!r}")
    return np.datetime64(values.pop()) if values else None


def _sheet_of(date: Any, tables: list[TableFile], names: Names, notes: Notes) -> TableFile:
    """The only sheet of quotes, or the only one whose name or titles have this `date`."""

    def is_dated(table: TableFile) -> bool:
        titles = table.rows[: _columns.find_heading(table.rows, names)]
        cells = [str(table.sheet), *(cell for row in titles for cell in row.cells)]
        return any(set(date_readings(cell).values()) == {date.item()} for cell in cells)

    headed = tables[0].has_heading(partial(_columns.is_heading, names=names))
    if len(tables) > 1 and headed and date is not None:
        tables = list(filter(is_dated, tables)) or tables
        cure = f"for another, pass {argument('sheet')}"
        notes.append(f"the sheet {tables[0].sheet!r} is taken, as it has that date: {cure}")
    return only(tables)


def _text(table: TableFile, names: Names, type: str | None, volatilities: bool) -> _Text:
    import pandas

    top = _columns.find_heading(table.rows, names)
    remarks, heading = table.rows[:top], table.rows[top]
    body: list[Row] = []
    for row in table.rows[top + 1 :]:
        (body if _is_quote(row.cells) else remarks).append(row)
    if not body:
        raise ValueError(f"there are no quotes under the headings on line {heading.line}")
    sides = _columns.find_columns(heading, body, names)
    count("the number of quotes", len(body) * len(sides), at_most=MAX_QUOTES)
    side, places = next(iter(sides.items()))
    if not (type or side or volatilities or {"type", "symbol", "volatility"} & set(places)):
        cure = f"{argument('type', 'call')} or {argument('type', 'put')}"
        raise ValueError(f"no column says call or put: add one, or pass {cure}")

    width = _columns.usual_width(body)
    least = min(width, len(heading.cells))
    quotes = [
        {"type": side or type or "", **_quote(row, each, least, width)}
        for row in body
        for side, each in sides.items()
    ]
    headings = {meaning: heading.cells[i] for meaning, i in places.items() if heading.cells[i:]}
    lines = {f"line {n}": plain(" ".join(filter(None, cells))) for n, cells in remarks}
    return _Text(pandas.DataFrame(quotes).fillna(""), headings, lines)


def _is_quote(cells: list[str]) -> bool:
    """Whether a row holds figures, and is no footer or sum."""
    filled = [cell for cell in cells if cell]
    figures = sum(bool(re.search(r"\d", cell)) for cell in filled)
    total = any(cell.lower() in ("total", "totals", "sum", "summe") for cell in filled)
    return not total and figures >= (1 if len(filled) > 2 else 2)


def _quote(row: Row, places: _columns.Columns, least: int, width: int) -> dict[str, Any]:
    """One quote's cells. Its symbol supplies what no column does."""
    if len(row.cells) < least or any(row.cells[width:]):
        ragged = f"the line has {len(row.cells)} fields, and the others {width}"
        return {"line": row.line, "ragged": ragged}
    own = {meaning: row.cells[i] for meaning, i in places.items() if i < len(row.cells)}
    if spelt := _columns.contract(own.pop("symbol", "")):
        own |= {"spelt_root": spelt["root"], "spelt": spelt["expiry"]}
    return {"line": row.line, **spelt, **own}


def _habits(table: TableFile, text: _Text, decimal: str | None, order: str | None) -> Habits:
    """As given, or as the cells show. Failing that, symbols show the order of day and month."""

    def shown(readings: Any, names: list[str]) -> set[str]:
        return habits(readings, (cell for name in names for cell in text.cells.get(name, [])))

    marks = {decimal} if decimal else shown(number_readings, _NUMBERS)
    if not marks and (table.sheet or table.separator == ","):
        marks = {"point"}
    orders = {order} if order else shown(date_readings, _DATES)
    orders = orders or habits(date_readings, text.remarks.values())
    if not orders and "spelt" in text.cells:
        pairs = set(zip(text.cells["expiry"], text.cells["spelt"], strict=True))
        agree = [date_readings(a).items() & date_readings(b).items() for a, b in pairs]
        orders = {habit for each in agree if len(each) == 1 for habit, _ in each}
    return Habits(marks, orders)


def _values(cells: Frame, spelling: Habits) -> Frame:
    """Every meaning as a column of values, which are missing if the file lacks them."""
    words = ["type", "root", "spelt_root", "exercise", "ragged"]
    text = cells.reindex(columns=[*_NUMBERS, *_DATES, *words], fill_value="")
    quotes = cells[["line"]].assign(reason="", cause="", extra_days=0.0)
    for name in _NUMBERS + _DATES:
        read, kind = (spelling.day, "datetime64[s]") if name in _DATES else (spelling.number, float)
        column = text[name].str.rstrip("%") if name == "volatility" else text[name]
        quotes[name] = column.map({cell: read(name, cell) for cell in column.unique()}).astype(kind)
    if "bid" in cells:
        quotes["price"] = (quotes["bid"] + quotes["ask"]) / 2
    quotes["type"] = text["type"].map(_columns.option_type)
    quotes["spelt_root"] = text["spelt_root"]
    styles = {"a": "american", "e": "european"}
    quotes["exercise"] = text["exercise"].map(lambda cell: styles.get(cell[:1].lower(), ""))
    quotes["root"] = _roots(text["root"], quotes, "spelt" in cells)
    explain(quotes, text["ragged"].ne(""), "ragged", text["ragged"])
    return quotes


def _roots(names: Any, quotes: Frame, spelt: bool) -> Any:
    """Each underlying in its commonest spelling. A name for each contract is no underlying's."""
    spellings = {name.casefold(): name for name in names.value_counts().index[::-1]}
    roots = names.str.casefold().map(spellings)
    shared = quotes[["type", "strike"]].groupby(roots).nunique().max().max() > 1
    return roots if spelt or shared else ""


def _explain_unread(quotes: Frame, cells: Frame) -> None:
    typed = cells["type"].ne("").any()  # a table of volatilities needs no types
    for name in ["type"] * int(typed) + ["strike", "expiry", "bid", "ask", "price", "volatility"]:
        if name in cells:
            unread = quotes[name].isna() | quotes[name].eq("")
            explain(quotes, unread & cells[name].str.strip("-").eq(""), f"no {name}")
            cause = f"cannot read the {name}"
            explain(quotes, unread, cause, f"{cause} " + cells[name].str[:40].map(repr))
    explain(quotes, quotes["expiry"].isna(), "no expiry")


def _spots(quotes: Frame, remarks: _dates.Remarks) -> Any:
    """The column of spots, or else the first spot in a title."""
    label = r"\b(?:last|spot|underlying)(?: price)?[:= ]+([$€£]?\d[\d.,]*\d)"
    titled = re.findall(label, " ".join(remarks.lines.values()))
    if titled and quotes["spot"].isna().all():
        return remarks.habits.number("spot", titled[0])
    return quotes["spot"]


def _doubts(quotes: Frame, headings: dict[str, str]) -> Notes:
    notes, distinct = [], usable(quotes).drop_duplicates([*SERIES, "type", "strike", "price"])
    if len(repeats := distinct[distinct.duplicated([*SERIES, "type", "strike"])]):
        notes.append(
            f"line {repeats['line'].min()} and {len(repeats) - 1:,} more repeat a contract: if a "
            f"column tells them apart, name it as root, expiry or date, as with "
            f"{naming(root='HEADING')}"
        )
    if "last" in headings and (quotes["ask"] > 0).mean() < 0.5:
        cure = f"to use the last prices, pass {naming(price=headings['last'])}"
        notes.append(f"most quotes have no bid or ask, as when a market is closed: {cure}")
    return notes


def _as_volatilities(quotes: Frame, cells: Frame, notes: Notes) -> Frame:
    """Move what was read as prices to the columns of volatilities, as decimals."""
    middle = quotes["volatility" if "volatility" in cells else "price"]
    signed = "volatility" in cells and "%" in cells["volatility"].sum()
    percent = middle.median() >= VOLATILITY or signed
    unit = "per cent" if percent else "decimals"
    notes.append(f"the quotes are taken as volatilities, in {unit}")
    read = {"volatility": middle, "bid_volatility": quotes["bid"], "ask_volatility": quotes["ask"]}
    scaled = {name: values / (100 if percent else 1) for name, values in read.items()}
    return quotes[_COLUMNS].assign(bid=np.nan, ask=np.nan, price=np.nan, **scaled)
