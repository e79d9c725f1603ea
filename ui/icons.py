"""The icons. Each is named after an algorithm, a toolbox group or an item of the menu."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtGui import QIcon

_FOLDER = Path(__file__).parent.parent / "resources" / "icons"


def icon_path(*names: str) -> str:
    """The first of these that there is, else the plugin's own."""
    paths = (_FOLDER / f"{name}.svg" for name in names)
    return str(next((path for path in paths if path.is_file()), _FOLDER / "mainsmith.svg"))


def icon(*names: str) -> QIcon:
    return QIcon(icon_path(*names))
