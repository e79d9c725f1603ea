"""The Processing provider."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

from qgis.core import QgsProcessingProvider

from .base import Algorithm


def algorithm_classes() -> list[type[Algorithm]]:
    """Every algorithm in the group folders, so that adding one takes only its own file."""
    found = []
    for group in pkgutil.iter_modules([str(Path(__file__).parent)]):
        for file in pkgutil.iter_modules([str(Path(__file__).parent / group.name)]) if group.ispkg else ():
            module = importlib.import_module(f"{__package__}.{group.name}.{file.name}")
            classes = [value for value in vars(module).values() if isinstance(value, type)]
            found += [kind for kind in classes if kind.__module__ == module.__name__ and "ID" in vars(kind)]
    return found


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "mainsmith"

    def name(self) -> str:
        return "Mainsmith"

    def loadAlgorithms(self) -> None:
        for kind in algorithm_classes():
            self.addAlgorithm(kind())
