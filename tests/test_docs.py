import json
import re
from pathlib import Path

import pytest

from eis2mod_pybamm.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
SELF_CONTAINED = [page for page in PAGES if page.name != "tutorial.md"]  # see test_tutorial.py


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in SELF_CONTAINED if python_blocks(page)], ids=lambda page: page.name
)
def test_a_page_s_code_runs(page, tmp_path, monkeypatch, demo_model):
    monkeypatch.chdir(tmp_path)
    demo_model.save("cell.json")
    namespace = {"__name__": "__main__"}
    for number, block in enumerate(python_blocks(page), 1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)
    assert "e2m" in namespace


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_a_page_s_links_lead_somewhere(page):
    broken, prose = [], re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    listed = re.findall(r"^\| \[.+?\]\((.+?)\)", index.read_text(encoding="utf-8"), re.M)
    assert sorted(index.parent / name for name in listed) == sorted(
        {*PAGES, *NOTEBOOKS} - {index, ROOT / "README.md"}
    )


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda notebook: notebook.name)
def test_a_notebook_is_stored_without_its_results(notebook):
    """The build of the site runs them."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert {(len(cell["outputs"]), cell["execution_count"]) for cell in code} == {(0, None)}


def test_the_overview_lists_every_command():
    overview = (ROOT / "docs" / "api-and-cli.md").read_text(encoding="utf-8")
    table = overview.partition("## Commands")[2].partition("\n#")[0]
    listed = set(re.findall(r"^\| `([a-z-]+)[ `]", table, re.M))
    assert listed == {command.replace("_", "-") for command in COMMANDS}
