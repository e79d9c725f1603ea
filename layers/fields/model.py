"""The fields of the model table."""

from __future__ import annotations

from ...core.i18n import tr
from .base import Field

LINE = Field("line", "", tr("Position: rows are read in this order"))
SECTION = Field("section", "", tr("Section"), str)
TEXT = Field("text", "", tr("One line in EPANET's syntax, in L/s and metres"), str)
