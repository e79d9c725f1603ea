from ...core.i18n import tr
from ..base import Group

GROUP = Group("gas", tr("Gas networks"))
