"""What Mainsmith keeps in the user's QGIS profile."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication

from ..packages.needs import Store


def package_store() -> Store:
    return Store(Path(QgsApplication.qgisSettingsDirPath()))
