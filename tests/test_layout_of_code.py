"""The shape of the package, beyond the floors that lint-imports holds."""

import ast
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "scanpath_cli"
# The stubs stand for the compiled modules.
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
    for path in sorted(PACKAGE.rglob("*"))
    if path.suffix in (".py", ".pyi")
}


def imports_of(source, modules):
    """Which of `modules` a source imports, at any depth: late imports and those for types count."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports are not followed"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                names.add(submodule if submodule in modules else node.module)
    return names & set(modules)


def circle_in(sources):
    """Modules that import each other, directly or through others. Empty if there are none."""
    try:
        TopologicalSorter({name: imports_of(source, sources) for name, source in sources.items()}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def shared_class_names(sources):
    homes = defaultdict(list)
    for module, source in sources.items():
        for name in re.findall(r"^class ([A-Z]\w*)", source, re.MULTILINE):
            homes[name].append(module)
    return {name: modules for name, modules in homes.items() if len(modules) > 1}


def test_no_files_import_each_other():
    assert "scanpath_cli.plan" in imports_of(SOURCES["scanpath_cli.passes"], SOURCES)
    assert circle_in(SOURCES) == []


def test_no_two_public_classes_share_a_name():
    assert shared_class_names(SOURCES) == {}


@pytest.mark.parametrize(
    "source", ["import p.a", "from p import a", "if TYPE_CHECKING:\n    from p.a import A", "def f():\n    import p.a"]
)
def test_a_circle_is_found_however_it_is_written(source):
    assert set(circle_in({"p": "", "p.a": "from p.b import B", "p.b": source})) == {"p.a", "p.b"}


def test_only_public_names_collide():
    source = "class Table: ...\nclass _Row: ..."
    assert shared_class_names({"a": source, "b": source}) == {"Table": ["a", "b"]}
