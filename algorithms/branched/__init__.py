from ...core.i18n import tr
from ..base import Group

GROUP = Group("branched", tr("Branched water networks"))
