"""Map styles of gas networks, with or without results."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometryGeneratorSymbolLayer, QgsSymbol, QgsVectorLayer

from ..core.i18n import tr
from . import styles
from .palette import GREEN, GREY, INK, ORANGE, RED, ramp


def _device(colour: str, shape: str, size_mm: float) -> Any:
    """A line with a sign at its middle. A station is often drawn with no length, and must show all the same."""
    symbol, sign = styles.line(INK, 0.5), QgsGeometryGeneratorSymbolLayer.create({})
    sign.setSymbolType(QgsSymbol.SymbolType.Marker)
    sign.setGeometryExpression("coalesce(centroid($geometry), start_point($geometry))")
    sign.setSubSymbol(styles.marker(colour, size_mm, shape))
    symbol.appendSymbolLayer(sign)
    return symbol


def links(layer: QgsVectorLayer) -> None:
    has = {name: layer.fields().lookupField(name) >= 0 for name in ("ratio", "status", "breach")}
    is_open = "\"status\" IS NOT 'closed'" if has["status"] else "TRUE"
    runs, is_sound = (
        'coalesce("ratio", 1) > 1' if has["ratio"] else "FALSE",
        '"breach" IS NULL' if has["breach"] else "TRUE",
    )

    def kinds(*names: str) -> str:
        return f'{is_open} AND "kind" IN ({", ".join(map(repr, names))})'

    station = kinds("compressor")
    styles.draw_rules(
        layer,
        [
            *styles.diameter_rules(layer, kinds("pipe")),
            (kinds("short_pipe", "resistor"), tr("Short pipe or resistor"), styles.line(GREY, 0.5)),
            (kinds("valve", "check_valve"), tr("Valve"), _device("white", "diamond", 3)),
            (kinds("regulator", "sustainer"), tr("Regulator"), _device(ORANGE, "diamond", 4)),
            (f"NOT ({is_open})", tr("Closed"), styles.line(RED, 0.5, dashed=True)),
            (f"{station} AND NOT ({runs})", tr("Station, bypassed"), _device("white", "triangle", 6)),
            (f"{station} AND {runs} AND {is_sound}", tr("Station, running"), _device(GREEN, "triangle", 9)),
            (f"{station} AND NOT ({is_sound})", tr("Station, breaking a limit"), _device(RED, "triangle", 9)),
        ],
    )


def nodes(layer: QgsVectorLayer) -> None:
    if layer.fields().lookupField("p_bara") < 0:
        styles.nodes_by_kind(layer)
        return
    is_sound = '"kind" = \'junction\' AND "breach" IS NULL'
    classes = styles.bands("p_bara", styles.numbers(layer, "p_bara", is_sound), tr("bar absolute"))
    # Red is kept for broken limits.
    colours = ramp(len(classes) + 1, warm=True)[1:]
    styles.draw_rules(
        layer,
        [
            *styles.source_rules(),
            *(
                (f"{is_sound} AND {test}", label, styles.marker(colour))
                for (test, label), colour in zip(classes, colours)
            ),
            ('"p_bara" IS NULL', tr("Shut off"), styles.marker(GREY, 1.6)),
            ('"breach" IS NOT NULL', tr("Outside its limits"), styles.marker(RED, 4.5, "star")),
        ],
    )
