"""Sphinx's settings for the manual, which `make docs` builds. Neither building nor reading it needs a network."""

import dataclasses
import re
from importlib import metadata
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

project = "eh-gym"
author = "The eh-gym contributors"
release = metadata.version("eh-gym")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.programoutput"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

html_theme = "furo"
html_title = "eh-gym"
html_show_copyright = False
html_math_renderer = "mathml"

default_role = "code"  # Docstrings put code between single backticks, as Markdown does.
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_default_options = {
    "members": True,
    # A class shows the members that it inherits, except for those of these classes.
    "inherited-members": "object, BaseException, tuple, Env, VectorEnv, VecEnv, EzPickle",
}

# These members of classes serve the package itself. Leaving them out of the manual keeps them out of the API's promise.
_INTERNAL = (
    "best_gain", "capacity", "constants", "from_arrays", "groups", "jumps", "mean_load", "members", "node_spaces",
    "units",
)  # fmt: skip
_INTERNAL_FIELDS = ("calendar", "curves")
_CLASSES_THAT_USERS_BUILD = ("eh_gym.Outcome",)  # Users only receive the other dataclasses.
_HEADING = re.compile(r"^#+ (.*)")


def _adapt_docstring(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Leave out a package's table of contents, turn Markdown headings into rubrics, and list a dataclass's fields."""
    if what == "module" and hasattr(thing, "__path__"):
        lines.clear()

    text = "\n".join(_HEADING.sub(r"\n.. rubric:: \1\n", line) for line in lines)
    if what == "class" and dataclasses.is_dataclass(thing) and name != "eh_gym.Model":
        fields = [field.name for field in dataclasses.fields(thing)]
        shown = [f"`{field}`" for field in fields if not field.startswith("_") and field not in _INTERNAL_FIELDS]
        text += f"\n\nIts fields are {', '.join(shown)}.\n"
    lines[:] = text.split("\n")


def _skip_internal(app: Sphinx, what: str, name: str, *_: Any) -> bool | None:
    return True if what == "class" and name in _INTERNAL else None


def _hide_constructor(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    if what == "class" and dataclasses.is_dataclass(thing) and name not in _CLASSES_THAT_USERS_BUILD:
        return "", None
    return None


def _write_inline_math(writer: Any, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _write_displayed_math(writer: Any, node: nodes.math_block) -> None:
    formula = convert(node.astext(), display="block")
    writer.body.append(f'<div style="padding: 0.6em 0">{formula}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _adapt_docstring)
    app.connect("autodoc-skip-member", _skip_internal)
    app.connect("autodoc-process-signature", _hide_constructor)
    # Browsers draw MathML themselves, whereas Sphinx's default would fetch MathJax whenever a page is read.
    app.add_html_math_renderer("mathml", (_write_inline_math, None), (_write_displayed_math, None))
