"""The day of the quotes and their expiries: as given, as read, or as inferred with a note."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from lib._base.arguments import argument
from lib.market._columns import naming
from lib.market._frames import Frame, Notes, explain
from lib.market._spelling import Habits, date_readings

DAY = np.timedelta64(1, "D")
DAYS_IN = {"days": 1.0, "months": 365 / 12, "years": 365.0}
# Options with these roots settle on the opening prices, six and a half hours before the close.
MORNING_ROOTS, TRADING_DAY = {"SPX", "NDX", "RUT", "DJX", "VIX", "VIXW"}, 6.5 / 24
_YEARS_OR_MONTHS = [*range(11), 12, 15, 18, 24, 36, 48, 60]  # that contracts usually run for
_EXPIRY = r"(?<![a-z])(?:exp(?![a-z])|expir|matur|verfall|option-chain-ed-)"  # what precedes one


@dataclass(frozen=True)
class Remarks:
    """A file's name, and its titles and footers by their places, as `plain` text."""

    name: str
    lines: dict[str, str]
    habits: Habits

    def expiry(self) -> tuple[Any, str]:
        """The one expiry that they give, and where; or None."""
        texts = self.lines | {"the file's name": self.name}
        after = {place: "".join(re.split(_EXPIRY, text)[1:2]) for place, text in texts.items()}
        return self._only("expiry", after)

    def date(self) -> tuple[Any, str]:
        """The same for the day of the quotes, which is neither an expiry nor a day of export."""
        other = f"{_EXPIRY}|export|generated|created|printed|saved"
        before = {place: re.split(other, text)[0] for place, text in self.lines.items()}
        return self._only("date", before)

    def _only(self, name: str, texts: dict[str, str]) -> tuple[Any, str]:
        days = {self.habits.day(name, t): place for place, t in texts.items() if date_readings(t)}
        return days.popitem() if len(days) == 1 else (None, "")


def days_to_expiry(quotes: Frame, headings: dict[str, str], notes: Notes) -> Any:
    """Each quote's time to expiry in days, or NaN. Dates of expiry make a doubtful unit moot."""
    for unit, days in DAYS_IN.items():
        if quotes[unit].notna().any():
            return quotes[unit] * days
    term, dated = quotes["term"].dropna(), quotes["expiry"].notna().any()
    if term.empty:
        return quotes["term"]
    whole, heading = term.mod(1).eq(0).all(), headings["term"]
    if whole and term.isin(_YEARS_OR_MONTHS).all():
        if dated:
            return quotes["term"] * np.nan
        cure = " or ".join(naming(**{unit: heading}) for unit in reversed(DAYS_IN))
        raise ValueError(f"nothing shows the unit of the times under {heading!r}: pass {cure}")
    unit, other = ("days", "years") if whole or term.max() > 10 else ("years", "days")
    if not dated:
        cure = f"if they are not, pass {naming(**{other: heading})}"
        notes.append(f"the times under {heading!r} are taken as {unit}: {cure}")
    return quotes["term"] * DAYS_IN[unit]


def set_date(quotes: Frame, given: Any, remarks: Remarks, notes: Notes) -> None:
    """Give all the quotes one `date`, which stays missing if nothing shows it."""
    dates = quotes["date"].dropna()
    if dates.nunique() > 1:
        if given is None:
            first, last = f"{dates.min():%Y-%m-%d}", f"{dates.max():%Y-%m-%d}"
            cure = f"pick one day, as with {argument('date', last)}"
            raise ValueError(f"the quotes run from {first} to {last}: {cure}")
        return _pick(quotes, "date", given)
    if given is None and dates.empty:
        given, place = _inferred_date(quotes, remarks)
        if given is not None:
            notes.append(_taken("date", given, place))
    quotes["date"] = quotes["date"].max() if given is None else given


def set_expiries(quotes: Frame, given: Any, remarks: Remarks, notes: Notes) -> None:
    """Give each quote its `expiry`, unless the file has only times to expiry."""
    if quotes["expiry"].notna().any():
        return _pick(quotes, "expiry", given)
    if quotes["days"].notna().any() and (given is None or quotes["days"].nunique() > 1):
        return
    if given is None:
        given, place = remarks.expiry()
        if given is None:
            cure = f"{naming(expiry='HEADING')}, or pass {argument('expiry', 'YYYY-MM-DD')}"
            raise ValueError(f"no column gives the expiries: name it with {cure}")
        notes.append(_taken("expiry", given, place))
    quotes["expiry"] = given


def count_from_date(quotes: Frame, given: Any) -> None:
    """Turn times to expiry into dates. What is left of a day is kept as `extra_days`."""
    if quotes["date"].isna().all():
        raise undated()
    days = _believable_days(quotes)
    quotes["expiry"] = quotes["date"] + days.round() * DAY
    quotes["extra_days"] = days - days.round()
    _pick(quotes, "expiry", given)


def settle_in_the_morning(quotes: Frame, roots: Any, settlement: str | None, notes: Notes) -> None:
    """Take the last day's trading off those options, by the user's word or their symbols' roots."""
    morning = roots.isin(MORNING_ROOTS) if settlement is None else settlement == "morning"
    quotes["extra_days"] -= TRADING_DAY * morning
    if settlement is None and np.any(morning):
        names = ", ".join(roots[morning].unique())
        cure = f"if they are not, pass {argument('settlement', 'close')}"
        notes.append(f"{names} options are taken to be settled in the morning: {cure}")


def undated() -> ValueError:
    """The refusal of quotes whose day nothing shows."""
    cure = argument("date", "YYYY-MM-DD")
    return ValueError(f"the file does not give the date of its quotes: read it with {cure}")


def _believable_days(quotes: Frame) -> Any:
    """The days to expiry, or NaN where they make a century or more."""
    return quotes["days"].where(quotes["days"].abs() < 100 * DAYS_IN["years"])


def _inferred_date(quotes: Frame, remarks: Remarks) -> tuple[Any, str]:
    days, traded = _believable_days(quotes), quotes["traded"].dropna()
    starts = (quotes["expiry"] - days * DAY).dropna()
    if days.dropna().mod(1).eq(0).all() and starts.nunique() == 1:
        later = ", though some trades are later" * bool((traded > starts.max()).any())
        return starts.max(), f"the days to expiry{later}"
    day, place = remarks.date()
    if day is not None:
        never_closed = (quotes["expiry"].dt.day_of_week == 6).any() or (traded == day).any()
        weekday = np.busday_offset(day.astype("datetime64[D]"), 0, roll="backward")
        if weekday == day or never_closed:
            return day, place
        last_open = traded.max() if len(traded) else weekday
        return last_open, f"the last day of trading before the date on {place}"
    if traded.empty:
        return None, ""
    # The quotes may be of the next working day. That must not be a tenth of an option's life.
    day = traded.max()
    doubt = np.busday_offset(day.date(), 1, roll="backward") - np.datetime64(day.date())
    cure = f"pass {argument('date', 'YYYY-MM-DD')}"
    near = (quotes["expiry"] - day).between(DAY, 10 * doubt - DAY)
    explain(quotes, near, f"so near expiry, the latest trade dates the quotes too roughly: {cure}")
    return day, "the latest trade"


def _pick(quotes: Frame, name: str, given: Any) -> None:
    """Set aside the quotes of other days than the one `given`, if any is."""
    if given is not None:
        others = quotes[name] != given
        if others.all():
            days = ", ".join(quotes[name].dropna().astype(str).unique()[:12])
            raise ValueError(f"no quote has the {name} {given}: the file has {days}")
        explain(quotes, others, f"not the {name} that was asked for")


def _taken(name: str, day: Any, place: str) -> str:
    cure = f"if it is not, pass {argument(name)}"
    return f"the {name} is taken as {str(day)[:10]}, from {place}: {cure}"
