"""What water and gas networks have in common: named nodes, and links between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .errors import LINKS, NODES, Fault, some_of
from .i18n import tr

Point = tuple[float, float]
PIPE = "pipe"  # the kind of link that has a length


@dataclass(frozen=True)
class BaseNode:
    id: str
    xy: Point | None = None  # in map units: for drawing, never for measuring


@dataclass(frozen=True)
class BaseLink:
    """Flow is positive from `from_node` to `to_node`. An empty end is one that could not be found."""

    id: str
    from_node: str = ""
    to_node: str = ""
    length_m: float | None = None
    vertices: tuple[Point, ...] = ()  # the bends between the two nodes, in map units
    parent: str | None = None  # the input link that a design made this one from
    span: tuple[float, float] | None = None  # the part of the parent that it runs along; None if not just made


NodeT = TypeVar("NodeT", bound=BaseNode)
LinkT = TypeVar("LinkT", bound=BaseLink)


@dataclass(frozen=True)
class BaseNetwork(Generic[NodeT, LinkT]):
    """Arrays about a network follow the order of `nodes` and `links`."""

    nodes: Sequence[NodeT]
    links: Sequence[LinkT]

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node.id: i for i, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link.id: i for i, link in enumerate(self.links)}

    @cached_property
    def ends(self) -> np.ndarray:
        """The positions of each link's two nodes, with -1 for one that does not exist."""
        index = self.node_index
        pairs = [(index.get(link.from_node, -1), index.get(link.to_node, -1)) for link in self.links]
        return np.array(pairs, dtype=np.intp).reshape(-1, 2)


def component_labels(node_count: int, ends: np.ndarray) -> np.ndarray:
    """A number for each node, shared by the nodes that the links `ends` connect."""
    graph = coo_matrix((np.ones(len(ends), dtype=bool), (ends[:, 0], ends[:, 1])), shape=(node_count, node_count))
    return connected_components(graph, directed=False)[1]


class Groups:
    """Disjoint sets of small integers. SciPy's and NetworkX's take several times as long in inner loops."""

    def __init__(self, count: int) -> None:
        self._leader = list(range(count))
        self.count = count

    def find(self, item: int) -> int:
        leader = self._leader
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    def join(self, a: int, b: int) -> bool:
        """Whether they were apart."""
        a, b = self.find(a), self.find(b)
        self._leader[a] = b
        self.count -= a != b
        return a != b


def unused_id(wanted: str, taken: set[str]) -> str:
    """`wanted`, with a number added if it is taken. The result joins `taken`."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    taken.add(name)
    return name


def repeated_id_faults(ids: Iterable[str], part: str) -> Iterator[Fault]:
    for name, count in Counter(ids).items():
        if count > 1:
            message = tr("{count} features have this id. Give each its own.", count=count)
            yield Fault(message, part, name, "id", "repeated id")


def topology_faults(network: BaseNetwork) -> Iterator[Fault]:
    """Repeated ids, and links that do not join two nodes."""
    yield from repeated_id_faults((node.id for node in network.nodes), NODES)
    yield from repeated_id_faults((link.id for link in network.links), LINKS)
    for link in network.links:
        for attribute, name in (("from_node", link.from_node), ("to_node", link.to_node)):
            if name not in network.node_index:
                message = tr('There is no node "{name}". Add it, or correct the id.', name=name)
                yield Fault(message, LINKS, link.id, attribute, "no node")
        if link.from_node and link.from_node == link.to_node:
            message = tr('It starts and ends at node "{name}". Split it or delete it.', name=link.to_node)
            yield Fault(message, LINKS, link.id, code="self loop")


def island_faults(
    network: BaseNetwork, is_source: Sequence[bool], is_open: np.ndarray | bool = True
) -> Iterator[Fault]:
    """One fault for each part of the network that open links do not connect to a source."""
    labels = component_labels(len(network.nodes), network.ends[(network.ends >= 0).all(axis=1) & is_open])
    supplied = {labels[network.node_index[node.id]] for node, source in zip(network.nodes, is_source) if source}
    islands: dict[int, list[str]] = {}
    for name, i in network.node_index.items():
        if labels[i] not in supplied:
            islands.setdefault(labels[i], []).append(name)
    for names in islands.values():
        message = tr(
            "No source reaches this part of the network (nodes {names}). Connect it, give it a source or remove it.",
            names=some_of(names),
        )
        yield Fault(message, NODES, names[0], code="island")
