"""A table as a booktabs tabular."""

from .blocks import Sheet
from .text import one_line

_SPELLED = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
}


def escape(text: str) -> str:
    return one_line(text).translate(str.maketrans(_SPELLED)).replace("--", "-{}-")


def as_latex(sheet: Sheet) -> str:
    columns = "".join("r" if name in sheet.numeric else "l" for name in sheet.header)
    header, *rows = (" & ".join(map(escape, row)) + r" \\" for row in [sheet.header, *sheet.rows])
    lines = [r"% Needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*lines, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])
