"""Refuse the use of another folder's private names: python .ci/private_names.py PACKAGE...

A module, an imported name or an attribute is private if it starts with one underscore, and belongs to the folder
that defines it. A private attribute that none of our folders defines is a library's, and is left to review.
"""

import ast
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def defined_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def private_uses(tree: ast.Module, foreign: set[str]) -> Iterator[tuple[int, str]]:
    """Private imports from anywhere but the module's own folder, and attributes among `foreign`."""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                used = [part for alias in names for part in alias.name.split(".")]
            case ast.ImportFrom(module=module, names=names, level=level):
                parts = module.split(".") if module else []
                own = level == 1 and len(parts) <= 1 and all(map(is_private, parts))
                used = [] if own else [*parts, *(alias.name for alias in names)]
            case ast.Attribute(attr=name) if name in foreign:
                used = [name]
            case _:
                continue
        yield from ((node.lineno, name) for name in used if is_private(name))


def faults(packages: Sequence[str]) -> list[str]:
    trees = {path: ast.parse(path.read_bytes()) for package in packages for path in sorted(Path(package).rglob("*.py"))}
    defined: dict[Path, set[str]] = {}
    for path, tree in trees.items():
        defined.setdefault(path.parent, set()).update(defined_names(tree))
    ours = set().union(*defined.values())
    return [
        f"{path}:{line}: {name} is private to another folder"
        for path, tree in trees.items()
        for line, name in private_uses(tree, ours - defined[path.parent])
    ]


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1:])) or None)
