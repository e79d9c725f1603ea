"""What a water network must have before it can be solved."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ..errors import LINKS, NODES, Fault
from ..i18n import tr
from ..network import island_faults, topology_faults
from .network import JUNCTION, PIPE, PUMP, TANK, Network


def missing(part: str, feature: str, attribute: str) -> Fault:
    return Fault(tr("The value is missing. Fill it in."), part, feature, attribute, "missing value")


def supply_faults(network: Network) -> Iterator[Fault]:
    """Broken topology, and parts without a source."""
    yield from topology_faults(network)
    sources = [node.is_source for node in network.nodes]
    if any(sources):
        yield from island_faults(network, sources)
    else:
        message = tr('There is no source. Give a node the kind "reservoir" and a head.')
        yield Fault(message, NODES, attribute="kind", code="no source")


def network_faults(network: Network, unsized: Collection[str] = ()) -> Iterator[Fault]:
    """All that keeps a network from being solved. The pipes in `unsized` will get their bore and roughness later."""
    yield from supply_faults(network)
    for node in network.nodes:
        has_level = node.kind == TANK and node.level_m is not None
        if node.elevation_m is None and (node.kind == JUNCTION or has_level):
            yield missing(NODES, node.id, "elevation_m")
        if node.is_source and node.head_m is None and not has_level:
            yield missing(NODES, node.id, "head_m")
        if None not in (node.min_pressure_m, node.max_pressure_m) and node.min_pressure_m > node.max_pressure_m:  # type: ignore[operator]
            message = tr("The maximum pressure is below the minimum. Correct one of them.")
            yield Fault(message, NODES, node.id, "max_pressure_m", "bad value")
    for link in network.links:
        needed = ["length_m"] if link.kind == PIPE else []
        if link.id not in unsized and link.kind != PUMP:
            needed += ["diameter_m", "roughness"] if link.kind == PIPE else ["diameter_m"]
        for attribute in needed:
            value = getattr(link, attribute)
            if value is None:
                yield missing(LINKS, link.id, attribute)
            elif value <= 0:
                yield Fault(tr("The value must be above zero."), LINKS, link.id, attribute, "bad value")
