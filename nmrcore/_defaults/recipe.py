"""Puts the default steps in their order. Each carries a note on why it is there."""

import math
from dataclasses import replace

from nmrcore._dataset import Axis, AxisName, Dataset, Stored
from nmrcore._defaults.sense import quadrature_step
from nmrcore._defaults.survey import amide_region, cleaning_steps
from nmrcore._phasing.choice import doubt_about
from nmrcore._phasing.trial import NAMES, is_homonuclear
from nmrcore._recipe import RECONSTRUCT, Recipe, Step
from nmrcore._steps.window import WindowSettings, filled_size, window_values

_DIRECT_POINTS = {2: 2048, 3: 1024}  # past these, zero filling only rounds up to a power of two
_FEWEST_POINTS = {2: 256, 3: 64}  # of an indirect axis
_MOST_POINTS = 2**28  # of a spectrum whose indirect axes are doubled
_CUT_OFF = 0.2  # a window that ends higher than this leaves wiggles


def default_recipe(
    dataset: Dataset, *, method: str | None = None, region: tuple[float, float] | None = None
) -> Recipe:
    """The steps that are left to make a spectrum of the data; `region` bounds the direct axis, in ppm."""
    names = NAMES[: len(dataset.axes)]
    in_time = [name for name in names if dataset.axis(name).domain == "time"]
    indirect = [name for name in in_time if name != "x"]
    unphased = _magnitude_axes(dataset)

    steps = [quadrature_step(dataset, name) for name in indirect if dataset.axis(name).rows == 2]
    if "x" in in_time:
        steps += cleaning_steps(dataset) + _to_spectrum(dataset, "x", "x" in unphased)
    if "x" not in unphased:
        steps += _to_real(dataset, "x")
    if region is not None:
        steps.append(Step("region", {"axis": "x", "low": min(region), "high": max(region)}))
    else:
        steps += amide_region(dataset)
    for name in indirect:
        if dataset.axis(name).quadrature == "qf":
            note = "QF data hold the echo, whose frequencies have the opposite sign."
            steps.append(Step("quadrature", {"axis": name, "negate": True}, note))
    if dataset.schedule is not None:
        steps.append(Step(RECONSTRUCT, {"method": method or "auto"}))
    for name in names[1:]:
        steps += _to_spectrum(dataset, name, name in unphased) if name in indirect else []
        steps += _to_real(dataset, name) if name not in unphased else []
    if unphased:
        why = "QF data cannot be phased." if len(unphased) > 1 else "As the operator had it."
        steps.append(Step("magnitude", note=why))
    return Recipe(tuple(steps), dataset.source)


def _magnitude_axes(dataset: Dataset) -> tuple[AxisName, ...]:
    """The axes that stay complex until the end. Bruker's indirect flag alone is a leftover of QF set-ups."""
    if any(axis.quadrature == "qf" for axis in dataset.axes):
        return NAMES[: len(dataset.axes)]
    direct = dataset.axis("x")
    if direct.quadrature != "complex" or direct.stored is None or not direct.stored.magnitude:
        return ()
    return tuple(
        name for name in NAMES[: len(dataset.axes)] if (dataset.axis(name).stored or Stored()).magnitude
    )


def _to_spectrum(dataset: Dataset, name: AxisName, magnitude: bool) -> list[Step]:
    known = {"delay": dataset.axis(name).delay} if dataset.format == "simulation" else {}
    return [
        Step("first-point", {"axis": name, **known}),
        _window(dataset, name, magnitude),
        _zero_fill(dataset, name),
        Step("transform", {"axis": name}),
    ]


def _to_real(dataset: Dataset, name: AxisName) -> list[Step]:
    axis = dataset.axis(name)
    if axis.domain == "series":
        return []
    if axis.domain == "frequency" and axis.quadrature == "real":
        off = doubt_about(dataset, name) if name == "x" and dataset.sampled_axes else None
        if off is None:
            return []
        note = f"The file's direct phase is kept, but seems {off:.0f}° off: set p0 and p1 to auto to mend it."
        return [Step("phase", {"axis": name, "p0": 0.0, "p1": 0.0}, note)]
    stored = axis.stored or Stored()
    if dataset.format == "simulation":
        given = {"p0": stored.p0 or 0.0, "p1": stored.p1 or 0.0}
        phase = Step("phase", {"axis": name, **given}, "A simulation is shown with the phases that it has.")
    else:
        phase = Step("phase", {"axis": name, "stored": True})
    return [phase, Step("real", {"axis": name})]


def _window(dataset: Dataset, name: AxisName, magnitude: bool) -> Step:
    axis = dataset.axis(name)
    theirs = _stored_window(axis)
    if theirs is not None and (dataset.format == "simulation" or _suits(dataset, axis, theirs, magnitude)):
        used = {"sine": ("start", "power"), "exponential": ("lb_hz",), "gaussian": ("lb_hz", "gb_hz")}
        settings = {key: getattr(theirs, key) for key in ("kind", *used.get(theirs.kind, ()))}
        return Step("window", {"axis": name, **settings}, "The operator's window.")
    why = "" if theirs is None else ", as the stored window does not suit this FID"
    if not dataset.sampled_axes:
        width = max(0.3 if axis.nucleus == "1H" else 1.0, round(0.5 * axis.sw_hz / axis.size, 1))
        return Step(
            "window", {"axis": name, "kind": "exponential", "lb_hz": width}, f"A mild broadening{why}."
        )
    if magnitude:
        note = f"A sine bell, which narrows the lines of a magnitude spectrum{why}."
        return Step("window", {"axis": name, "kind": "sine", "start": 0.0, "power": 1.0}, note)
    note = f"A squared cosine, which leaves no wiggles{why}."
    return Step("window", {"axis": name, "kind": "sine", "start": 0.5, "power": 2.0}, note)


def _stored_window(axis: Axis) -> WindowSettings | None:
    stored = axis.stored
    if stored is None or stored.window is None:
        return None
    if not math.isfinite(stored.lb_hz + stored.gb_hz + stored.start + stored.power):
        return None
    shape = WindowSettings(kind=stored.window, lb_hz=stored.lb_hz, gb_hz=abs(stored.gb_hz))
    return replace(shape, start=min(max(stored.start, 0.0), 1.0), power=min(max(stored.power, 0.0), 16.0))


def _suits(dataset: Dataset, axis: Axis, window: WindowSettings, magnitude: bool) -> bool:
    """Whether a stored window keeps the signal and, on the short FIDs of 2D and 3D data, ends low."""
    if -math.pi * window.lb_hz * axis.size / axis.sw_hz > 20:
        return False
    values = window_values(axis, window)[max(0, round(-axis.delay)) :]
    if not values.size or not values.max() > 0:
        return False
    values = values / values.max()
    if values.sum() < 2 or (window.lb_hz < 0 and values[-1] > _CUT_OFF):
        return False
    if not dataset.sampled_axes:
        return True
    # A bell that starts from zero gives in-phase lines deep troughs; it is meant for COSY and magnitudes.
    return bool(values[-1] < _CUT_OFF and (values[0] > 0.1 or magnitude or is_homonuclear(dataset)))


def _zero_fill(dataset: Dataset, name: AxisName) -> Step:
    axis, dimensions = dataset.axis(name), min(len(dataset.axes), 3)
    doubled = filled_size(axis.size, 2)
    if not dataset.sampled_axes:
        theirs = axis.stored.size if axis.stored else None
        if theirs is not None and axis.size <= theirs <= 8 * doubled:
            return Step("zero-fill", {"axis": name, "size": theirs}, "The operator's size.")
        return Step("zero-fill", {"axis": name, "size": doubled})
    if name == "x":
        size = doubled if doubled <= _DIRECT_POINTS[dimensions] else filled_size(axis.size, 1)
        return Step("zero-fill", {"axis": name, "size": size})
    points = math.prod(filled_size(each.size, 1) for each in dataset.axes) * 2 ** len(dataset.sampled_axes)
    factor = (
        max(2.0, _FEWEST_POINTS[dimensions] / filled_size(axis.size, 1)) if points <= _MOST_POINTS else 1.0
    )
    # A factor, not a size, so that it still holds if the reconstruction lengthens the grid.
    return Step("zero-fill", {"axis": name, "factor": factor})
