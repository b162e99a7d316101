"""The notebooks that students download: plain Markdown, stored figures and no solutions."""

import ast
import copy
import re
from collections.abc import Iterator

from nbformat import NotebookNode, v4

from lib.display._digest import MIME as DIGEST
from tools.chapters import CITED, fill_in, glued_text, is_starter, tags
from tools.students.plain_markdown import Book, plain
from tools.students.set_up import set_up_code, wheel_name

NOTE = (
    "*Run the folded set-up cell first, and again after a restart. {needs}"
    "The numbers in the prose are for the book's parameters. If you change those, run the cells "
    "below them again: the tables and figures follow and the prose does not, and a note appears "
    "wherever a claim that we test no longer holds. Solutions are in the book itself.*"
)
NEEDS = "The first time, it needs the book's library `{}` in this folder, from `notebooks.zip`. "
FOLDED = {"hide-input", "hide-cell", "remove-input", "remove-cell"}


def for_students(chapter: NotebookNode, page: str, book: Book) -> NotebookNode:
    """The student's notebook, from a `chapter` that has been run."""
    glued = glued_text(chapter.cells)
    cells = [copy.deepcopy(cell) for cell in chapter.cells if "solution" not in tags(cell)]
    cited = {key for cell in cells for key in re.findall(CITED, cell.source)}
    for before, cell in zip([None, *cells], cells, strict=False):
        if cell.cell_type == "code":
            cell.source = without_glue(cell.source)
        else:
            cell.source = plain(fill_in(cell.source, glued), page, book)
        if "hint" in tags(cell):
            hint = cell.source.removeprefix("**Hint**").lstrip(".: \n")
            cell.source = f"<details><summary>Hint</summary>\n\n{hint}\n\n</details>"
        if "caption" in tags(cell):
            figure = book.target(before.metadata.mystnb.figure.name).text
            cell.source = f"**{figure}.** {cell.source}"
    _number_headings(cells, book.sections.get(page, []))
    title, *rest = _worth_keeping(cells)
    note = NOTE.format(needs="" if book.url else NEEDS.format(wheel_name()))
    title.source = re.sub(r"\A.*", lambda heading: f"{heading[0]}\n\n{note}", title.source)
    cells = [title, *_with_set_up(rest, book.url)]
    if cited:
        listed = "\n".join(f"- {book.references[key]}" for key in sorted(cited))
        cells.append(v4.new_markdown_cell(f"## References\n\n{listed}", id="references"))
    for cell in cells:
        _tidy(cell)
    return v4.new_notebook(cells=cells, metadata={"kernelspec": chapter.metadata.kernelspec})


def without_glue(code: str) -> str:
    """Drop what only fills the prose, since some viewers complain of its hidden output."""

    def only_glues(node: ast.AST) -> bool:
        if isinstance(node, ast.For | ast.If):
            return all(map(only_glues, node.body + node.orelse))
        return isinstance(node, ast.Expr) and ast.unparse(node).startswith("glue(")

    if "glue(" not in code:
        return code
    dropped = {
        line
        for node in filter(only_glues, ast.walk(ast.parse(code)))
        for line in range(node.lineno, node.end_lineno + 1)
    }
    kept = [line for i, line in enumerate(code.splitlines(), start=1) if i not in dropped]
    return "\n".join(kept).strip()


def _worth_keeping(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """All but the cells that served the glue alone: they test nothing, and nothing needs them."""
    for i, cell in enumerate(cells):
        if "remove-cell" in tags(cell) and not re.search(r"assert|claim\(|import ", cell.source):
            names = [
                node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Name)
            ]
            defined = {name.id for name in names if isinstance(name.ctx, ast.Store)}
            later = " ".join(each.source for each in cells[i + 1 :] if each.cell_type == "code")
            if defined.isdisjoint(re.findall(r"\w+", later)):
                continue
        if cell.source:
            yield cell


def _number_headings(cells: list[NotebookNode], numbers: list[str]) -> None:
    """Give the title and the sections the numbers that they have on the site."""
    remaining = iter(numbers)

    def numbered(found: re.Match[str]) -> str:
        number = None if found[0].startswith("```") else next(remaining, None)
        return f"{found[0]}{number}. " if number else found[0]

    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(?ms)^```.*?^```|^##? ", numbered, cell.source)


def _with_set_up(cells: list[NotebookNode], url: str) -> list[NotebookNode]:
    """Begin with one cell that installs, and then does all that the chapter's imports did."""
    code = [cell for cell in cells if cell.cell_type == "code"]
    parts = [set_up_code(url, uses_dask=any("distributed" in cell.source for cell in code))]
    if code and code[0].source.startswith("# Imports"):
        parts.append(code[0].source)
        cells = [cell for cell in cells if cell is not code[0]]
    parts.append("from lib.display.parameters import watch_cells\n\nwatch_cells()")
    metadata = {"tags": ["hide-input"]}
    return [v4.new_code_cell("\n\n".join(parts), id="set-up", metadata=metadata), *cells]


def _tidy(cell: NotebookNode) -> None:
    """Keep only the metadata and outputs that a plain viewer understands."""
    folded = FOLDED & {*tags(cell)}
    alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt")
    if cell.cell_type == "code":
        shown = [each for each in cell.outputs if "scrapbook" not in each.get("metadata", {})]
        cell.outputs = [] if is_starter(cell) or "hide-cell" in folded else shown
        for output in cell.outputs:
            if output.get("data", {}).pop(DIGEST, None) and alt:
                output.data["text/plain"] = alt
        cell.outputs = [each for output in cell.outputs for each in _without_slider(output)]
    cell.metadata = {"tags": ["parameters"]} if "parameters" in tags(cell) else {}
    if folded:
        cell.metadata |= {"jupyter": {"source_hidden": True}, "cellView": "form"}
        # JupyterLab shows a folded cell's first line, and Colab what follows "@title" there.
        label = "# Working for the figure\n" if alt else "# Working\n"
        labelled = cell.source if cell.source.startswith("# ") else label + cell.source
        cell.source = labelled.replace("# ", "# @title ", 1)


def _without_slider(output: NotebookNode) -> list[NotebookNode]:
    """An editor disables the slider in a stored output, so store one frame and say what to do."""
    if "book-slider" not in output.get("data", {}).get("text/html", ""):
        return [output]
    del output.data["text/html"]
    output.metadata["image/png"] = {"width": 700}
    advice = "This is one frame. Run the cells down to this one to get its slider.\n"
    return [output, v4.new_output("stream", text=advice)]
