"""A table of text, and its Markdown and LaTeX. Cells are escaped, so that a user's names are never read as markup."""

import re
from typing import NamedTuple

# This matches a character that means something in Markdown. A closing bracket does so only if it could make a link.
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_|<>&$~!#]|\](?=[(\[])")

_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "∞": r"$\infty$",
        "\n": " ",
    }
)


class Table(NamedTuple):
    """A table whose cells are already text. Its first column is aligned to the left, and the others to the right."""

    title: str
    head: list[str]
    rows: list[list[str]]
    note: str = ""

    @classmethod
    def from_columns(cls, title: str, head: list[str], columns: list[list[str]], note: str) -> "Table":
        return cls(title, head, [list(cells) for cells in zip(*columns, strict=True)], note)


def markdown(tables: list[Table]) -> str:
    """Return a Markdown document with a section for each table."""
    lines = []
    for table in tables:
        alignments = ["---"] + ["--:"] * (len(table.head) - 1)
        lines += [f"## {_markdown_text(table.title)}", ""]
        lines += [_markdown_row(cells) for cells in (table.head, alignments, *table.rows)]
        lines.append("")
        if table.note:
            lines += [_markdown_text(table.note), ""]
    return "\n".join(lines)


def _markdown_row(cells: list[str]) -> str:
    return "| " + " | ".join(map(_markdown_text, cells)) + " |"


def _markdown_text(text: str) -> str:
    """Put the text on one line, with a backslash before each special character."""
    on_one_line = " ".join(text.split())
    return _MARKDOWN_SPECIAL.sub(lambda match: "\\" + match[0], on_one_line)


def latex(tables: list[Table]) -> str:
    """Return a LaTeX `table` environment for each table, whose caption has the title and the note."""
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        caption = f"{table.title}. {table.note}".strip().translate(_LATEX_ESCAPES)
        alignments = "l" + "r" * (len(table.head) - 1)
        lines += [
            r"\begin{table}",
            r"\centering\small",
            r"\caption{" + caption + "}",
            r"\begin{tabular}{" + alignments + "}",
            r"\toprule",
            _latex_row(table.head),
            r"\midrule",
            *map(_latex_row, table.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    return "\n".join(lines)


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in cells) + r" \\"
