"""What all algorithms share, and the one place where an error becomes a Processing error."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputDefinition

from ..core.errors import DataError, MainsmithError
from .run import Run


@dataclass(frozen=True)
class Group:
    id: str
    title: str


class Algorithm(QgsProcessingAlgorithm):
    """A subclass sets the constants, lists its parameters in `declare`, and does its work in `execute`."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    HELP: ClassVar[tuple[str, ...]]  # short paragraphs of plain text
    TAGS: ClassVar[str] = ""  # search words, separated by commas

    def declare(self) -> list[Any]:
        """The parameters and outputs, in the dialog's order."""
        raise NotImplementedError

    def execute(self, run: Run) -> dict[str, Any]:
        """Do the work. Returns the results that are plain values; layers and files go through `run`."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return self.GROUP.title

    def groupId(self) -> str:
        return self.GROUP.id

    def tags(self) -> list[str]:
        return [tag.strip() for tag in self.TAGS.split(",") if tag]

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(paragraph, quote=False) for paragraph in self.HELP)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in self.declare():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        run = Run(self, parameters, context, feedback)
        try:
            run.outputs.check_destinations()
            values = self.execute(run)
            run.stop_on_faults()
            return {**values, **run.outputs.write()}
        except DataError as error:
            message = run.describe(error.faults)
        except MainsmithError as error:
            message = str(error)
        raise QgsProcessingException(message)
