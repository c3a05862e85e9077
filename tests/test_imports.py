"""import-linter orders the folders. This finds circles between the modules within them too."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hawkesfield as hf


def runtime_imports(node, package):
    """Pairs of a module and a name, also from inside functions."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, "") for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from ((module, alias.name) for alias in node.names)
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from runtime_imports(child, package)


def require_no_circle(root):
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path
        for path in root.rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }
    modules = {name.removesuffix(".__init__") for name in files}
    graph = {}
    for name, path in files.items():
        found = runtime_imports(ast.parse(path.read_text("utf-8")), name.rpartition(".")[0])
        targets = {f"{at}.{item}" if f"{at}.{item}" in modules else at for at, item in found}
        module = name.removesuffix(".__init__")
        graph[module] = targets - {module}
    TopologicalSorter(graph).prepare()


def test_no_modules_import_each_other():
    require_no_circle(Path(hf.__file__).parent)


def test_a_circle_counts_inside_a_function_but_not_for_type_checking(tmp_path):
    (root := tmp_path / "package").mkdir()
    (root / "a.py").write_text("from . import b")
    (root / "b.py").write_text("if TYPE_CHECKING:\n    from .a import A")
    require_no_circle(root)
    (root / "b.py").write_text("def late():\n    from .a import A")
    with pytest.raises(CycleError):
        require_no_circle(root)
