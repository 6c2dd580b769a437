"""Changes to a peak table, each giving a new one, and its form in a project."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nmrcore._dataset import Dataset
from nmrcore._errors import InputError
from nmrcore._peaks.find import attached
from nmrcore._peaks.maxima import Landscape
from nmrcore._peaks.table import PeakTable, prefixes, with_model
from nmrcore._result import Result
from nmrcore._types import Array


def empty_table(result: Result) -> PeakTable:
    """A table for the result's spectrum, to which peaks can be added."""
    land = Landscape(result.spectrum)
    return attached(PeakTable(land.measure(np.empty((0, len(land.axes)), int))), result)


def add_peak(
    table: PeakTable, spectrum: Dataset, position: Sequence[float], *, snap: bool = False
) -> PeakTable:
    """Append a peak at these shifts, the direct one last, with the spectrum's height there.

    With `snap` it climbs to the nearest maximum and is measured as `maxima` would. The model stays as it is.
    """
    land = Landscape(spectrum)
    if len(position) != len(land.axes) or len(position) != len(table.shifts):
        raise InputError(f"a peak of this table needs {len(table.shifts)} shifts, not {len(position)}")
    for axis, ppm in zip(land.axes, position, strict=True):
        if not -0.5 <= axis.point(ppm) < axis.size - 0.5:
            raise InputError(f"{ppm:g} ppm lies outside the spectrum")
    point = np.array([round(axis.point(ppm)) for axis, ppm in zip(land.axes, position, strict=True)])
    new = land.measure((land.climb(point) if snap else point)[None])
    if not snap:
        new = {name: values for name, values in new.items() if name.startswith(("height", "snr"))}
        new["height"] = land.values[tuple(point)][None]
        new["snr"] = abs(new["height"]) / land.noise
        for prefix, axis, ppm in zip(prefixes(len(position)), land.axes, position, strict=True):
            new |= {f"{prefix}ppm": np.array([ppm]), f"{prefix}hz": np.array([ppm * axis.mhz])}
    columns = {name: np.append(values, new.get(name, np.nan)) for name, values in table.columns.items()}
    return replace(table, columns=columns, labels=(*table.labels, ""))


def delete_peaks(table: PeakTable, rows: Iterable[int]) -> PeakTable:
    """The table without these rows. The model stays as it is."""
    return table.select(np.delete(np.arange(len(table)), list(rows)))


def relabel(table: PeakTable, row: int, label: str) -> PeakTable:
    """The table with a new label for one peak."""
    labels = list(table.labels)
    labels[row] = label
    return replace(table, labels=labels)


def to_arrays(table: PeakTable) -> dict[str, Array]:
    """The table as arrays that `numpy.savez` stores without pickle. The model keeps single precision."""
    arrays = {
        "names": np.array(list(table.columns), str),
        "values": np.array(list(table.columns.values())),
        "labels": np.array(table.labels, str),
        "notes": np.array(table.notes, str),
    }
    return arrays if table.model is None else arrays | {"model": table.model.data.astype(np.float32)}


def from_arrays(arrays: Mapping[str, Array], result: Result) -> PeakTable:
    """The table that `to_arrays` stored. Its model is dropped if it does not fit the result's spectrum."""
    try:
        columns = dict(zip(arrays["names"].tolist(), arrays["values"], strict=True))
        table = PeakTable(columns, arrays["labels"].tolist(), notes=tuple(map(str, arrays["notes"])))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the stored peak table is damaged: {error}") from None
    model = arrays.get("model")
    if model is not None and model.shape == result.spectrum.real.shape and model.dtype.kind == "f":
        table = with_model(table, result.spectrum, model)
    return attached(table, result)
