from ...core.i18n import tr
from ..base import Group

GROUP = Group("water", tr("Looped water networks"))
