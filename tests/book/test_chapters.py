"""Rules that every chapter keeps. nbval runs the chapters; these tests check that it can bite."""

import ast
import itertools
import re
import symtable

import nbformat
import pytest
from pybtex.database import parse_file

from lib.coursework.exercises import checks_of
from lib.display._cells import globals_read
from lib.display._digest import MIME as DIGEST
from lib.display.parameters import STALE
from tools.chapters import CITED, ROOT, chapters, is_starter, other_sets, tags, unmet_claims
from tools.extensions.citations import cited_as
from tools.rerun import defaults, with_parameters
from tools.running import FORGET, THUMBNAILS, kernel

CHAPTERS = {name: nbformat.read(path, 4) for name, path in chapters().items()}
PARTS = ("model", "paths", "grids", "factors", "transforms", "beyond")
METHODS = [name for name, path in chapters().items() if path.parent.name in PARTS]
PAPERS = [name for name, path in chapters().items() if path.parent.name == "papers"]
EXERCISE = re.compile(r":::\{exercise\} (Pencil|Keyboard|Examination): ")


def code_cells(name):
    return [cell for cell in CHAPTERS[name].cells if cell.cell_type == "code"]


def is_open(cell):
    return not {"hide-input", "hide-cell", "remove-input", "remove-cell", "solution"} & {
        *tags(cell)
    }


def prose(name):
    return "\n".join(cell.source for cell in CHAPTERS[name].cells if cell.cell_type == "markdown")


def exercises(name):
    """For each exercise, its kind and the cells up to the next."""
    cells = CHAPTERS[name].cells
    starts = [i for i, cell in enumerate(cells) if EXERCISE.match(cell.source)]
    return [
        (EXERCISE.match(cells[i].source)[1], cells[i:j])
        for i, j in itertools.pairwise([*starts, len(cells)])
    ]


def checked(cells):
    return {
        key for cell in cells for key in re.findall(r'check\(\s*"[\w-]+/([\w-]+)"', cell.source)
    }


def test_the_front_pages_diagram_has_every_method_chapter_after_those_it_needs():
    (cell,) = (cell for cell in code_cells("intro") if "chapters = {" in cell.source)
    drawn = ast.literal_eval(ast.parse(cell.source).body[0].value)
    listed = re.findall(r"file: \S+/(\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    assert [*drawn] == listed[: len(METHODS)]
    for name, (_, needs) in drawn.items():
        assert {*needs} <= {*listed[: listed.index(name)]}


def test_every_chapter_is_in_the_table_of_contents():
    listed = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    assert {p.relative_to(ROOT).with_suffix("").as_posix() for p in chapters().values()} <= {
        *listed
    }


@pytest.mark.parametrize("name", CHAPTERS)
def test_stored_outputs_can_be_compared(name):
    notebook = CHAPTERS[name]
    assert notebook.metadata.kernelspec.name == "python3"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # nbval silently compares nothing in a cell without a count.
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        assert not any("image/png" in output.get("data", {}) for output in cell.outputs)
        assert not {"nbval-skip", "skip-execution", "raises-exception"} & {*tags(cell)}
        draws = "slider(" in cell.source or "plt." in cell.source or "mystnb" in cell.metadata
        assert not (draws and "nbval-ignore-output" in tags(cell))
        for data in (output.get("data", {}) for output in cell.outputs):
            assert DIGEST in data or not data.get("text/plain", "").startswith(
                ("<Figure", "<slider")
            )
    assert unmet_claims(code) == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_figures_have_a_caption_and_alt_text(name):
    for cell, after in itertools.pairwise(CHAPTERS[name].cells):
        texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
        if (
            any(text.startswith(("<Figure", "<slider")) for text in texts)
            or "mystnb" in cell.metadata
        ):
            assert len(cell.metadata.mystnb.image.alt) > 20
            assert "caption" in tags(after)


@pytest.mark.parametrize("name", METHODS)
def test_exercises_have_solutions_and_checks(name):
    assert len(exercises(name)) >= 7
    for kind, cells in exercises(name):
        solution = [cell for cell in cells if "solution" in tags(cell)]
        assert solution
        if kind == "Keyboard":
            starters = [cell for cell in cells if cell not in solution and checked([cell])]
            assert checked(solution) == checked(starters) != set()
            assert all(map(is_starter, starters))
    assert checked(CHAPTERS[name].cells) == checks_of(name).keys()


def test_the_book_has_190_exercises():
    assert sum(len(exercises(name)) for name in CHAPTERS) >= 190


@pytest.mark.parametrize("name", METHODS)
def test_a_question_for_an_examination_has_parts_worth_twenty_marks(name):
    questions = [cells[0].source for kind, cells in exercises(name) if kind == "Examination"]
    assert questions
    for question in questions:
        marks = [*map(int, re.findall(r"\*\[(\d+) marks?\]\*", question))]
        assert len(marks) == len({*re.findall(r"\*\*\(([a-z])\)\*\*", question)}) > 1
        assert sum(marks) == 20


@pytest.mark.parametrize("name", METHODS)
def test_hints_stand_just_before_their_solutions(name):
    pairs = [pair for pair in itertools.pairwise(CHAPTERS[name].cells) if "hint" in tags(pair[0])]
    assert pairs
    for hint, after in pairs:
        assert hint.source.startswith("**Hint**")
        assert "solution" in tags(after)


@pytest.mark.parametrize("name", METHODS)
def test_a_chapter_states_a_result_and_works_an_example(name):
    boxes = re.findall(r"(?m)^:::\{prf:(?!proof)(\w+)\}(.*)\n(?::label: (\w+)-)?", prose(name))
    prefixes = {"example": "exm", "algorithm": "alg"}
    for kind, title, prefix in boxes:
        assert title.strip()
        assert prefix == prefixes.get(kind, "thm"), title
    assert {"thm", "exm"} <= {prefix for *_, prefix in boxes}
    assert ":class: algorithm" not in prose(name)


@pytest.mark.parametrize("name", METHODS)
def test_a_chapter_marks_its_terms_for_the_index(name):
    marked = [cell for cell in CHAPTERS[name].cells if "index" in cell.metadata]
    assert all(cell.cell_type == "markdown" and "caption" not in tags(cell) for cell in marked)
    assert len({term for cell in marked for term in cell.metadata["index"]}) >= 7


@pytest.mark.parametrize("name", [*METHODS, *PAPERS])
def test_parameters_have_comments_and_are_checked(name):
    (cell,) = (cell for cell in code_cells(name) if "parameters" in tags(cell))
    *assignments, check = ast.parse(cell.source).body
    assert ast.unparse(check).startswith("check_parameters(")
    for line in assignments:
        assert "  # " in cell.source.splitlines()[line.lineno - 1]
        assert re.search(rf"\b{line.targets[0].id}\b", ast.unparse(check)), ast.unparse(line)


@pytest.mark.parametrize("name", [*METHODS, *PAPERS])
def test_cells_are_short_and_folded_ones_have_a_label(name):
    for cell in code_cells(name):
        assert len(cell.source.splitlines()) <= 30, cell.source
        if {"hide-input", "hide-cell"} & {*tags(cell)}:
            assert cell.source.startswith("# "), cell.source


@pytest.mark.parametrize("name", METHODS)
def test_a_chapter_closes_with_summary_exercises_and_reading(name):
    sections = re.findall(r"(?m)^## (.*)", prose(name))
    assert sections[-3:] == ["Summary", "Exercises", "Further reading"]


@pytest.mark.parametrize("name", METHODS)
def test_cells_that_only_check_are_folded(name):
    for cell in code_cells(name):
        checks = re.search(r"(?m)^\s*(assert |claim\(|np\.testing)", cell.source)
        if checks and not cell.outputs and "def " not in cell.source:
            assert not is_open(cell), cell.source


@pytest.mark.parametrize("name", METHODS)
def test_open_cells_need_nothing_from_folded_ones_but_data(name):
    hidden = set()
    for cell in code_cells(name):
        table = symtable.symtable(cell.source, name, "exec")
        defined = {s.get_name() for s in table.get_symbols() if s.is_assigned()}
        if is_open(cell):
            assert not (globals_read(cell.source) - defined) & hidden, cell.source
            hidden -= defined
        elif cell.source.startswith("# Data: "):  # plumbing, whose results the prose names
            hidden -= defined
        else:
            hidden |= defined


def test_every_work_in_the_bibliography_is_cited_and_no_other():
    prose = [cell.source for notebook in CHAPTERS.values() for cell in notebook.cells]
    prose += [path.read_text("utf-8") for path in ROOT.glob("book/*/*.md")]
    cited = {key for text in prose for key in re.findall(CITED, text)}
    assert cited == set(parse_file(ROOT / "book" / "refs.bib").entries)


def test_no_two_works_are_cited_by_the_same_words():
    labels = [*map(cited_as, parse_file(ROOT / "book" / "refs.bib").entries.values())]
    assert [label for label in labels if labels.count(label) > 1] == []


def test_the_bibliography_names_the_works_that_we_consulted():
    entries = parse_file(ROOT / "book" / "refs.bib").entries
    consulted = {key for key in entries if entries[key].fields["known"].startswith("Consulted")}
    page = (ROOT / "book" / "appendix" / "bibliography.md").read_text("utf-8")
    (paragraph,) = (text for text in page.split("\n\n") if "We consulted" in text)
    assert set(re.findall(r"\{cite:t\}`(\w+)`", paragraph)) == consulted


@pytest.mark.parametrize("name", METHODS)
def test_a_chapter_offers_five_other_sets_of_parameters(name):
    first, others = defaults(CHAPTERS[name]), other_sets(CHAPTERS[name])
    assert all(values.keys() <= first.keys() for values in others)
    assert len({repr(first | values) for values in [{}, *others]}) == 6


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_runs_with_other_parameters_and_then_backwards(name):
    """One kernel serves all the runs of a chapter, and forgets its variables between them."""
    with kernel() as running:
        running.command(THUMBNAILS)
        for values in other_sets(CHAPTERS[name]) or [{}]:
            print("running with", values)
            running.command(FORGET)
            running.run(notebook := with_parameters(chapters()[name], values))
            shown = str([cell.get("outputs") for cell in notebook.cells])
            assert STALE not in shown
            assert "RuntimeWarning" not in shown  # such as a solver's that it has not converged
        assert running.differences(notebook) == []
