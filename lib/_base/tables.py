"""The one reader of the tables that people bring: class lists, option chains.

It deals with a file's form (encoding, separator, workbook), and leaves its meaning to the caller.
Its libraries are imported only when a file is read. That for workbooks comes with the `book` extra.
"""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lib._base.arguments import argument

MAX_BYTES = 20_000_000  # of a file; a workbook may unpack to five times as much
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 200_000, 2_000, 5_000_000
HEADED_WITHIN = 200  # rows from the top, among which the headings are looked for
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_ENCODINGS += ["cp1252", "gb18030", "cp949"]  # any other page also claims lists of Western names

RowTest = Callable[[list[str]], bool] | None


class Row(NamedTuple):
    """A row's cells, and the line (or the row of the sheet) on which it starts, counted from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class TableFile:
    """Every row that is not blank, titles and ragged rows included, and the form of the file."""

    path: Path
    data: bytes = field(repr=False)
    rows: list[Row]
    sheet: str | None = None  # in a workbook; the other fields describe a text file
    separator: str = ","
    encoding: str = "utf-8"
    guessed: bool = False  # the file does not say its encoding, so tell the user which was taken

    def has_heading(self, is_heading: Callable[[list[str]], bool]) -> bool:
        """Whether a row near the top passes this test."""
        return any(is_heading(row.cells) for row in self.rows[:HEADED_WITHIN])


def read_table(
    path: Path, is_heading: RowTest = None, encoding: str | None = None, sheet: str | None = None
) -> TableFile:
    """The one table that `read_tables` finds."""
    return only(read_tables(path, is_heading, encoding, sheet))


def read_tables(
    path: Path, is_heading: RowTest, encoding: str | None, sheet: str | None
) -> list[TableFile]:
    """Read delimited text or an .xlsx workbook, whatever the file's name, as rows of `tidy` text.

    A workbook gives the `sheet` named, or else each that has a row for which `is_heading` is true,
    or else all. Its dates come in ISO form, its percentages end in %, and its zero-padded numbers
    keep their zeros. A `ValueError` names the file and the cause.
    """
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
        if len(data) > MAX_BYTES:
            raise ValueError(f"the file is larger than {MAX_BYTES // 10**6} MB: split it")
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("this is an old or a locked workbook: save it as .xlsx or CSV")
        if not data.startswith(b"PK\x03\x04"):
            if sheet is not None:
                raise ValueError(f"a text file has no sheets: leave out {argument('sheet')}")
            return [_text_file(path, data, encoding)]
        tables = _sheets(path, data, sheet)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    headed = [table for table in tables if is_heading and table.has_heading(is_heading)]
    return headed or [table for table in tables if table.rows] or tables[:1]


def only(tables: list[TableFile]) -> TableFile:
    """The table, if there is no choice of sheets."""
    if len(tables) > 1:
        names = ", ".join(repr(table.sheet) for table in tables)
        cure = f"choose one, as with {argument('sheet', tables[0].sheet)}"
        raise ValueError(f"{tables[0].path}: the table may be on any of the sheets {names}: {cure}")
    return tables[0]


def tidy(text: str) -> str:
    """One spelling for what looks the same: composed accents, and single plain spaces."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\0", "").split())


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text of a file, and its encoding: the one given, or else the one detected."""
    import chardet

    choices: dict[str, Any] = {"include_encodings": _ENCODINGS, "compat_names": False}
    encoding = encoding or chardet.detect(data, max_bytes=MAX_BYTES, **choices)["encoding"]
    cure = f"save it as UTF-8 CSV, or name its encoding, as with {argument('encoding', 'cp1250')}"
    if encoding is None:
        raise ValueError(f"this does not look like text: {cure}")
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a"), codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}: try cp1252 or utf-8") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.upper().removesuffix("-SIG")
        raise ValueError(f"line {line} is not {name}: {cure}") from None


def _text_file(path: Path, data: bytes, encoding: str | None) -> TableFile:
    import clevercsv

    text, used = decode(data, encoding)
    dialect = clevercsv.Sniffer().sniff(text[:10_000].replace("\0", ""), delimiters=",;\t|")
    separator = (dialect and dialect.delimiter) or ","  # one column shows no separator
    # An open quote swallows the rest of the file, and with it a last line that we add.
    *rows, last = _Budget().rows(_records(f"{text}\n\nend", separator))
    if last.cells != ["end"]:
        raise ValueError(f"line {last.line} has a stray quote, which is never closed")
    # Neither Excel's "sep=;" nor the fence around a pasted table is a row.
    rows = [row for row in rows if not re.fullmatch(r"sep=.?|```\w*", separator.join(row.cells))]
    guessed = not encoding and not used.startswith("utf")
    return TableFile(path, data, rows, None, separator, used, guessed)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    trim = f'{separator} "' in text  # a space would hide the quote; otherwise a copy keeps spaces
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=trim)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line} has a stray quote, or a field that is too long") from None


class _Budget:
    """Counts what a file has given so far, so as to stop reading as soon as it passes a limit."""

    def __init__(self) -> None:
        self.cells = 0

    def spend(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAX_CELLS:
            raise ValueError(f"the file has more than {MAX_CELLS:,} cells: delete unused ones")

    def rows(self, records: Iterator[tuple[int, list[str]]]) -> list[Row]:
        rows: list[Row] = []
        for line, cells in records:
            self.spend(len(cells) or 1)
            if any(cells[MAX_COLUMNS:]):
                raise ValueError(f"line {line} has more than {MAX_COLUMNS:,} columns: delete some")
            if any(cells := [tidy(cell) for cell in cells[:MAX_COLUMNS]]):
                if len(rows) > MAX_ROWS:
                    raise ValueError(f"the table has more than {MAX_ROWS:,} rows: split it")
                rows.append(Row(line, cells))
        return rows


def _sheets(path: Path, data: bytes, wanted: str | None) -> list[TableFile]:
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > 5 * MAX_BYTES:
            raise ValueError(f"the workbook unpacks to more than {5 * MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles that we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = [each.title for each in book.worksheets if each.sheet_state == "visible"]
            if wanted is not None and wanted not in book.sheetnames:
                raise ValueError(f"there is no sheet {wanted!r}, only {visible}")
            names, budget = [wanted] if wanted else visible or book.sheetnames, _Budget()
            return [TableFile(path, data, _sheet(book[name], budget), name) for name in names]
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError):
        raise ValueError("this zip file is no readable workbook: save it as .xlsx or CSV") from None


def _sheet(sheet: Any, budget: _Budget) -> list[Row]:
    """A sheet stores no empty cells at the end of a row, but its rows are not ragged."""
    sheet.reset_dimensions()  # some exporters state a wrong size
    rows = budget.rows(enumerate(([*map(_shown, row)] for row in sheet.iter_rows()), start=1))
    width = max((len(row.cells) for row in rows), default=0)
    budget.spend(sum(width - len(row.cells) for row in rows))
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _shown(cell: Any) -> str:
    """A workbook's cell as text, with all its digits."""
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if "%" in cell.number_format:
        return f"{100 * value:.15g}%"
    padding = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
    return f"{value:.15g}".zfill(padding)
