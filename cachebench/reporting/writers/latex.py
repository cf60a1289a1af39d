"""A table as a booktabs tabular of a given width."""

import re
import textwrap

from ..blocks import NOTE, Sheet
from ..text import COLUMNS
from .latex_text import escape, settable

# In points, for Computer Modern at 8 points. Most journals' fonts are narrower.
_LETTER, _GAP, _LEAST_TEXT, _MOST_TEXT = 4.3, 6, 50, 112
_UNUSUAL = {
    letter: width
    for letters, width in (("fijl.,:;![] -", 2.9), ("rst()", 3.4), ("bdhknpquvxy", 4.75))
    for letter in letters
} | dict.fromkeys("mw%±=+#<>&@", 7.1)


def as_latex(sheet: Sheet, width: float, words: list[str]) -> str:
    """The table, under a comment that holds its caption: `words`, and what its columns mean.

    To make it fit, optional columns go, text wraps, and notes move under their rows.
    Widths are estimated, so graphicx, where it is loaded, shrinks what is still too wide.
    """
    whole = sheet.header
    sheet = sheet.narrowed(lambda part: _excess(_widths(part.without(NOTE)), width) <= 0)
    words = [*words, sheet.key()]
    left_out = [title for title in whole if title not in sheet.header]
    if left_out and not sheet.remainder:
        words.append(f"Left out for lack of room: {', '.join(left_out)}.")
    apart = NOTE in sheet.header and _excess(_widths(sheet), width) > 0
    widths = _shared_out(sheet.without(NOTE) if apart else sheet, width)
    room = width + min(0, _excess(widths, width))

    def across(text: str, font: str, skip: int = 0) -> str:
        box = _box(text, room - skip * (next(iter(widths.values())) + _GAP), font)
        return "& " * skip + rf"\multicolumn{{{len(widths) - skip}}}{{@{{}}l@{{}}}}{{{box}}} \\"

    def cell(text: str, title: str) -> str:
        if title in sheet.numeric:
            return re.sub("^-", "$-$", escape(text))
        return _box(text, widths[title]) if _length(text) > widths[title] + 0.01 else escape(text)

    body = []
    for heading, rows in sheet.groups():
        body += [r"\midrule", *[across(heading, r"\bfseries ")] * bool(heading)]
        for row in (dict(zip(sheet.header, cells, strict=True)) for cells in rows):
            body.append(" & ".join(cell(row[title], title) for title in widths) + r" \\")
            if apart and row[NOTE]:
                body.append(across(row[NOTE], r"\scriptsize\itshape ", int("#" in widths)))
    sides = {title: "r" if title in sheet.numeric else "l" for title in widths}
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}. For the caption:",
            *(f"% {line}" for text in words for line in _caption_lines(text)),
            rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}%",
            rf"\setbox0=\hbox{{\begin{{tabular}}{{@{{}}{''.join(sides.values())}@{{}}}}",
            r"\toprule",
            " & ".join(_title(title, widths[title], sides[title]) for title in widths) + r" \\",
            *body,
            r"\bottomrule",
            r"\end{tabular}}%",
            r"\leavevmode\ifdim\wd0>\linewidth\ifdefined\resizebox",
            r"\setbox0=\hbox{\resizebox{\linewidth}{!}{\box0}}\fi\fi\box0\endgroup",
            "",
        ]
    )


def _caption_lines(text: str) -> list[str]:
    """Escaped, so that they can be pasted. Lines break only at spaces, and so inside no command."""
    text = re.sub(r'"([^"]*)"', r"“\1”", text)
    return textwrap.wrap(escape(text), COLUMNS, break_long_words=False, break_on_hyphens=False)


def _length(text: str) -> float:
    return sum(_UNUSUAL.get(c, 6.4 if c.isupper() else _LETTER) for c in settable(text))


def _widths(sheet: Sheet, most_text: float = _MOST_TEXT) -> dict[str, float]:
    """A title may take a line for each word, and long text may wrap."""
    widths = {t: max(map(_length, [*t.split(), *cells])) for t, cells in sheet.columns().items()}
    return {t: w if t in sheet.numeric else min(w, most_text) for t, w in widths.items()}


def _shared_out(sheet: Sheet, width: float) -> dict[str, float]:
    """Columns of text share what the figures leave."""
    tries = (_widths(sheet, most) for most in range(int(width), _LEAST_TEXT, -4))
    fitting = (widths for widths in tries if _excess(widths, width) <= 0)
    return next(fitting, _widths(sheet, _LEAST_TEXT))


def _excess(widths: dict[str, float], width: float) -> float:
    return sum(widths.values()) + _GAP * (len(widths) - 1) - width


def _box(text: str, width: float, font: str = "") -> str:
    pieces = re.findall(r"[^-:,=/\[> ]{1,10}[-:,=/\[> ]?|.", settable(text))
    # Only a word that might not fit a line is given places to break.
    long = any(_length(word) > 0.8 * width for word in text.split())
    spelled = r"\allowbreak{}".join(map(escape, pieces)) if long else escape(text)
    return rf"\parbox[t]{{{width:.1f}pt}}{{\raggedright{font or ' '}{spelled}\strut}}"


def _title(title: str, width: float, side: str) -> str:
    lines: list[str] = []
    for word in title.split():
        if lines and _length(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    stacked = r"\\".join(map(escape, lines))
    if len(lines) < 2:
        return stacked
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
