"""What QGIS loads. `qgis_process` calls `initProcessing` alone, and passes no `iface`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Any = None

    def initProcessing(self) -> None:
        from .algorithms.provider import Provider

        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
