"""Cell values as people type them. Each parser raises ValueError with a message for the user."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

from ..core.i18n import tr

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {".": re.compile(r"[+-]?\d{1,3}(,\d{3})+(\.\d*)?"), ",": re.compile(r"[+-]?\d{1,3}(\.\d{3})+(,\d*)?")}
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EMPTY = {"", "null", "none", "nan", "n/a", "-"}
_FLAGS = {
    **dict.fromkeys(("1", "true", "yes", "y", "t", "x"), True),
    **dict.fromkeys(("0", "false", "no", "n", "f"), False),
}


def is_empty(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _EMPTY
    return value is None or (isinstance(value, float) and math.isnan(value))


def as_text(value: Any) -> str:
    """Text, in which the number 7.0 is the id "7"."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def as_flag(value: Any) -> bool:
    if isinstance(value, (int, float)):
        return bool(value)
    if as_text(value).lower() not in _FLAGS:
        raise ValueError(tr('"{value}" is neither yes nor no. Use 1 or 0.', value=value))
    return _FLAGS[as_text(value).lower()]


def decimal_mark(column: Iterable[Any]) -> str | None:
    """The mark that a column of text uses, if its values show one and only one."""
    marks = set()
    for text in {_SPACED.sub("", value.strip()) for value in column if isinstance(value, str)}:
        separators = re.findall("[.,]", text)
        if separators and not _COULD_BE_GROUPED.fullmatch(text) and re.fullmatch(r"[-+\d.,eE]+", text):
            repeated = separators.count(separators[-1]) > 1
            marks.add({".": ",", ",": "."}[separators[-1]] if repeated else separators[-1])
    return marks.pop() if len(marks) == 1 else None


def as_number(value: Any, mark: str | None = None) -> float:
    """A finite number. `mark` settles whether 1,200 is above a thousand."""
    text = _SPACED.sub("", str(value).strip()).replace("−", "-")
    if isinstance(value, str):
        if _COULD_BE_GROUPED.fullmatch(text):
            if mark is None and "," in text:
                raise ValueError(
                    tr('"{value}" could have a decimal comma or a thousands separator. Retype it.', value=value)
                )
            text = text.replace("." if mark == "," else ",", "")
        elif _GROUPED["."].fullmatch(text) and not text.lstrip("+-").startswith("0"):
            text = text.replace(",", "")
        elif _GROUPED[","].fullmatch(text) and not text.lstrip("+-").startswith("0"):
            text = text.replace(".", "")
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(tr('"{value}" is not a number. Retype it.', value=value))
    return float(text)
