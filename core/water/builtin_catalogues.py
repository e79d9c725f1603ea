"""The catalogues that come with the plugin. Their bores are true and their prices illustrative.

The bore is the outside diameter less two walls:

- pe100: PE 100, SDR 17 (PN 10), with the least wall of ISO 4427.
- pvc: PVC-U, PN 10, with the least wall of ISO 1452.
- ductile-iron: class K9 of ISO 2531. The wall includes the cement mortar lining of ISO 4179.
"""

from __future__ import annotations

import csv
from pathlib import Path

from ..errors import MainsmithError, unknown_text
from ..i18n import tr
from .catalogue import Size
from .network import Law

FOLDER = Path(__file__).resolve().parents[2] / "resources" / "catalogues"

# A parameter lists them in this order, so only append.
TITLES = {
    "pe100": tr("PE 100, SDR 17"),
    "pvc": tr("PVC-U, PN 10"),
    "ductile-iron": tr("Ductile iron, K9, cement lined"),
}


def builtin_catalogue(name: str = "pe100") -> list[Size]:
    """One of `TITLES`, from the smallest size up, with a roughness for each law."""
    if name not in TITLES:
        raise MainsmithError(unknown_text(name, TITLES))
    with open(FOLDER / f"{name}.csv", encoding="utf-8", newline="") as file:
        return [
            Size(
                float(row["diam_mm"]) / 1000,
                float(row["cost_m"]),
                row["name"],
                row["material"],
                {
                    Law.HAZEN_WILLIAMS: float(row["hw_c"]),
                    Law.DARCY_WEISBACH: float(row["rough_mm"]) / 1000,
                    Law.CHEZY_MANNING: float(row["manning_n"]),
                },
            )
            for row in csv.DictReader(file)
        ]
