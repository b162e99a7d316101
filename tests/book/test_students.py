"""The notebooks that students download, as `make book` left them, and how they find the library."""

import os
import re
import symtable
import sys
import zipfile

import nbformat
import pytest

from tests.environments import new_environment, run
from tools.build import stage, typeset
from tools.chapters import ROOT, chapters, tags
from tools.extensions.downloads import FOR_TEACHERS
from tools.lab import copy_missing
from tools.running import execute
from tools.students.notebooks import without_glue
from tools.students.plain_markdown import Book, Target, plain
from tools.students.set_up import bundle, wheel_name

SITE = ROOT / "_build" / "html"
NAMES = [name for name in chapters() if not FOR_TEACHERS.endswith(name)]
MYST = (
    r"\{[\w:]+\}`|:::|^\([\w-]+\)=|^:\w*:? |\$\$ \(|refs\.bib|\]\(\.\./|\.md\)"
    r"|\b(?:fig|eq|ex|thm|exm|alg)-[a-z]+-"
)
BOOK = Book(
    targets={
        "eq-one": Target("book/a/here", "(2.1)"),
        "ex-one": Target("book/a/here", "Exercise 2.3"),
        "thm-one": Target("book/a/here", "Lemma 2.1"),
        "fig-far": Target("book/b/there", "Fig. 5.1"),
    },
    sections={},
    references={},
    notebooks={"book/a/here", "book/b/there"},
)


@pytest.mark.parametrize(
    ("myst", "markdown"),
    [
        ("(ch-here)=\n# Title", "# Title"),
        ("$$\nx = 1\n$$ (eq-one)\n\nBy {eq}`eq-one`", "$$\nx = 1\n\\tag{2.1}\n$$\n\nBy (2.1)"),
        ("{numref}`fig-far`, {ref}`it <ex-one>`", "[Fig. 5.1](there.ipynb), it"),
        ("[T](../b/there.ipynb), [N](../c/notation.md)", "[T](there.ipynb), *N*"),
        ("([Lax, 1956](../refs.bib#lax1956))", "(Lax, 1956)"),
        (
            ":::{exercise} Pencil: A\n:label: ex-one\n\nDo.\n:::",
            "### Exercise 2.3 (Pencil: A)\n\nDo.",
        ),
        (
            ":::{prf:lemma} B\n:label: thm-one\n\nSo.\n:::\n\nBy {prf:ref}`thm-one`",
            "---\n\n**Lemma 2.1 (B)**\n\nSo.\n\n---\n\nBy Lemma 2.1",
        ),
        (":::{prf:proof}\nSo.\n:::", "*Proof.*\n\nSo.\n\n∎"),
        (":::{warning}\nMind.\n:::", "---\n\n**Warning**\n\nMind.\n\n---"),
    ],
)
def test_myst_becomes_plain_markdown(myst, markdown):
    assert plain(myst, "book/a/here", BOOK) == markdown


@pytest.mark.site
@pytest.mark.parametrize("name", NAMES)
def test_a_students_notebook_is_plain_and_whole(name):
    chapter = nbformat.read(chapters()[name], 4)
    notebook = nbformat.read(SITE / "notebooks" / f"{name}.ipynb", 4)
    nbformat.validate(notebook)
    prose = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert re.findall(MYST, re.sub(r"``.*?``|(?<!\})`[^`\n]*`", "", prose), re.MULTILINE) == []
    assert "for the book's parameters" in prose
    assert all(f"{link}.ipynb" in os.listdir(SITE / "notebooks") for link in links(prose))

    kept = {cell.id for cell in notebook.cells}
    for cell in chapter.cells:
        if cell.source.startswith("# Imports"):
            assert without_glue(cell.source) in notebook.cells[1].source
        elif "remove-cell" not in tags(cell):
            assert (cell.id in kept) == ("solution" not in tags(cell))
    for cell in notebook.cells:
        folds = {
            "jupyter" in cell.metadata,
            "cellView" in cell.metadata,
            "# @title " in cell.source,
        }
        assert len(folds) == 1
    assert "book-slider" not in str(notebook.cells)
    shown = [o.get("data", {}) for cell in notebook.cells for o in cell.get("outputs", [])]
    assert not any(kind.startswith("application/") for data in shown for kind in data)
    figures = sum("caption" in tags(c) and "solution" not in tags(c) for c in chapter.cells)
    assert sum("image/png" in data for data in shown) >= figures


def links(prose):
    return re.findall(r"\]\(([\w-]+)\.ipynb\)", prose)


@pytest.mark.site
def test_no_students_notebook_needs_a_name_from_a_solution():
    run(sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", *notebooks())


@pytest.mark.site
@pytest.mark.parametrize("name", NAMES)
def test_the_set_up_cell_can_run_again_without_replacing_a_name_of_the_chapter(name):
    cells = nbformat.read(SITE / "notebooks" / f"{name}.ipynb", 4).cells
    first, *others = (
        symtable.symtable(cell.source, name, "exec").get_symbols()
        for cell in cells
        if cell.cell_type == "code"
    )
    bound = {each.get_name() for each in first if each.is_assigned() or each.is_imported()}
    assigned = {each.get_name() for symbols in others for each in symbols if each.is_assigned()}
    assert bound & assigned == set()


def notebooks():
    return [SITE / "notebooks" / f"{name}.ipynb" for name in NAMES]


def jupyter_alone(folder):
    """A new environment with only Jupyter. Returns a function that runs a notebook there."""
    scripts = new_environment(folder)
    settings = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    settings["PATH"] = f"{scripts}{os.pathsep}{settings['PATH']}"
    settings["PIP_CONSTRAINT"] = (ROOT / "requirements.lock").as_uri()
    run(scripts / "python", "-m", "pip", "install", "ipykernel", "nbclient", env=settings)

    def run_notebook(path):
        run(scripts / "jupyter", "execute", "--inplace", path.name, cwd=path.parent, env=settings)
        (first,) = (cell for cell in nbformat.read(path, 4).cells if cell.id == "set-up")
        return "".join(output.text for output in first.outputs)

    return run_notebook


@pytest.mark.site
def test_the_zip_runs_where_there_is_only_jupyter(tmp_path):
    folder = tmp_path / "my course"
    with zipfile.ZipFile(SITE / "notebooks.zip") as archive:
        archive.extractall(folder)
    expected = {"README.txt", wheel_name(), *(path.name for path in notebooks())}
    assert set(os.listdir(folder)) == expected
    assert len((folder / "README.txt").read_text("utf-8").splitlines()) == 5

    run_notebook = jupyter_alone(tmp_path / "env")
    (tmp_path / "lone.ipynb").write_bytes((folder / "options.ipynb").read_bytes())
    with pytest.raises(AssertionError, match=r"It is in the book's notebooks\.zip"):
        run_notebook(tmp_path / "lone.ipynb")
    assert f"Installing {wheel_name()}, " in run_notebook(folder / "options.ipynb")
    for name in ("theta-scheme", "calibration"):
        assert run_notebook(folder / f"{name}.ipynb").startswith("All that this chapter needs is")


@pytest.mark.site
def test_without_an_address_nothing_points_outside():
    assert "Report a problem" not in (SITE / "book/model/options.html").read_text("utf-8")
    for path in notebooks():
        cells = nbformat.read(path, 4).cells
        assert not any(re.search(r"\]\(https?:", cell.source) for cell in cells)
        assert f'set_up("{wheel_name()}", "", ' in cells[1].source


@pytest.mark.slow
def test_with_an_address_a_lone_notebook_fetches_the_library(tmp_path, served):
    source, site = tmp_path / "source", tmp_path / "source" / "_build" / "html"
    address = served(site)
    stage(source, book_url=f"{address}/", book_repository=f"{address}/repository/")
    chapter = nbformat.read(chapters()["options"], 4)
    execute(chapter)
    nbformat.write(chapter, source / "book/model/options.ipynb")
    (source / "_toc.yml").write_text("format: jb-book\nroot: book/model/options\n", "utf-8")
    assert typeset(source).returncode == 0
    bundle(site)

    page = (site / "book/model/options.html").read_text("utf-8")
    assert f'href="{address}/repository/issues/new?title=Problem+in+Options' in page
    lone = tmp_path / "options.ipynb"
    lone.write_bytes((site / "notebooks" / lone.name).read_bytes())
    assert f"]({address}/book/" in lone.read_text("utf-8")
    assert f"Installing {wheel_name()}" in jupyter_alone(tmp_path / "env")(lone)


def test_the_lab_never_overwrites_a_students_work(tmp_path):
    (built := tmp_path / "built").mkdir()
    for name in ("one.ipynb", "two.ipynb"):
        (built / name).write_text("fresh")
    copy_missing(built, folder := tmp_path / "out" / "mine")
    (folder / "one.ipynb").write_text("my work")
    (folder / "two.ipynb").unlink()
    copy_missing(built, folder)
    assert [path.read_text() for path in sorted(folder.iterdir())] == ["my work", "fresh"]
