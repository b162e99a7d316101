"""The table of quotes that each step hands on, and how a quote is set aside."""

from typing import Any

Frame = Any  # a pandas DataFrame; pandas is imported only when one is made
Notes = list[str]  # what was inferred, for the user to check
SERIES = ["root", "expiry"]  # the quotes that share a forward


def explain(quotes: Frame, where: Any, cause: str, reason: Any = None) -> None:
    """Set aside those of the quotes `where` that are still usable: a mask, or their labels.

    The `reason` may add each quote's particulars to the `cause`, by which quotes are counted.
    """
    rows = quotes.index.isin(quotes.loc[where].index) & quotes["reason"].eq("")
    quotes["cause"] = quotes["cause"].mask(rows, cause)
    quotes["reason"] = quotes["reason"].mask(rows, cause if reason is None else reason)


def out_of_the_money(quotes: Frame) -> Any:
    """Which are calls at or above the forward, or puts below it."""
    return quotes["type"].eq("call") == (quotes["strike"] >= quotes["forward"])


def usable(quotes: Frame) -> Frame:
    """The quotes that have not been set aside."""
    return quotes[quotes["reason"].eq("")]
