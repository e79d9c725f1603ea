"""Water networks from layers, and back."""

from __future__ import annotations

from typing import Any

from ..core.i18n import tr
from ..core.water.network import ACTIVE, SETTING_OF, VALVES, Law, Link, Network, Node, State
from .fields import water as fields
from .network import NetworkLayers
from .output import Columns, Layer, element_columns, network_layers
from .table import Table


def read_network(layers: NetworkLayers, default_law: Law = Law.HAZEN_WILLIAMS) -> Network:
    """The network as far as it can be read. What could not be is in the two tables' faults."""
    law = _law(layers.links) or default_law
    nodes = [Node(**record) for record in layers.node_records(fields.NODE_FIELDS)]
    links = [_link(record) for record in layers.link_records(fields.link_fields(law))]
    return Network(nodes, links, law)


def _link(record: dict[str, Any]) -> Link:
    if record.get("kind") in SETTING_OF and record["kind"] in VALVES:
        record.setdefault("status", ACTIVE)
    return Link(**record)


def _law(table: Table) -> Law | None:
    """The law whose roughness field is filled in most."""
    counts = {law: sum(value is not None for value in table.column(field)) for law, field in fields.ROUGHNESS.items()}
    used = [law for law in sorted(counts, key=lambda law: -counts[law]) if counts[law]]
    if len(used) > 1:
        table.progress.warn(
            tr(
                'Layer "{name}" has several roughness fields. Only "{field}" is used.',
                name=table.name,
                field=fields.ROUGHNESS[used[0]].name,
            )
        )
    return used[0] if used else None


def water_layers(
    network: Network,
    source: NetworkLayers | None = None,
    state: State | None = None,
    node_results: Columns | None = None,
    link_results: Columns | None = None,
    crs: Any = None,
) -> tuple[Layer, Layer]:
    """The node and link layers of a network, with its hydraulics and any further columns."""
    nodes = element_columns(network.nodes, fields.NODE_FIELDS, source.nodes if source else None)
    links = element_columns(network.links, fields.link_fields(network.law), source.links if source else None)
    if state is not None:
        nodes.update({fields.PRESSURE: state.pressure_m, fields.GRADE_LINE: state.head_m})
        links.update({fields.FLOW: state.flow_m3s, fields.VELOCITY: state.velocity_ms, fields.LOSS: state.loss_m})
    return network_layers(network, {**nodes, **(node_results or {})}, {**links, **(link_results or {})}, source, crs)


def excuse_placeholder_bores(links: Table) -> None:
    """Models made for a design study give each pipe a token bore. Where the unit is stated, that is only a warning."""
    if links.locate(fields.DIAMETER)[1] is not None:
        for fault in [f for f in links.faults if (f.code, f.attribute) == ("wrong unit", fields.DIAMETER.attribute)]:
            links.faults.remove(fault)
            place = {"name": links.name, "field": links.column_name(fault.attribute), "fault": fault.message}
            links.progress.warn(tr('Layer "{name}", field "{field}": {fault}', **place))
