"""A student in a real JupyterLab, as `make lab` starts it."""

import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest

from lib.display.parameters import STALE, UNDEFINED
from tools.chapters import ROOT, tags
from tools.lab import copy_missing

pytestmark = pytest.mark.site


@pytest.fixture
def lab(browser, tmp_path):
    """The binomial chapter, open in a JupyterLab of its own on this computer."""
    copy_missing(ROOT / "_build" / "html" / "notebooks", folder := tmp_path / "notebooks")
    token, private = secrets.token_hex(), tmp_path / "jupyter"
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--expose-app-in-browser"),
        *("--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"),
        "--LabApp.extension_manager=readonly",
    ]
    places = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    settings = os.environ | dict.fromkeys(places, str(private)) | {"JUPYTER_TOKEN": token}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", folder, *options], env=settings)
    try:
        deadline = time.monotonic() + 300
        while not (openers := [*private.glob("jpserver-*-open.html")]):
            assert server.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.5)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(300_000)
        page.goto(openers[0].as_uri())
        page.wait_for_function("window.jupyterapp?.restored.then(() => true)")
        page.evaluate("""async () => {
          await jupyterapp.restored;
          const path = "binomial.ipynb";
          window.panel = await jupyterapp.commands.execute("docmanager:open", {path});
          await panel.context.ready;
          await panel.sessionContext.ready;
        }""")
        yield page, nbformat.read(folder / "binomial.ipynb", 4).cells
    finally:
        server.terminate()
        server.wait()


def run_cell(page, index, change=("", ""), command="notebook:run-cell"):
    """Edit a cell, give a command of the Run menu there, and return the cell's outputs as text."""
    script = """async ([index, change, command]) => {
      panel.content.activeCellIndex = index;
      const cell = panel.content.activeCell.model;
      cell.sharedModel.setSource(cell.sharedModel.getSource().replace(...change));
      await jupyterapp.commands.execute(command);
      return JSON.stringify(cell.outputs?.toJSON() ?? "");
    }"""
    return page.evaluate(script, [index, change, command])


def test_a_student_changes_a_parameter_and_restarts(lab):
    page, cells = lab

    def first(holds):
        return next(i for i, cell in enumerate(cells) if cell.cell_type == "code" and holds(cell))

    parameters = first(lambda cell: "parameters" in tags(cell))
    table = first(lambda cell: "true error" in cell.source and "model" in cell.source)
    exercise = first(lambda cell: 'check("binomial/' in cell.source)

    assert "is installed" in run_cell(page, 1)
    assert "Not attempted" in run_cell(page, exercise)
    assert UNDEFINED in run_cell(page, table)
    run_cell(page, table, command="notebook:run-all-above")
    before = run_cell(page, table)

    assert "but maturity" in run_cell(page, parameters, ("volatility = 0.2", "volatility = -0.45"))
    assert run_cell(page, parameters, ("-0.45", "0.45")) == "[]"
    assert STALE in run_cell(page, table)
    page.get_by_text(STALE).wait_for()
    run_cell(page, table, command="notebook:run-all-above")
    after = run_cell(page, table)
    assert STALE not in after
    assert "21.43" in after
    assert "21.43" not in before
