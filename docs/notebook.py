"""Write `tutorial.ipynb` from `tutorial.md`. Run it after changing the page."""

import re
from pathlib import Path

import nbformat

HERE = Path(__file__).parent
NOTEBOOK = HERE / "tutorial.ipynb"
CODE = re.compile(r"^```python\n(.*?)\n```\n", re.MULTILINE | re.DOTALL)
SHOWN_OUTPUT = re.compile(r"\A\s*(```text\n.*?\n```|!\[[^\n]*\))", re.DOTALL)
"""What follows a block of code on the page. In a notebook, the code gives it."""


def from_tutorial() -> nbformat.NotebookNode:
    cells = []
    for number, part in enumerate(CODE.split((HERE / "tutorial.md").read_text("utf-8"))):
        if number % 2:
            cells.append(nbformat.v4.new_code_cell(part, id=str(number)))
        elif text := SHOWN_OUTPUT.sub("", part).strip():
            cells.append(nbformat.v4.new_markdown_cell(text, id=str(number)))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    nbformat.write(from_tutorial(), NOTEBOOK)
