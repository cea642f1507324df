"""The rules of docs/methods/architecture.md that can be read off the source."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.conftest import ROOT

PACKAGE = ROOT / "orchestrator"
LAYERS = (
    "version core hmm features boundaries formats settings language corpus corrections engines frontend search timing "
    "checks training evaluation phrasing recipes refinement exports report runtime pipeline found voices "
    "workflows review aligned aligner api reproduction commands cli __init__ __main__"
)
TREES = {path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
IMPORTS = [
    (parts, tuple(node.module.split(".")[1:]))
    for parts, tree in TREES.items()
    for node in ast.walk(tree)
    if isinstance(node, ast.ImportFrom) and node.module.startswith("orchestrator.")
]


def test_imports_point_one_way():
    rank = LAYERS.split().index
    assert [(own, other) for own, other in IMPORTS if rank(other[0]) > rank(own[0])] == []


def test_only_the_engines_know_an_engine():
    inner = [("engines", "htk"), ("engines", "native")]
    assert [(own, other) for own, other in IMPORTS if other[:2] in inner and own[0] not in ("engines", "voices")] == []


def test_only_the_experiments_know_the_voices():
    assert {own[0] for own, other in IMPORTS if other[0] == "voices"} == {"voices", "reproduction"}


def test_only_the_run_takes_the_lock_and_opens_the_cache():
    owned = [("runtime", "folder"), ("runtime", "cache")]
    assert {own for own, other in IMPORTS if other in owned} == {("runtime", "run")}


def test_no_two_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_array_functions_say_what_they_do():
    assert [
        (parts, node.name)
        for parts, tree in TREES.items()
        if parts[0] in ("hmm", "features", "boundaries", "frontend", "timing", "checks", "training")
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and not node.name.startswith("_") and not ast.get_docstring(node)
    ] == []


def test_no_module_imports_itself_by_way_of_others():
    graph = {}
    for own, other in IMPORTS:
        graph.setdefault(own, set()).add(other)
    assert len(list(TopologicalSorter(graph).static_order())) > 200


def test_only_kernels_call_an_inner_kernel():
    """Python has no way into one, and would crash."""
    functions = [node for tree in TREES.values() for node in tree.body if isinstance(node, ast.FunctionDef)]
    marks = {function: set(map(ast.unparse, function.decorator_list)) for function in functions}
    inner = {function.name for function, own in marks.items() if "inner_kernel" in own}
    assert inner
    for parts, tree in TREES.items():
        defined = {node.name for node in tree.body if "inner_kernel" in marks.get(node, ())}
        imported = {a.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for a in node.names} & inner
        plain = (node for node in tree.body if not marks.get(node, set()) & {"kernel", "inner_kernel"})
        used = {name.id for node in plain for name in ast.walk(node) if isinstance(name, ast.Name)}
        assert not used & (defined | imported), parts
