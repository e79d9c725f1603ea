from ...core.i18n import tr
from ..base import Group

GROUP = Group("data", tr("Prepare and exchange data"))
