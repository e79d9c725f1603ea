"""The fields of candidate routes."""

from __future__ import annotations

from ...core.i18n import tr
from .base import Field

STREET_ID = Field("street_id", "", tr("Id of the street that the route runs along"), str)
