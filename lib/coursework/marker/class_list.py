"""Student ids, from the command line or a class list."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from lib._base.tables import HEADED_WITHIN, Row, TableFile, read_table, tidy
from lib.coursework.marker.text import printable

MAX_STUDENTS = 10_000
# The usual headings of ids, best first: Canvas, Brightspace, Moodle, Blackboard, and then anyone's.
_ID_HEADINGS = (
    *("sisuserid", "sisloginid", "orgdefinedid", "idnumber", "studentid", "studentnumber"),
    *("studentno", "username", "userid", "id", "emailaddress", "email", "identifier"),
)
_OTHER_HEADING = re.compile(r"(student|user|full)?(id|name|number|no|login|email)s?|students?")
_SUMMARY = re.compile(r"((grand|class|overall) )?(totals?|average)(:| \(.*\))?", re.I)
_SUMMARY_OR_SURNAME = re.compile(r"(sum|mean|median|count):?", re.I)
_SETTING = re.compile(r"points possible|(manual|automatic) posting", re.I)
_DUMMY = re.compile(r"student, test|test student|.*_previewuser|zzstudent", re.I)
_DAMAGED = re.compile(r"\d([.,]\d+)?E\+\d+")  # how a spreadsheet saves a long number


@dataclass
class ClassList:
    """The ids in a file by their lines, where they were found, and what the teacher should know."""

    table: TableFile
    heading: Row | None = None
    index: int = 0
    ids: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def records(self) -> dict[str, dict[str, str]]:
        """Each student's row under the `bare` headings, by their `identity`."""
        headings = [*map(bare, self.heading.cells)] if self.heading else []
        rows = {identity(self.ids[n]): cells for n, cells in self.table.rows if n in self.ids}
        return {key: dict(zip(headings, row, strict=False)) for key, row in rows.items()}

    @property
    def platform(self) -> str:
        """Whose export this is, by its headings; or "" for any other table."""
        cells = self.heading.cells if self.heading else []
        headings = {*map(bare, cells)}
        if {"id", "section"} <= headings and {"student", "lastname"} & headings:
            return "Canvas"
        if {"identifier", "grade", "lastmodifiedgrade"} <= headings:
            return "Moodle's worksheet"
        if "endoflineindicator" in headings:
            return "Brightspace"
        if {"username", "lastaccess"} <= headings or any("[Total Pts" in each for each in cells):
            return "Blackboard"
        return ""


def identity(student: str) -> str:
    """What two spellings of one id share. Brightspace puts # before an id."""
    return plain_id(student.removeprefix("#")).casefold()


def plain_id(cell: str) -> str:
    """An id without the ="007" that protects it from a spreadsheet, or the .0 of a float."""
    return re.sub(r"^(\d+)\.0$", r"\1", re.sub(r'^="(.*)"$', r"\1", cell))


def student_ids(typed: Iterable[str], listed: ClassList | None) -> list[str]:
    """The ids that were typed, and then those of the class list. An id is always text."""
    places = [("the command line", tidy(each)) for each in typed]
    if listed:
        places += [(f"{listed.table.path}, line {n}", each) for n, each in listed.ids.items()]
    if len(places) > MAX_STUDENTS:
        raise ValueError(f"a class may have at most {MAX_STUDENTS:,} ids, got {len(places):,}")
    seen: dict[str, str] = {}
    for place, student in places:
        if not (0 < len(student) <= 200 and student.isprintable()):
            raise ValueError(f"{place}: an id is 1 to 200 visible characters, got {student!r:.60}")
        if _DAMAGED.fullmatch(student):
            raise ValueError(f"{place}: {student} has lost digits: export the column as text")
        if identity(student) in seen:  # their files would be one on Windows and macOS
            raise ValueError(f"{place}: {student!r} repeats an id of {seen[identity(student)]}")
        seen[identity(student)] = place
    return [student for _, student in places]


def read_class_list(
    path: Path,
    column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    known: Iterable[str] = (),
) -> ClassList:
    """Read ids from the named `column`, or else from under a usual heading, or else one a line.

    `known` are the ids of notebooks that have been set, which show the column that was used then.
    """
    wanted = [bare(column)] if column else _ID_HEADINGS
    table = read_table(path, lambda cells: any(bare(c) in wanted for c in cells), encoding, sheet)
    known = {*map(identity, known)}
    try:
        listed = _under_a_heading(table, wanted, known) or _one_a_line(table, column)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not listed.ids:
        raise ValueError(f"{path} holds no ids")
    if listed.heading and not column:
        listed.notes.insert(0, f"The ids are those under {listed.heading.cells[listed.index]!r}.")
    if table.guessed and not "".join(listed.ids.values()).isascii():
        listed.notes.append(f"Read as {table.encoding}. If a name looks wrong, give --encoding.")
    return listed


def bare(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", tidy(heading)).casefold() or heading


def _under_a_heading(table: TableFile, wanted: Iterable[str], known: set[str]) -> ClassList | None:
    """The `wanted` column with the most `known` ids, or else the first that has no gap."""
    top, columns = [(row, [*map(bare, row.cells)]) for row in table.rows[:HEADED_WITHIN]], []
    for name in wanted:
        if found := [(row, names) for row, names in top if name in names]:
            heading, names = max(found, key=lambda each: sum(map(bool, each[1])))  # not a title
            columns.append((heading, names.index(name)))

    def matches(column: tuple[Row, int]) -> int:
        cells = [cell for row in table.rows for cell in row.cells[column[1] :][:1]]
        return len(known & {*map(identity, cells)})

    if any(map(matches, columns)):
        return _in_column(table, *max(columns, key=matches), allow_gaps=True)
    errors = []
    for column in columns:
        try:
            return _in_column(table, *column)
        except _Gap as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return None


class _Gap(ValueError):
    """A student has no id in this column."""


def _in_column(table: TableFile, heading: Row, index: int, allow_gaps: bool = False) -> ClassList:
    if [*map(bare, heading.cells)].count(bare(heading.cells[index])) > 1:
        raise ValueError(f"two columns are headed {heading.cells[index]!r}")
    listed, width = ClassList(table, heading, index), len(heading.cells)
    rows = [row for row in table.rows if row.line > heading.line]
    for line, cells in rows:
        cells = cells + [""] * (width - len(cells))
        if cells == heading.cells or _is_no_student(cells, index):
            listed.notes.append(_left_out(line, cells))
        elif any(cells[width:]):
            raise ValueError(f"line {line} has more columns than the heading: quote its text")
        elif not cells[index] and allow_gaps:
            gap = f"Line {line} has nothing under {heading.cells[index]!r}, and is left out"
            listed.notes.append(f"{gap}: {printable(' '.join(cells)):.50}")
        elif not cells[index]:
            cure = "fill it in, delete the line or give another --column"
            raise _Gap(f"line {line} has nothing under {heading.cells[index]!r}: {cure}")
        else:
            listed.ids[line] = plain_id(cells[index])
    if all(student.startswith("#") for student in listed.ids.values()):
        listed.ids = {line: student[1:] for line, student in listed.ids.items()}
    return listed


def _one_a_line(table: TableFile, column: str | None) -> ClassList:
    listed = ClassList(table)
    if column:
        widest = max((row.cells for row in table.rows[:20]), key=len, default=[])
        raise ValueError(f"no column is headed {column!r}; the headings seem to be {widest!r:.200}")
    for line, cells in table.rows:
        if _is_no_student(cells, 0):
            listed.notes.append(_left_out(line, cells))
        elif any(cells[1:]):
            raise ValueError(f"line {line} has several columns: give the ids' heading as --column")
        elif _OTHER_HEADING.fullmatch(bare(cells[0])):
            return _in_column(table, Row(line, cells), 0)
        else:
            listed.ids[line] = plain_id(cells[0])
    wordy = [line for line, student in listed.ids.items() if not re.search(r"[\d@]", student)]
    if len(listed.ids) > 2 and wordy == [min(listed.ids)]:
        doubt = f"Line {wordy[0]}, {listed.ids[wordy[0]]!r}, is taken as an id"
        listed.notes.append(f"{doubt}. If it is a heading, give it as --column.")
    return listed


def _is_no_student(cells: list[str], index: int) -> bool:
    """Whether this is a summary, a remark, a platform's test student or its row of settings."""
    first, *others = [cell for cell in cells if cell]
    if first.startswith("# ") or any(map(_DUMMY.fullmatch, [*cells, ", ".join(cells[:2])])):
        return True
    if not others and (first.count(" ") > 5 or ": " in first):  # a sentence
        return True
    if _SUMMARY.fullmatch(cells[0]) or _SUMMARY.fullmatch(cells[index]):
        return True
    if cells[index] and not _SUMMARY_OR_SURNAME.fullmatch(cells[index]):
        return bool(_SETTING.fullmatch(cells[index]))
    words = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
    if len(words) == 1 and _SUMMARY_OR_SURNAME.fullmatch(words[0]) and len(cells) > 1:
        return True
    is_of_canvas = len(cells) > 4 and not any(cells[1:5])  # its settings, in any language
    return is_of_canvas or any(_SUMMARY.fullmatch(c) or _SETTING.fullmatch(c) for c in cells)


def _left_out(line: int, cells: list[str]) -> str:
    return f"Line {line} is no student, and is left out: {printable(' '.join(cells)):.50}"
