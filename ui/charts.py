"""Charts that several reports share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core.i18n import tr
from ..core.network import BaseNetwork
from .palette import BLUE
from .report import Chart, figure


def plain_ticks(axis: Any) -> None:
    """Whole numbers in full, without a power of ten in the corner."""
    axis.set_major_formatter(lambda value, _: figure(value) if abs(value) >= 1000 else f"{value:.6g}")


def convergence(history: Sequence[tuple[float, float]], label: str) -> Chart:
    """`history` holds (seconds, best value so far)."""

    def draw(axes: Any) -> None:
        axes.step(*zip(*history), where="post", color=BLUE, marker=".")
        axes.set(xlabel=tr("Time (s)"), ylabel=label)
        axes.set_xlim(left=0)
        plain_ticks(axes.yaxis)

    return Chart(tr("Convergence"), draw)


def draw_links(axes: Any, network: BaseNetwork, colours: Sequence[str], widths: Sequence[float]) -> None:
    """The network as a map, with a colour and a width in points for each link."""
    from matplotlib.collections import LineCollection

    drawn = [
        ([network.nodes[a].xy, *link.vertices, network.nodes[b].xy], colour, width)
        for link, (a, b), colour, width in zip(network.links, network.ends, colours, widths)
        if network.nodes[a].xy and network.nodes[b].xy
    ]
    if drawn:
        paths, shown_colours, shown_widths = zip(*drawn)
        axes.add_collection(LineCollection(paths, colors=shown_colours, linewidths=shown_widths, capstyle="round"))
    axes.autoscale()
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
