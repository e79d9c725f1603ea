"""One input layer, held in memory and read column by column through the schema."""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ..core.errors import DataError, Fault
from ..core.i18n import tr
from ..core.network import unused_id
from ..core.progress import Progress
from . import values
from .compat import plain
from .fields.base import ID, Field, Sign
from .units import Unit

MAX_FEATURES = 2_000_000


@dataclass(frozen=True)
class Override:
    """The user's own word on which column holds a field, or in which unit."""

    column: str | None = None
    unit: str | None = None  # one of a unit's spellings


def squeezed(name: str) -> str:
    """A name without case or punctuation, so that "Diameter (mm)" is diameter_mm."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("³", "3"))


class Table:
    """Faults do not stop the reading: they gather in `faults`, and the value counts as missing."""

    def __init__(
        self, source: Any, part: str, progress: Progress, overrides: Mapping[str, Override] | None = None
    ) -> None:
        """`part` is the name that faults know this input by. `overrides` go by the schema's field names."""
        self.part, self.progress = part, progress
        self.name: str = source.sourceName()
        self.fields, self.crs, self.wkb_type = source.fields(), source.sourceCrs(), source.wkbType()
        self.faults: list[Fault] = []
        self._overrides = overrides or {}
        self._columns: dict[Field, list[Any]] = {}
        self._column_of_attribute: dict[str, str] = {}
        if source.featureCount() > MAX_FEATURES:
            message = tr(
                'Layer "{name}" has more than {most:,} features. Use part of it.', name=self.name, most=MAX_FEATURES
            )
            raise DataError([Fault(message)])
        request = [QgsFeatureRequest()]
        if isinstance(source, QgsProcessingFeatureSource):  # we name bad geometries ourselves, all at once
            request.append(QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        self.features = list(progress.watch(source.getFeatures(*request)))
        self.rows: list[list[Any]] = [feature.attributes() for feature in progress.watch(self.features)]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def ids(self) -> list[str]:
        """Each feature's id. One without takes its feature number, as the attribute table shows it."""
        index, _ = self.locate(ID)
        raw = [None if index is None else plain(row[index]) for row in self.rows]
        given = ["" if value is None else values.as_text(value) for value in raw]
        taken = set(given)
        return [name or unused_id(str(feature.id()), taken) for name, feature in zip(given, self.features)]

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.ids)}

    def fault(self, row: int | None, attribute: str, message: str, code: str = "bad value") -> None:
        self.faults.append(Fault(message, self.part, None if row is None else self.ids[row], attribute, code))

    def column_name(self, attribute: str) -> str:
        """The column that an attribute came from, or should have."""
        return self._column_of_attribute.get(attribute, attribute)

    def locate(self, field: Field) -> tuple[int | None, Unit | None]:
        """The position of the column that holds a field, and its unit if the name or the user says so."""
        names = {squeezed(name): i for i, name in reversed(list(enumerate(self.fields.names())))}
        known: dict[str, Unit | None] = {squeezed(field.name): field.unit}
        for alias in map(squeezed, field.aliases):
            for unit in field.units:
                known.update({alias + ending: unit for ending in unit.spellings})
        for alias in map(squeezed, field.aliases):
            known.setdefault(alias, None)
        override = self._overrides.get(field.name, Override())
        if override.column and squeezed(override.column) not in names:
            override = Override()  # it is meant for the network's other layer
        stated = next((unit for unit in field.units if override.unit in unit.spellings), None)
        if override.unit and not stated:
            choices = ", ".join(unit.spellings[0] for unit in field.units)
            message = tr(
                '"{unit}" is not a unit of {field}. Use one of: {choices}.',
                unit=override.unit,
                field=field.name,
                choices=choices,
            )
            raise DataError([Fault(message)])
        if override.column:
            key = squeezed(override.column)
            ending = re.split(r"[\W_]+", override.column.casefold().strip(" )]"))[-1]
            named = known.get(key) or next((unit for unit in field.units if ending in unit.spellings), None)
            return names[key], stated or named
        return next(((names[key], stated or unit) for key, unit in known.items() if key in names), (None, None))

    def has(self, field: Field) -> bool:
        return self.locate(field)[0] is not None

    def column(self, field: Field) -> list[Any]:
        """Each feature's value in SI, or None."""
        if field not in self._columns:
            self._columns[field] = self._read(field)
        index = self.locate(field)[0]
        self._column_of_attribute[field.attribute or field.name] = (
            field.name if index is None else self.fields[index].name()
        )
        return self._columns[field]

    def records(self, fields: Sequence[Field]) -> list[dict[str, Any]]:
        """For each feature, the values that it has by attribute: the arguments for an element in core."""
        columns = {field.attribute: self.column(field) for field in fields}
        return [
            {attribute: value for attribute, value in zip(columns, row) if value is not None}
            for row in self.progress.watch(zip(*columns.values()))
        ]

    def _read(self, field: Field) -> list[Any]:
        if field is ID:
            return self.ids
        index, unit = self.locate(field)
        if index is None:
            return [None] * len(self)
        raw = [plain(row[index]) for row in self.rows]
        mark = values.decimal_mark(raw) if field.type in (float, int) else None
        scale = unit or field.unit
        column: list[Any] = []
        for row, value in enumerate(self.progress.watch(raw)):
            try:
                column.append(_parse(field, value, mark, scale.to_si if scale else 1))
            except ValueError as error:
                self.fault(row, field.attribute or field.name, str(error))
                column.append(None)
        if scale and any(column):
            if unit is None:
                self.progress.info(
                    tr(
                        'Layer "{name}": field "{field}" is read in {unit}.',
                        name=self.name,
                        field=self.fields[index].name(),
                        unit=scale.symbol,
                    )
                )
            self._check_unit(field, scale, filter(None, column))
        return column

    def _check_unit(self, field: Field, unit: Unit, column: Iterable[float]) -> None:
        typical = statistics.median(map(abs, column))
        if field.plausible and not field.plausible[0] <= typical <= field.plausible[1]:
            message = tr(
                "A typical value is {value:g}, which is implausible in {unit}. Convert the values, or give their unit.",
                value=typical / unit.to_si,
                unit=unit.symbol,
            )
            self.fault(None, field.attribute or field.name, message, "wrong unit")


def _parse(field: Field, value: Any, mark: str | None, to_si: float) -> Any:
    if field.type is str:
        text = "" if value is None else values.as_text(value)
        if not text:
            return None
        return _choose(field, text) if field.choices else field.parse(text) if field.parse else text
    if values.is_empty(value):
        return None
    if field.type is bool:
        return values.as_flag(value)
    number = values.as_number(value, mark)
    if field.sign is Sign.POSITIVE and number <= 0:
        raise ValueError(tr("The value is {value:g}. It must be above zero.", value=number))
    if field.sign is Sign.NOT_NEGATIVE and number < 0:
        raise ValueError(tr("The value is {value:g}. It cannot be negative.", value=number))
    return round(number) if field.type is int else number * to_si


def _choose(field: Field, text: str) -> str:
    if text in field.choices:
        return text
    for choice, spellings in field.choices.items():
        if squeezed(text) in map(squeezed, (choice, *spellings)):
            return choice
    raise ValueError(tr('"{value}" is not known. Use one of: {choices}.', value=text, choices=", ".join(field.choices)))
