"""Tables as Markdown and LaTeX, in which a user's text stays text."""

import re

from ._tables import Table


def markdown(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_|<>&$~!#]|\](?=[(\[]))", r"\\\1", " ".join(cell.split()))

    lines = []
    for table in tables:
        rows = [list(map(text, table.head)), ["---"] + ["--:"] * (len(table.head) - 1)]
        rows += [list(map(text, row)) for row in table.rows]
        lines += [f"## {text(table.title)}", "", *(f"| {' | '.join(row)} |" for row in rows), ""]
        lines += [text(table.note), ""] * bool(table.note)
    return "\n".join(lines)


_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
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


def latex(tables: list[Table]) -> str:
    escapes = str.maketrans(_LATEX)
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        head, *rows = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in (table.head, *table.rows)
        )
        caption = f"{table.title}. {table.note}".strip().translate(escapes)
        lines += [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(table.head) - 1)}}}",
            r"\toprule",
            head,
            r"\midrule",
            *rows,
        ]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
