from __future__ import annotations

from typing import Any

from ...core.i18n import tr
from ...core.water.checks import network_faults
from ...core.water.epanet import solve_steady
from ...layers.water import water_layers
from ...ui import styles
from .. import parameters
from ..base import Algorithm
from ..run import Run
from ..water_inputs import read_water, water_inputs
from . import GROUP


class SimulateWater(Algorithm):
    ID = "simulatewater"
    TITLE = tr("Simulate a water network")
    GROUP = GROUP
    TAGS = tr("epanet,hydraulics,pressure,flow")
    HELP = (tr("Runs EPANET and writes pressures (m), flows (L/s), velocities (m/s) and head losses (m)."),)

    def declare(self) -> list[Any]:
        return [*water_inputs(), *parameters.network_outputs()]

    def execute(self, run: Run) -> dict[str, Any]:
        network, layers = read_water(run)
        run.stop_on_faults(network_faults(network))
        state = solve_steady(network)
        run.outputs.add_network(
            water_layers(network, layers, state), styles.nodes_by_pressure, styles.pipes_by_diameter
        )
        return {}
