"""The fields of a layer of problems."""

from __future__ import annotations

from ...core.i18n import tr
from .base import Field

PROBLEM = Field("problem", "", tr("Kind of problem"), str)
SEVERITY = Field("severity", "", tr("An error keeps the network from being solved, and a warning does not"), str)
LAYER = Field("layer", "", tr("Layer that the problem lies in"), str)
FEATURE = Field("feature", "", tr("Id of the feature"), str)
FIELD = Field("field", "", tr("Field to mend"), str)
MESSAGE = Field("message", "", tr("What is wrong, and what to do"), str)

ERROR, WARNING = "error", "warning"
