"""Mainsmith designs pipe networks. This file is also imported without QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin import Plugin

    return Plugin(iface)
