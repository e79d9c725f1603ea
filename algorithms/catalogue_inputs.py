"""The pipe catalogue of a sizing algorithm."""

from __future__ import annotations

from typing import Any

from ..core.errors import CATALOGUE
from ..core.i18n import tr
from ..core.water.catalogue import Size
from ..layers import catalogue
from . import parameters
from .run import Run


def catalogue_inputs() -> list[Any]:
    return [parameters.source("CATALOGUE", tr("Pipe catalogue"), parameters.TABLE)]


def read_catalogue(run: Run) -> list[Size]:
    return catalogue.read_catalogue(run.table("CATALOGUE", CATALOGUE))
