"""Translation of the text that users see. The catalogues are gettext's .po files, read as they are."""

from __future__ import annotations

import ast
import re
import string
from collections.abc import Mapping
from pathlib import Path

CATALOGUES = Path(__file__).parent.parent / "i18n"

_STRINGS = r'((?:".*"[ \t]*\n)+)'
_ENTRY = re.compile(rf"^(#,.*fuzzy.*\n(?:#.*\n)*)?msgid {_STRINGS}msgstr {_STRINGS}", re.MULTILINE)

_translations: Mapping[str, str] = {}


def read_catalogue(path: Path) -> dict[str, str]:
    """The finished translations: neither empty nor marked fuzzy."""
    entries = _ENTRY.findall(path.read_text(encoding="utf-8-sig") + "\n")
    pairs = [[ast.literal_eval(f"({quoted})") for quoted in pair] for fuzzy, *pair in entries if not fuzzy]
    return {text: translation for text, translation in pairs if text and translation}


def use_language(locale: str) -> None:
    """For "es_MX", use es_MX.po, else es.po, else English. Some text is translated on import, so call this first."""
    global _translations
    language, *region = re.split(r"[-_.@]", locale)
    paths = [CATALOGUES / f"{name}.po" for name in ("_".join([language, *region[:1]]), language)]
    _translations = next((read_catalogue(path) for path in paths if path.is_file()), {})


def translate(text: str) -> str:
    """For text that was saved in a file, such as a model. It is a literal of `tr` somewhere else."""
    return _translations.get(text, text)


class _SpacedThousands(string.Formatter):
    """In many languages 1,250 is less than two."""

    def format_field(self, value: object, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.replace(",", "\u202f") if "," in format_spec else text


def tr(text: str, /, **values: object) -> str:
    """Translate a string literal, then fill in its {named} placeholders."""
    translated = translate(text)
    if not values:
        return translated
    return text.format(**values) if translated == text else _SpacedThousands().vformat(translated, (), values)
