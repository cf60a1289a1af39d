"""How a line of a delimited file splits into fields."""

import csv
import re
from collections import Counter

# In order of trust: a comma may be a decimal mark, and a space part of a date.
DELIMITERS = ("\t", ";", "|", ",", " ")
ONE_COLUMN = "none"


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed fields, without the empty ones that spreadsheets pad a row with."""
    if delimiter == " " and '"' not in line:
        return line.split()
    mark = "\0" if delimiter == ONE_COLUMN else delimiter
    if '"' in line:
        reader = csv.reader([line.strip(" ")], delimiter=mark, strict=True, skipinitialspace=True)
        fields = next(reader)
    else:
        fields = line.split(mark)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def sniff(lines: list[str]) -> str:
    """The delimiter that splits the most lines alike."""
    if lines and (stated := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r"))):
        return stated[1]
    bare = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]
    # Titles stand at the top, so the second half decides whether a delimiter is in use at all.
    body = bare[len(bare) // 2 :]
    agreement: dict[str, int] = {}
    for mark in DELIMITERS:
        if 2 * sum(mark in line.strip(" ") for line in body) > len(body) and (
            mark != " " or not agreement
        ):
            agreement[mark] = Counter(line.count(mark) for line in bare).most_common(1)[0][1]
    if not agreement:
        return ONE_COLUMN
    best = max(agreement.values())
    if ";" in agreement and agreement[";"] + 1 >= best and any(";" in line for line in bare[:1]):
        best = min(best, agreement[";"])
    return next(mark for mark, count in agreement.items() if count >= best)
