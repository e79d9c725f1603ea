from __future__ import annotations

from ....core.i18n import tr
from ....core.samples.register import town_register
from ....layers.sample_register import register_layers
from ...run import Run

POSITION = 1
TITLE = tr("Untidy asset register of the town: mains, a source and customers")


def write(run: Run) -> None:
    for name, layer in zip(("OUTPUT_PIPES", "OUTPUT_NODES", "OUTPUT_CUSTOMERS"), register_layers(town_register())):
        run.outputs.add_layer(name, layer)
