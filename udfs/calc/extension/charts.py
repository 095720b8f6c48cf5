"""The ranges that charts draw."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from . import cells


def ranges(document: Any) -> list[str]:
    return [
        labelled.getValues().getSourceRangeRepresentation() for _, labelled in _sequences(document)
    ]


def resized(document: Any, areas: Sequence[Sequence[Any]]) -> list[str]:
    """The ranges, with each that starts where one of the areas does given that area's size."""
    addresses = [cells.at(document, area).AbsoluteName for area in areas]
    by_first_cell = {address.partition(":")[0]: address for address in addresses}
    return [by_first_cell.get(old.partition(":")[0], old) for old in ranges(document)]


def draw(document: Any, addresses: Sequence[str]) -> None:
    sequences = list(_sequences(document))
    if len(sequences) != len(addresses):  # an Undo, after the user has changed a chart
        return
    for (model, labelled), address in zip(sequences, addresses):
        old = labelled.getValues()
        if old.getSourceRangeRepresentation() != address:
            new = model.getDataProvider().createDataSequenceByRangeRepresentation(address)
            new.Role = old.Role
            labelled.setValues(new)


def _sequences(document: Any) -> Iterator[tuple[Any, Any]]:
    for sheet in document.Sheets:
        for chart in sheet.Charts:
            model = chart.getEmbeddedObject()
            diagram = model and model.getFirstDiagram()
            for system in diagram.getCoordinateSystems() if diagram else ():
                categories = system.getAxisByDimension(0, 0).getScaleData().Categories
                if categories is not None:
                    yield model, categories
                for kind in system.getChartTypes():
                    for series in kind.getDataSeries():
                        for labelled in series.getDataSequences():
                            yield model, labelled
