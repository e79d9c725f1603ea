"""The fields of a pipe catalogue."""

from __future__ import annotations

from ...core.i18n import tr
from ..units import PRICES
from .base import Field, Sign
from .water import DIAMETER, MATERIAL, ROUGHNESS

SIZE_NAME = Field("name", "name", tr("Name of the size"), str, aliases=("label", "description"))
PRICE = Field(
    "cost_m", "cost_per_m", tr("Price, laid"), units=PRICES, aliases=("cost", "price", "unit_cost"), sign=Sign.POSITIVE
)
CATALOGUE_FIELDS = (SIZE_NAME, MATERIAL, DIAMETER, PRICE, *ROUGHNESS.values())
