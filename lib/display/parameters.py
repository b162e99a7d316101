"""A chapter's parameters: check them, and tell a reader who runs a cell with old values."""

import inspect
import sys
from collections.abc import Iterable
from typing import Any

from lib._base import units
from lib.display._cells import CellNames, globals_read
from lib.display._output import note

__all__ = ["check_parameters"]

STALE = "This output is out of date."
DOUBTFUL = "This error may come from the change of parameters alone."
REFUSED = "This cell ran with parameters that were refused."
UNDEFINED = "This cell uses a name that has no value yet."
_RUN_ABOVE = "Run all the cells above this one, and then this one again"
_MOVE_CHANGE = "Move that change to the cell of parameters, and run the cells from there down"


class BadParameter(ValueError):
    """A parameter breaks a rule. A notebook shows the reason alone, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [f"✗ {self}"]


def check_parameters(*rules: str) -> None:
    """Refuse the caller's variables unless each of `rules`, a condition in Python, is true.

    A volatility in per cent or a maturity in days is refused too, as the library's models would
    refuse it. In a notebook the rules are checked again whenever a cell changes one of those
    variables, and a cell that uses something computed from their old values says so.

    >>> strike, barrier = 100.0, 120.0
    >>> check_parameters("strike > 0", "0 < barrier < strike")  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    BadParameter: This chapter needs 0 < barrier < strike, but barrier = 120.0, strike = 100.0. ...
    """
    variables = sys._getframe(1).f_globals
    if (shell := _shell()) and shell.user_ns is variables:
        (_watcher() or _Watcher(shell)).follow(rules)
    _enforce(rules, variables)


def watch_cells() -> None:
    """Advise on cells that are run too early, even before the cell of parameters has run."""
    if (shell := _shell()) and not _watcher():
        _Watcher(shell)


def cell_is_stale() -> bool:
    """Whether the cell that is running uses something computed from old parameters."""
    return bool((watcher := _watcher()) and watcher.stale)


def _enforce(rules: Iterable[str], variables: dict[str, Any]) -> None:
    if reason := _refusal(rules, variables):
        raise BadParameter(f"{reason}. Correct that and run the cell again.")


def _refusal(rules: Iterable[str], variables: dict[str, Any]) -> str | None:
    """What is wrong with the parameters, if anything is."""
    for rule in rules:
        named = {name: variables[name] for name in _named(rule, variables)}
        if slip := _slip_in_units(named):
            return slip
        try:
            holds = bool(eval(rule, dict(variables)))
        except (TypeError, ValueError, LookupError):  # such as the length of a number
            holds = False
        if not holds:
            values = ", ".join(f"{name} = {value!r}" for name, value in named.items())
            return f"This chapter needs {rule}, but {values}"
    return None


def _slip_in_units(parameters: dict[str, Any]) -> str | None:
    for name, value in parameters.items():
        for entry in value if isinstance(value, list | tuple) else [value]:
            if not isinstance(entry, int | float):
                continue  # which is for the rules to judge
            try:
                if name in ("volatility", "volatilities"):
                    units.decimal("volatility", entry, units.VOLATILITY)
                elif name == "maturity":
                    units.years(name, entry)
            except ValueError as error:  # to insist here would only put the refusal off
                return str(error).removesuffix(f". {units.INSIST}")
    return None


def _named(rule: str, variables: dict[str, Any]) -> list[str]:
    return sorted(globals_read(rule) & variables.keys())


class _Watcher:
    """Remembers, for each name that a cell assigns, the parameters' values that went into it."""

    def __init__(self, shell: Any) -> None:
        self.shell = shell
        self.rules: tuple[str, ...] = ()
        self.values: dict[str, str] = {}  # of the parameters, as text, when last checked
        self.made_from: dict[str, set[tuple[str, str]]] = {}  # name: its (parameter, value) pairs
        self.looks_up: dict[str, set[str]] = {}  # function: the globals it reads when it is called
        self.used: set[str] = set()  # the names that the running cell takes from others
        self.inputs: set[tuple[str, str]] = set()  # the pairs that went into them
        self.stale = False  # whether some of those are old
        self.before: dict[str, Any] = {}  # the variables as that cell found them
        shell.events.register("pre_run_cell", self.before_cell)
        shell.events.register("post_run_cell", self.after_cell)

    def follow(self, rules: tuple[str, ...]) -> None:
        self.rules = rules
        self.values = self._current()

    def before_cell(self, info: Any) -> None:
        cell, now = CellNames.of(self.shell.transform_cell(info.raw_cell)), self._current()
        self.used = cell.inputs(self.looks_up) & self.shell.user_ns.keys()
        self.before = dict(self.shell.user_ns)
        self.inputs = {(name, now[name]) for name in self.used & now.keys()}
        for name in self.used - now.keys():
            self.inputs |= self.made_from.get(name, set())
        if self.inputs and (reason := self._still_refused(cell)):
            self.stale = True
            note(REFUSED, f"{reason}. Correct that, and run the cells from there down")
        else:
            self.stale = self._note_old_inputs(cell, now)

    def after_cell(self, result: Any) -> None:
        if result is None:  # the cell was interrupted
            return
        cell = CellNames.of(self.shell.transform_cell(result.info.raw_cell))
        old, self.values = self.values, self._current()
        if set_here := cell.assigned & self.values.keys():
            self.inputs |= {(name, self.values[name]) for name in set_here}
            self.stale = self.stale or self._note_old_inputs(cell, self.values)
        for name in cell.assigned:
            if result.success or self.shell.user_ns.get(name) is not self.before.get(name):
                self.looks_up[name] = cell.functions.get(name, set())
                self.made_from[name] = set() if name in cell.functions else self.inputs
        self.before = {}
        if self.stale and not result.success:
            note(DOUBTFUL, "Follow the other note in this output, and see if it remains")
        elif isinstance(result.error_in_exec, NameError):
            note(UNDEFINED, f"If the name is one of the chapter's, {_RUN_ABOVE.lower()}")
        if result.success and self.values != old and self.values.keys() == old.keys():
            try:
                _enforce(self.rules, self.shell.user_ns)
            except BadParameter as error:
                self.shell.showtraceback()
                result.error_in_exec = error  # which stops papermill, and "Run All"

    def _note_old_inputs(self, cell: CellNames, now: dict[str, str]) -> bool:
        """Say which of the cell's inputs were computed from other values, if any were."""
        stale = {}
        for name in self.used - now.keys():
            if changed := {p for p, value in self.made_from.get(name, ()) if now.get(p) != value}:
                stale[name] = changed
        if not stale:
            return False
        changed = set().union(*stale.values())
        # To run the cells above would undo a change that this cell makes.
        cure = _MOVE_CHANGE if changed & cell.assigned else _RUN_ABOVE
        names, parameters = ", ".join(sorted(stale)), ", ".join(sorted(changed))
        note(STALE, f"It uses {names}, from before you changed {parameters}. {cure}")
        return True

    def _still_refused(self, cell: CellNames) -> str | None:
        """A refused value stays in its variable, where any cell but a correction may meet it."""
        if cell.assigned & self.values.keys():
            return None
        try:
            return _refusal(self.rules, self.shell.user_ns)
        except NameError:  # a parameter has been deleted
            return None

    def _current(self) -> dict[str, str]:
        variables = self.shell.user_ns
        names = {name for rule in self.rules for name in _named(rule, variables)}
        return {name: repr(variables[name]) for name in names}


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def _watcher() -> _Watcher | None:
    """The shell's one watcher, if it has been started."""
    for callback in shell.events.callbacks["pre_run_cell"] if (shell := _shell()) else []:
        if inspect.ismethod(callback) and isinstance(callback.__self__, _Watcher):
            return callback.__self__
    return None
