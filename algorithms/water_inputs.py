"""The inputs that the water algorithms share."""

from __future__ import annotations

from typing import Any

from ..core.i18n import tr
from ..core.water.network import Law, Network
from ..layers import water
from ..layers.network import NetworkLayers
from . import overrides, parameters
from .run import Run


def water_inputs() -> list[Any]:
    return [*parameters.network_inputs(), *overrides.water_field_pickers(), overrides.field_map()]


def read_water(run: Run, default_law: Law = Law.HAZEN_WILLIAMS) -> tuple[Network, NetworkLayers]:
    layers = run.network_layers()
    return water.read_network(layers, default_law), layers


def model_input() -> Any:
    return parameters.source("MODEL", tr("Model table (patterns, controls and options)"), parameters.TABLE, True)
