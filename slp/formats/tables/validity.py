"""Find the rows of a table that its publisher marks as invalid."""

import re

import numpy as np
import pandas as pd

from slp.formats.tables.cells import key
from slp.formats.tables.columns import FALSE_WORDS, Table
from slp.graph import Flags

INVALID_WORDS = "marks invalid rows, which were left out"
# Columns in which "false" marks a bad row, those in which "true" does, and those that use words.
_GOOD_IF_TRUE = re.compile(r"(?!.*invalid).*(valid|validity|gültig)(flag|data)?|(is)?(usable|accepted|ok)")
_BAD_IF_TRUE = re.compile(
    r"(is|has)?(invalid|error|faulty?|excluded?|outlier|rejected|suspect|bad)(flag|data)?"
)
_IN_WORDS = re.compile(r".*(status|quality|qualit|flags?|qc|qa)(code)?")
_BAD_WORDS = (
    r"(?<!no )\b(?:invalid|not valid|bad|reject(?:ed)?|error|erroneous|fault|faulty|fail(?:ed|ure)?"
    r"|suspect|void|excluded|outlier|unusable|malfunction|ungültig|invalide)\b"
)


def marked_invalid(table: Table) -> dict[str, Flags]:
    """Return the rows that each column of validity flags rejects. An empty flag rejects nothing."""
    found = {}
    for column in table.columns:
        name = key(column)
        if not any(pattern.fullmatch(name) for pattern in (_GOOD_IF_TRUE, _BAD_IF_TRUE, _IN_WORDS)):
            continue
        codes, labels = pd.factorize(table.text(column))
        text = pd.Series(labels, dtype=object).str.lower().str.replace("_", " ")
        bad = text.str.contains(_BAD_WORDS)
        if _GOOD_IF_TRUE.fullmatch(name):
            bad |= text.isin(FALSE_WORDS)
        elif _BAD_IF_TRUE.fullmatch(name) and not text.str.fullmatch(r"-?[0-9]*[.,][0-9]*[1-9][0-9]*").any():
            # With fractions, "error" is a standard error and no flag.
            bad |= ~text.isin((*FALSE_WORDS, "ok", "valid", "no error"))
        if (rejected := bad.to_numpy(bool)[codes] & ~table.is_blank(column)).any():
            found[column] = rejected
    return found


def valid_rows(table: Table) -> Flags:
    """Return which rows no flag rejects, and record each flag column among the table's readings."""
    valid = np.ones(len(table), dtype=bool)
    for column, rejected in marked_invalid(table).items():
        table.explain(column, INVALID_WORDS, rejected)
        valid &= ~rejected
    return valid
