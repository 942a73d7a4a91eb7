"""No algorithm makes a whole-array numpy pass, which would be serial and uncharged."""

import ast
from pathlib import Path

import shmcontract.algorithms

# Types, and a search that only runs on blocks inside seq.map.
ALLOWED = {"ndarray", "bool_", "int8", "int64", "uint8", "uint32", "uint64", "searchsorted"}
WHOLE_ARRAY_METHODS = {
    "all",
    "any",
    "argsort",
    "astype",
    "copy",
    "cumsum",
    "max",
    "min",
    "nonzero",
    "sum",
    "tolist",
}


def test_numpy_supplies_types_only():
    files = list(Path(shmcontract.algorithms.__file__).parent.rglob("*.py"))
    uses = [
        (file.name, ast.unparse(node.value), node.attr)
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
    ]
    assert any(owner == "seq" for _, owner, _ in uses)
    assert [use for use in uses if use[1] == "np" and use[2] not in ALLOWED] == []
    assert [use for use in uses if use[1] != "seq" and use[2] in WHOLE_ARRAY_METHODS] == []
