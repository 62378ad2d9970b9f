"""The tutorial's notebook says what its page does, and runs."""

import nbformat
from nbclient import NotebookClient

from docs.notebook import NOTEBOOK, from_tutorial


def test_the_notebook_is_the_page():
    assert nbformat.read(NOTEBOOK, 4).cells == from_tutorial().cells, "Run: python docs/notebook.py"


def test_the_notebook_runs_and_shows_a_verdict_and_a_fan_chart(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    NotebookClient(notebook, timeout=None, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("The champion is" in own.get("text/html", "") for own in shown)
    assert any("application/vnd.plotly.v1+json" in own for own in shown)
