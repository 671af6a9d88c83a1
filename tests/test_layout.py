"""The source keeps to the architecture that the manual draws."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "unsketch"
COMMON = {None, "display", "kernels", "runtime"}  # Any package may import these.
FOREIGN = {"_fields", "_result"}  # Members of named tuples and of PyMySQL, whose names we use too.


@pytest.fixture(scope="module")
def trees():
    """Each module's syntax, by its name within the package."""
    return {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts): ast.parse(path.read_text())
        for path in SOURCE.rglob("*.py")
    }


def package_of(module):
    return module.partition(".")[0] if "." in module else None


def imported(nodes, trees):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("unsketch"):
            home = node.module.removeprefix("unsketch").lstrip(".")
            for alias in node.names:
                places = (f"{home}.{alias.name}".lstrip("."), home)
                names = (one for place in places for one in (place, f"{place}.__init__"))
                yield next((name for name in names if name in trees), "__init__")


def test_the_manual_lists_what_each_package_imports(trees):
    uses = defaultdict(set)
    for module, tree in trees.items():
        uses[package_of(module)] |= set(map(package_of, imported(ast.walk(tree), trees)))
    found = {name: used - {name, *COMMON} for name, used in uses.items() if name not in COMMON}
    assert set().union(*(uses[name] for name in COMMON - {None})) <= COMMON
    page = (ROOT / "docs" / "architecture.md").read_text()
    rows = re.findall(r"(?m)^\| `(\w+)` \|[^|]*\|([^|]*)\|$", page)
    assert {name: set(re.findall(r"\w+", used)) for name, used in rows} == found
    assert len(list(graphlib.TopologicalSorter(found).static_order())) == len(found)


def test_no_modules_import_each_other(trees):
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = {name: set(imported(ast.walk(tree), trees)) - {name} for name, tree in trees.items()}
    graph["__init__"] = set()  # It only names what is public, and loads that when it is asked for.
    # It names, only as types, the writers of SQL that are built on it.
    graph["engines.dialect"] = set(imported(trees["engines.dialect"].body, trees))
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(trees)


def test_no_two_classes_share_a_name(trees):
    homes = defaultdict(list)
    for module, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_no_package_reaches_into_the_private_members_of_another(trees):
    declared, reached = defaultdict(set), []
    for module, tree in trees.items():
        for node in ast.walk(tree):
            own = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if own and ast.unparse(node.value) == "self":
                declared[package_of(module)].add(node.attr)
            elif isinstance(node, ast.FunctionDef):
                declared[package_of(module)].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                declared[package_of(module)].add(node.id)
            elif isinstance(node, ast.Attribute):
                reached.append((module, node.attr))
            elif isinstance(node, ast.ImportFrom) and (node.module or "").count(".") > 0:
                reached += [(module, alias.name) for alias in node.names]
    ours = set().union(*declared.values()) - FOREIGN
    assert [
        (module, name)
        for module, name in reached
        if re.match("_[a-zA-Z]", name) and name in ours - declared[package_of(module)]
    ] == []
