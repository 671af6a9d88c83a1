"""Hooks for MkDocs: the pages at the top of the repository, and one page of docstrings a module.

Links are written for a reader of the repository, and are adjusted here for the site.
"""

import importlib
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
TOP_PAGES = {
    "index.md": DOCS.parent / "README.md",
    "changelog.md": DOCS.parent / "CHANGELOG.md",
    "contributing.md": DOCS.parent / "CONTRIBUTING.md",
}
PARTS = ("sensing", "geometry", "sklearn", "spark", "testing")
MODULES = ("unsketch", *(f"unsketch.{part}" for part in PARTS))
LINK = re.compile(r"\[([^\]]*)\]\((?!\w+:|#)([^)#\s]+)(#[^)]*)?\)")


def on_files(files: Any, config: Any) -> Any:
    pages = {name: path.read_text(encoding="utf-8") for name, path in TOP_PAGES.items()}
    for module in MODULES:
        names = sorted(importlib.import_module(module).__all__, key=str.lower)
        entries = "".join(f"::: {module}.{name}\n\n" for name in names)
        pages[f"api/{module.rpartition('.')[2]}.md"] = f"# {module}\n\n{entries}"
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    source = TOP_PAGES.get(page.file.src_uri, DOCS / page.file.src_uri)
    on_site = {path: name for name, path in TOP_PAGES.items()}

    def adjusted(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(source.parent / link[2]))
        if target in on_site or target.is_relative_to(DOCS):
            name = on_site.get(target) or target.relative_to(DOCS).as_posix()
            return f"[{link[1]}]({name}{link[3] or ''})"
        # A file that is not part of the site is named, not linked. A missing one fails the build.
        return link[1] if target.exists() else link[0]

    return LINK.sub(adjusted, markdown)
