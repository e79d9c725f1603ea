"""A network as the text of an .inp file."""

from __future__ import annotations

from dataclasses import dataclass

from ..network import Law, Network


@dataclass(frozen=True)
class InpText:
    text: str
    node_names: list[str]  # the ids in the file, in the network's order
    link_names: list[str]


def write_inp(network: Network) -> InpText:
    """Junctions, fixed heads and pipes, in litres per second."""
    nodes = [f"n{i}" for i in range(len(network.nodes))]
    links = [f"l{i}" for i in range(len(network.links))]
    scale = 1000 if network.law is Law.DARCY_WEISBACH else 1
    lines = ["[JUNCTIONS]"]
    lines += [f"{k} {n.ground_m} {n.demand_m3s * 1000}" for k, n in zip(nodes, network.nodes) if not n.is_source]
    lines += ["[RESERVOIRS]", *(f"{k} {n.source_head_m}" for k, n in zip(nodes, network.nodes) if n.is_source)]
    lines += ["[PIPES]"]
    for name, link, (a, b) in zip(links, network.links, network.ends):
        size = f"{link.length_m} {(link.diameter_m or 0) * 1000} {(link.roughness or 0) * scale}"
        lines.append(f"{name} {nodes[a]} {nodes[b]} {size} {link.minor_loss} {link.status}")
    lines += ["[OPTIONS]", "Units LPS", f"Headloss {network.law.value}", "Accuracy 0.00001", "Trials 400", "[END]", ""]
    return InpText("\n".join(lines), nodes, links)
