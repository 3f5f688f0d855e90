"""The manual's examples and the notebooks run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

from hubflow.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def examples(page):
    """Python blocks, the lines of shell blocks that call hubflow, and blocks that name a file to hold them."""
    blocks = re.findall(r"```(python|sh|\w+ \S+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for language, code in blocks:
        if language == "python":
            yield code
        elif language != "sh":
            yield Path(language.split()[1]), code
        else:
            yield from (shlex.split(line, comments=True) for line in re.findall("^hubflow (.*)", code, re.M))


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        elif isinstance(example, tuple):
            example[0].parent.mkdir(exist_ok=True)
            example[0].write_text(example[1], "utf-8")
        else:
            assert main(example) == 0, example
    plt.close("all")


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_workers_and_progress_in_a_notebook(tmp_path):
    source = (
        "import hubflow as hf\n"
        "hf.progress.QUIET_SECONDS = 0\n"
        "plan = hf.solve(hf.example('beverages'), 'benders', 'highs', workers=2)\n"
        "print(plan.status, round(plan.cost) == round(hf.solve(plan.network, progress=False).cost))"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    progress, printed = notebook.cells[0].outputs
    assert (progress.data, printed.text) == ({"text/html": ""}, "optimal True\n")  # shown, then cleared


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_with_pictures_and_run_without_warnings(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)

    def check_outputs():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert any("image/png" in output.get("data", {}) for output in outputs)
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []

    check_outputs()
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    check_outputs()
