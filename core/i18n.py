"""Translation of the text that users see."""

from __future__ import annotations

import gettext

_catalogue: gettext.NullTranslations = gettext.NullTranslations()


def use(catalogue: gettext.NullTranslations) -> None:
    """Set the language. Some text is translated on import, so call this first."""
    global _catalogue
    _catalogue = catalogue


def tr(text: str, /, **values: object) -> str:
    """Translate a string literal, then fill in its {named} placeholders."""
    translated = _catalogue.gettext(text)
    return translated.format(**values) if values else translated
