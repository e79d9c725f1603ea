"""A network's layers, read only to be checked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.errors import LINKS, NODES, Fault
from ..core.i18n import tr
from ..core.network import BaseLink, BaseNetwork, BaseNode, island_faults, topology_faults
from ..core.register.inspection import drawing_problems
from ..core.register.paths import make_path
from ..core.register.plausibility import suspect_values
from ..core.register.records import Problem
from ..core.water.checks import network_faults
from ..core.water.network import PIPE
from . import plane, water
from .fields.base import ID, LINK_BASICS
from .fields.water import NODE_KIND
from .lines import xy
from .network import NetworkLayers

Findings = tuple[BaseNetwork, list[Fault], list[Fault]]  # the network, its errors, and what is only doubtful

_GAS_COLUMNS = ("pset_bara", "demand_kgs", "pmin_bara")


def is_gas(layers: NetworkLayers) -> bool:
    return any(map(layers.nodes.has_column, _GAS_COLUMNS))


def check_water(layers: NetworkLayers, is_unsized: bool) -> Findings:
    network = water.read_network(layers)
    layers.links.progress.check(0.3)
    unsized = {link.id for link in network.links if is_unsized and link.kind == PIPE and not link.fixed}
    return network, list(network_faults(network, unsized)), list(suspect_values(network))


def check_gas(layers: NetworkLayers, is_unsized: bool) -> Findings:
    nodes = [BaseNode(**record) for record in layers.node_records([ID])]
    network = BaseNetwork(nodes, [BaseLink(**record) for record in layers.link_records([ID, *LINK_BASICS])])
    sources = [(kind or "").lower() == "source" for kind in layers.nodes.column(replace(NODE_KIND, choices={}))]
    faults = list(topology_faults(network))
    if any(sources):
        return network, [*faults, *island_faults(network, sources)], []
    return network, [*faults, Fault(tr("There is no source."), NODES, attribute="kind", code="no source")], []


def check_drawing(network: BaseNetwork, layers: NetworkLayers, near_m: float) -> list[Problem]:
    ground, progress = layers.ground, layers.links.progress
    if not ground.is_sound:
        message = tr("It has no geometry or no CRS that fits, so near misses and crossings were not looked for.")
        return [Problem(Fault(message, LINKS, code="no crs"), None)]
    places = [plane.point_vertex(point, ground) for point in progress.watch(layers.points)]
    routes: list[np.ndarray | None] = []
    for path in progress.watch(layers.paths):
        on_map = make_path([xy(vertex) for vertex in path])
        parts = plane.line_paths(plane.line_geometry(on_map), ground) if path else []
        routes.append(parts[0] if parts and np.isfinite(parts[0][:, :2]).all() else None)
    return drawing_problems(network, places, routes, layers.tolerance_m, near_m, progress)
