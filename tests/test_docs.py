"""Every snippet in the README and the manual runs, and every link leads somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.stored.interface import MODULES
from unsketch.cli.app import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "examples" / "README.md"]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def snippets(page):
    """Blocks marked ``bash`` install or run the project, and are the business of test_install."""
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in ("python", "sh")]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


# The Spark page needs a session, so test_spark runs it.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page) and page.name != "spark.md"], ids=page_name
)
def test_snippets_run(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    namespace = {"__name__": "snippet"}
    for language, code in snippets(page):
        if language == "python":
            exec(compile(code, page_name(page), "exec"), namespace)
        else:
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, (code, done.stderr)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text()))
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if page_name(page) not in readme] == []


def test_the_reference_lists_every_public_name_and_command():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "reference.md").read_text()))
    assert {*COMMANDS, *(name for module in MODULES for name in module.__all__)} - words == set()
