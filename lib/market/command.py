"""`optionbook smile`: a table and a picture of the implied volatilities in a file of quotes."""

import re
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lib._base.arguments import number
from lib._base.files import Results, csv_text
from lib._base.units import RATE, unusual_values
from lib.market import _pictures
from lib.market._frames import Frame
from lib.market.quotes import read_quotes
from lib.market.smiles import smile

COLUMNS = ["expiry", "type", "strike", "bid", "ask", "forward", "volatility", "reason", "line"]
COLUMNS += ["root", "date", "price", "spot", "maturity", "dividend", "out_of_the_money"]
COLUMNS += ["bid_volatility", "ask_volatility"]
_PRICING = ("rate", "spot", "dividend", "american", "strike_scale", "price_scale")


def add_smile(command: ArgumentParser) -> None:
    """Give the command its arguments."""
    command.set_defaults(run=run)
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="CSV or .xlsx, with at most 100,000 quotes")
    add("--rate", required=True, metavar="R", help="the interest rate: 0.04 or 4%%")
    add("--out", required=True, type=Path, metavar="DIR", help="the folder for smile.csv and .png")

    add = command.add_argument_group("what the file may not say").add_argument
    add("--date", metavar="D", help="the day of the quotes, as YYYY-MM-DD")
    add("--expiry", metavar="D", help="their expiry; or the one to use, if the file has several")
    add("--type", choices=["call", "put"], help="their type; or the one to use")
    add("--spot", type=float, metavar="S", help="the price of the underlying")
    add("--dividend", metavar="Q", help="its yield, where parity gives no forward")
    paid = "an ex-dividend date and its amount: 2025-06-20=1.5"
    add("--cash-dividend", action="append", default=[], metavar="D=AMOUNT", help=paid)
    add("--american", action="store_const", const=True, help="allow for early exercise")
    add("--european", dest="american", action="store_const", const=False, help="do not")
    add("--settlement", choices=["morning", "close"], help="when the options expire on their day")

    add = command.add_argument_group("how the file is written").add_argument
    where = "where a column is, by its heading or position: bid=Achat, ask=5"
    add("--column", action="append", default=[], metavar="NAME=WHERE", help=where)
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the encoding, such as cp1251 (default: detected)")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--strike-scale", type=float, default=1.0, metavar="X", help="multiply the strikes by X")
    add("--price-scale", type=scale, metavar="X", help="multiply the prices by X, or by the 'spot'")
    add("--volatilities", action="store_true", help="the quotes are volatilities, and not prices")


def scale(text: str) -> float | str:
    """The value of --price-scale."""
    return text if text == "spot" else number(text)


def run(file: Path, out: Path, column: list[str], cash_dividend: list[str], **options: Any) -> int:
    """Write `smile.csv` and `smile.png` to the folder `out`, and say what was found."""
    if (out / "smile.csv").resolve() == file.resolve():
        raise ValueError(f"{file} would be overwritten: pass another --out")
    results = Results(out, _is_of_version_1_1)
    results.check(["smile.csv", "smile.png"])
    pricing = {name: options.pop(name) for name in _PRICING}
    pricing |= {name: _rate(name, pricing[name]) for name in ("rate", "dividend")}
    places = _pairs(column, "--column needs a meaning and a heading or position, as in bid=Achat")
    columns = {name: int(place) if place.isdecimal() else place for name, place in places.items()}
    cash = _pairs(cash_dividend, "--cash-dividend needs a date and an amount, as in 2025-06-20=1.5")
    pricing["cash_dividends"] = {day: number(amount) for day, amount in cash.items()}

    with unusual_values():  # `_rate` has checked them, in the command's own words
        table = smile(read_quotes(file, columns=columns, **options), **pricing)
    for note in table.attrs.pop("notes"):
        print(f"Note: {note}.")
    found = table.dropna(subset="volatility")
    if found.empty:
        raise ValueError("\n".join([f"no quote in {file} has a volatility:", *_reasons(table)]))
    files: dict[str, str | bytes] = {"smile.csv": _csv(table)}
    for n, (name, quotes) in enumerate(_pictures.underlyings(found).items(), start=1):
        suffix = f"-{n}-{re.sub(r'[^A-Za-z0-9]', '', name)[:20]}".rstrip("-") if n > 1 else ""
        files[f"smile{suffix}.png"] = _pictures.picture(quotes, name)
    results.write(files, remove=[name for name in results.hashes if name.startswith("smile-")])
    _summarise(found)
    tally = f"\n{len(found):,} of {len(table):,} quotes have a volatility."
    print(tally, *_reasons(table), sep="\n")
    print(f"\nWrote {', '.join(str(out / name) for name in files)}.")
    return 0


def _rate(name: str, text: str | None) -> float | None:
    """A decimal, or a percentage with its sign. Only the second may be huge."""
    if text is None:
        return None
    try:
        value = number(text.removesuffix("%"))
    except ValueError:
        raise ValueError(f"--{name} must be a number like 0.04 or 4%, got {text!r}") from None
    if text.endswith("%"):
        return value / 100
    if abs(value) >= RATE:
        cure = f"pass --{name} {value / 100:g}, or if you mean it, --{name} {100 * value:g}%"
        raise ValueError(f"a {name} of {value:g} means {value:.0%}. For {value:g}%, {cure}")
    return value


def _pairs(given: list[str], refusal: str) -> dict[str, str]:
    pairs = dict(each.partition("=")[::2] for each in given)
    if not all(pairs.values()):
        raise ValueError(refusal)
    if len(pairs) < len(given):
        raise ValueError(f"{refusal}, and each only once")
    return pairs


def _is_of_version_1_1(path: Path) -> bool:
    """That version kept no record. Its table has our headings, and its picture lies beside it."""
    table = path.with_name("smile.csv")
    if path.name not in ("smile.csv", "smile.png") or not table.is_file():
        return False
    with table.open("rb") as file:
        headed = file.readline(1000).rstrip() == ",".join(COLUMNS).encode()
    return headed and (path == table or b"Matplotlib" in path.read_bytes()[:200])


def _csv(table: Frame) -> str:
    written = table[COLUMNS].astype(object)
    for name in table[COLUMNS].select_dtypes(float):
        written[name] = table[name].map("{:.10g}".format)
    for name in "expiry", "date":
        written[name] = table[name].dt.strftime("%Y-%m-%d")
    return csv_text([COLUMNS, *written.where(table[COLUMNS].notna(), "").to_numpy()])


def _reasons(table: Frame) -> list[str]:
    """How many quotes each cause has cost, with an example."""
    failed = table[table["volatility"].isna()].groupby("cause")
    return [
        f"{len(rows):8,} like line {rows['line'].iloc[0]}: {rows['reason'].iloc[0]}"
        for _, rows in sorted(failed, key=lambda group: -len(group[1]))
    ]


def _summarise(found: Frame) -> None:
    print(f"Quotes of {found['date'].iloc[0]:%Y-%m-%d}.\n")
    print(f"{'expiry':18} {'days':>6} {'forward':>12} {'at the money':>13}  priced as")
    for label, curve in _pictures.curves(found).items():
        days, forward = round(365 * curve["maturity"].iloc[0], 1), curve["forward"].median()
        level = f"{_pictures.at_the_money(curve):.2%}".replace("nan%", "-")
        style = curve["exercise"].iloc[0].title()
        print(f"{label:18} {days:6g} {forward:12.6g} {level:>13}  {style}")
