"""Any text as ASCII that pdflatex sets without further packages."""

import unicodedata

from ..text import one_line

_SPELLED = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the end of a row, these two would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
)
_LETTERS = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L",
    "ı": "i", "…": "ldots", "–": "textendash", "—": "textemdash", "£": "pounds",
}  # fmt: skip
_GREEK = (
    "alpha", "beta", "gamma", "delta", "varepsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "mathit{o}", "pi", "rho", "varsigma", "sigma", "tau", "upsilon",
    "varphi", "chi", "psi", "omega",
)  # fmt: skip
# LaTeX has no command for a Greek capital that looks like a Latin one.
_LOOKALIKES = zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
_CAPITALS = {
    **{greek: f"mathrm{{{latin}}}" for greek, latin in _LOOKALIKES},
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma",
    "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
_SYMBOLS = {
    **{chr(ord("α") + i): name for i, name in enumerate(_GREEK)}, **_CAPITALS,
    "ϵ": "epsilon", "ϕ": "phi", "ϑ": "vartheta", "µ": "mu", "±": "pm", "×": "times", "·": "cdot",
    "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty", "→": "rightarrow",
}  # fmt: skip
_COMMANDS = (
    {letter: f"\\{name}{{}}" for letter, name in _LETTERS.items()}
    | {letter: f"$\\{name}$" for letter, name in _SYMBOLS.items()}
    | {"−": "$-$", "′": "$'$", "²": "$^2$", "³": "$^3$"}
    | {"‘": "`", "’": "'", "“": "``", "”": "''"}
)
# By Unicode's combining mark.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def settable(text: str) -> str:
    """The text as it will read. A character that LaTeX lacks becomes its code, as <U+7F13>."""
    return "".join(
        letter if _command(letter) else f"<U+{ord(letter):04X}>"
        for letter in unicodedata.normalize("NFC", one_line(text))
    )


def escape(text: str) -> str:
    return "".join(map(_command, settable(text))).replace("--", "-{}-")


def _command(letter: str) -> str:
    """Empty where there is none."""
    if letter.isascii():
        return letter.translate(_SPELLED)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return _COMMANDS.get(letter, "")
