"""A checked .inp file."""

from __future__ import annotations

from collections.abc import Iterator

from ...errors import Fault, raise_faults, some_of
from ...i18n import tr
from ...progress import Progress
from ..checks import network_faults, simplifications
from ..epanet import Engine
from ..network import Network
from .writer import write_inp


def export_faults(network: Network) -> Iterator[Fault]:
    """EPANET opens a model with an island, where it can be mended, but not one with a junction on its own."""
    linked = {name for link in network.links for name in (link.from_node, link.to_node)}
    return (fault for fault in network_faults(network) if fault.code != "island" or fault.feature not in linked)


def export_inp(network: Network, flow_unit: str | None = None, progress: Progress | None = None) -> str:
    """The text of a file that EPANET 2.2 opens. The default unit is the one that the model came in, or L/s."""
    progress = progress or Progress()
    raise_faults(export_faults(network))
    for message in (*(island.message for island in network_faults(network)), *simplifications(network)):
        progress.warn(message)
    progress.check(0.4)
    Engine(network, progress).close()
    progress.check(0.7)
    inp = write_inp(network, flow_unit, progress)
    pairs = zip((*network.node_index, *network.link_index), inp.node_names + inp.link_names)
    if renamed := [f"{true_id} → {name}" for true_id, name in pairs if true_id != name]:
        progress.warn(tr("EPANET cannot take some ids, so the file has others: {names}.", names=some_of(renamed)))
    return inp.text
