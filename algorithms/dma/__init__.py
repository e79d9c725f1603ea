from ...core.i18n import tr
from ..base import Group

GROUP = Group("dma", tr("District metered areas"))
