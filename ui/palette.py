"""The colours of maps and charts."""

from __future__ import annotations

import numpy as np

INK, GREY, BLUE, RED, ORANGE, GREEN = "#22303c", "#9aa5ad", "#1f6fb2", "#c8402a", "#e69f00", "#009e73"
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c7b2c", "#7455a8")

_COOL = ((134, 200, 190), (50, 150, 195), (34, 80, 165), (30, 20, 90))
_WARM = ((205, 55, 40), (250, 165, 80), (255, 245, 180), (225, 240, 245))


def ramp(count: int, warm: bool = False) -> list[str]:
    """From light green to dark blue, or if `warm`, from alarming red to calm white."""
    stops = np.array(_WARM if warm else _COOL)
    places = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(places, range(len(stops)), stops[:, i]).round().astype(int) for i in range(3)]
    return ["#{:02x}{:02x}{:02x}".format(*colour) for colour in zip(*channels)]
