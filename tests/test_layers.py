"""The shape of the code: no circle of files or of folders, and who may use what."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE_OF = {
    "msec_env": "msec_env",
    "baselines": "msec_baselines",
    "agents": "msec_agents",
    "msec_bench": "msec_bench",
}
MAY_IMPORT = {
    "msec_env": set(),
    "msec_baselines": {"msec_env"},
    "msec_agents": {"msec_env"},
    "msec_bench": {"msec_env", "msec_baselines", "msec_agents"},
}
# Which of the core's folders each package may use. Its loose files and `utils` are open to all.
FOLDERS_OF_THE_CORE = {
    "msec_baselines": "adapt distributions kernels policy",
    "msec_agents": "adapt distributions envs kernels play policy regret views",
    "msec_bench": "adapt distributions envs kernels play policy regret wrappers",
}


def modules():
    """Each module's file, by its import name."""
    found = {}
    for folder, package in PACKAGE_OF.items():
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT / folder).with_suffix("").parts
            found[".".join([package, *parts]).removesuffix(".__init__")] = file
    return found


def imports():
    """Which of our modules each imports, also inside a function or only for type checkers."""
    files, graph = modules(), {}
    for name, file in files.items():
        package = name if file.name == "__init__.py" else name.rpartition(".")[0]
        imported = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    submodule = f"{source}.{alias.name}"
                    imported.add(submodule if submodule in files else source)
        graph[name] = imported & files.keys() - {name}
    return graph


def between_neighbours(graph):
    """The same among the files and folders that share a parent, with a folder as one node."""
    coarse = defaultdict(set)
    for importer, targets in graph.items():
        for target in targets:
            one, other = importer.split("."), target.split(".")
            pairs = enumerate(zip(one, other, strict=False), 1)
            depth = next((depth for depth, (left, right) in pairs if left != right), None)
            if depth is not None:
                coarse[".".join(one[:depth])].add(".".join(other[:depth]))
    return coarse


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_files_import_each_other():
    assert circle_in(imports()) is None


def test_no_folders_import_each_other():
    assert circle_in(between_neighbours(imports())) is None


@pytest.mark.parametrize(
    ("graph", "of_files"),
    [
        ({"p.a": {"p.b"}, "p.b": {"p.a"}}, True),
        ({"p.a.one": {"p.b.one"}, "p.b.two": {"p.a.two"}}, False),
    ],
)
def test_both_kinds_of_circle_are_seen(graph, of_files):
    assert (circle_in(graph) is not None) == of_files
    assert circle_in(between_neighbours(graph)) is not None


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_uses_only_the_packages_and_folders_that_it_may(package):
    used = {
        tuple(target.split("."))
        for importer, targets in imports().items()
        for target in targets
        if importer.split(".")[0] == package != target.split(".")[0]
    }
    assert {parts[0] for parts in used} <= MAY_IMPORT[package]
    folders = {path.parent.name for path in ROOT.glob("msec_env/*/__init__.py")} - {"utils"}
    of_the_core = {parts[1] for parts in used if parts[0] == "msec_env" and len(parts) > 1}
    assert of_the_core & folders == set(FOLDERS_OF_THE_CORE.get(package, "").split())
