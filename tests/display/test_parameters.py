"""Parameters that are checked, and cells that know when they are out of date, in a real kernel."""

import papermill
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat import v4

from lib.display import glued
from lib.display.parameters import (
    DOUBTFUL,
    REFUSED,
    STALE,
    UNDEFINED,
    BadParameter,
    check_parameters,
)
from lib.display.text import UNMET
from tools.chapters import save
from tools.running import FORGET, kernel

IMPORTS = "from lib.display import check_parameters, claim, glue"
PARAMETERS = """\
rate = 0.05
spots = [1.0, 2.0]
check_parameters("-1 < rate < 1", "len(spots) == 2")"""
CHAPTER = [
    "growth = 1 + rate",
    "def grown(x):\n    return x * growth\ndef fresh(x):\n    return x * (1 + rate)",
    "def frozen(x, r=rate):\n    return x * (1 + r)",
    "twice = 2 * growth",
    "total = sum(spots)",
]


@pytest.fixture(scope="module")
def running():
    with kernel() as started:
        yield started


@pytest.fixture
def run(running):
    """Runs cells after a whole run of the chapter, and returns what the last one shows."""

    def run_cells(*sources):
        running.run(notebook := v4.new_notebook(cells=[*map(v4.new_code_cell, sources)]))
        return [output.data["text/plain"] for output in notebook.cells[-1].outputs]

    running.command(FORGET)
    run_cells(IMPORTS, PARAMETERS, *CHAPTER)
    return run_cells


@pytest.mark.parametrize(
    ("cell", "culprit"),
    [("growth", "growth"), ("grown(1)", "growth"), ("twice", "twice"), ("frozen(1)", "frozen")],
)
@pytest.mark.parametrize("change", [PARAMETERS.replace("0.05", "0.5"), "rate = 0.5"])
def test_a_cell_says_what_is_out_of_date_until_the_cells_above_have_run(run, change, cell, culprit):
    note, old = run(change, cell)
    assert note.startswith(f"{STALE} It uses {culprit}, from before you changed rate.")
    assert run(*CHAPTER, cell) in (["1.5"], ["3.0"])
    assert old in ("1.05", "2.1")


def test_a_cell_that_is_up_to_date_says_nothing(run):
    assert run(PARAMETERS, "twice") == ["2.1"]
    assert run("rate = 0.5", "fresh(total)") == ["4.5"]
    assert run("def later():\n    return growth") == []
    assert run("rate = 0.05", "twice") == ["2.1"]
    assert run("del rate", "total") == ["3.0"]


def test_what_is_computed_from_old_values_is_old_too(run):
    assert STALE in run("rate = 0.5", "twice = 2 * growth", "growth = 1 + rate", "twice")[0]
    assert STALE in run("spots[0] = 5.0", "total")[0]


@pytest.mark.parametrize("cell", ["rate = 0.5\ntwice", "for rate in [0.5]:\n    x = twice\nx"])
def test_a_change_typed_into_a_later_cell_is_sent_to_the_cell_of_parameters(run, cell):
    for _ in range(2):  # the second time, the change was made before the cell began
        note, old = sorted(run(cell), reverse=True)
        assert note.startswith(f"{STALE} It uses twice, from before you changed rate. Move that")
        assert old == "2.1"
    assert run(PARAMETERS.replace("0.05", "0.5"), *CHAPTER, "twice") == ["3.0"]


def test_what_is_computed_beside_a_change_is_old_once_that_is_undone(run):
    assert run("rate = 0.5\ngrowth = 1 + rate\ngrowth + total") == ["4.5"]
    assert run("growth") == ["1.5"]
    assert STALE in run(PARAMETERS, "growth")[0]


def test_a_cell_run_before_those_it_needs_names_the_cure(run, running):
    running.command(FORGET)
    run(IMPORTS, PARAMETERS)
    notebook = v4.new_notebook(cells=[cell := v4.new_code_cell("twice")])
    with pytest.raises(CellExecutionError, match="NameError"):
        running.run(notebook)
    assert cell.outputs[-1].data["text/plain"].startswith(UNDEFINED)
    assert run(*CHAPTER, "twice") == ["2.1"]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (PARAMETERS.replace("0.05", "5"), "needs -1 < rate < 1, but rate = 5"),
        (PARAMETERS.replace("[1.0, 2.0]", "0.45"), r"len\(spots\) == 2, but spots = 0.45"),
        ("rate = '5%'", "but rate = '5%'"),
    ],
)
def test_a_bad_value_stops_the_cell_that_sets_it(run, cell, words):
    with pytest.raises(CellExecutionError, match=words):
        run(cell)


def test_a_claim_is_not_judged_on_a_mixture_of_old_and_new_values(run):
    (note,) = run("rate = 0.5", "claim(growth == 1 + rate, 'true of any rate')")
    assert note.startswith(STALE)
    assert run(*CHAPTER, "claim(growth < 1.1, 'growth is slow')") == [f"{UNMET} growth is slow."]


@pytest.mark.parametrize(("rate", "notes"), [(0.5, [STALE, DOUBTFUL]), (0.05, [])])
def test_only_a_stale_cell_doubts_its_own_error(run, running, rate, notes):
    run(f"rate = {rate}")
    notebook = v4.new_notebook(cells=[cell := v4.new_code_cell("assert growth == 0")])
    with pytest.raises(CellExecutionError, match="AssertionError"):
        running.run(notebook)
    shown = [output.data["text/plain"] for output in cell.outputs if "data" in output]
    assert [text[: text.index(".") + 1] for text in shown] == notes


def test_a_refused_value_is_not_used_in_silence(run):
    with pytest.raises(CellExecutionError):
        run(PARAMETERS.replace("0.05", "5"))
    note, _ = run("fresh(1)")
    assert note.startswith(f"{REFUSED} This chapter needs -1 < rate < 1, but rate = 5.")
    assert run("1 + 1") == ["2"]
    assert run(PARAMETERS) == []
    assert run("fresh(1)") == ["1.05"]


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        ({"volatility": 20}, "write 20% as 0.2"),
        ({"volatilities": [0.2, 30.0]}, "write 30% as 0.3"),
        ({"maturity": 90}, "write 90 days as 90 / 365 = 0.2466"),
    ],
)
def test_a_slip_in_the_units_is_refused_though_no_rule_foresaw_it(values, cure):
    (name,) = values
    with pytest.raises(BadParameter, match=f"{cure}. Correct that"):
        exec(f"check('{name} != 0')", values | {"check": check_parameters})


def test_a_second_run_finds_hidden_state(running):
    sources = ["x = 1", "print(x)", "x + 1", "x = 'reused'", "print('steady')"]
    running.run(notebook := v4.new_notebook(cells=[*map(v4.new_code_cell, sources)]))
    failed, differed = running.differences(notebook)
    assert "cell 2, which starts 'x + 1', fails when run again: TypeError" in failed
    assert "cell 1, which starts 'print(x)', differs" in differed


def test_a_sweep_gets_unrounded_numbers_and_checked_parameters(tmp_path):
    cells = [*map(v4.new_code_cell, [IMPORTS, PARAMETERS, "glue('third', rate / 3, '.2f')"])]
    cells[1].metadata.tags = ["parameters"]
    save(v4.new_notebook(cells=cells), source := tmp_path / "chapter.ipynb")
    with pytest.raises(ValueError, match="records no number"):
        glued(source)
    options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
    papermill.execute_notebook(source, tmp_path / "out.ipynb", {"rate": 0.1}, **options)
    assert glued(tmp_path / "out.ipynb") == {"third": 0.1 / 3}
    with pytest.raises(papermill.PapermillExecutionError, match="but rate = 5"):
        papermill.execute_notebook(source, tmp_path / "out.ipynb", {"rate": 5}, **options)
