"""The recipe that data get when the user gives none."""

from nmrcore._dataset import AxisName, Dataset
from nmrcore._recipe import RECONSTRUCT, Recipe, Step


def default_recipe(
    dataset: Dataset, *, method: str | None = None, region: tuple[float, float] | None = None
) -> Recipe:
    """The steps that are left to make a spectrum of the data."""
    names: list[AxisName] = ["x", "y", "z"]
    todo = [name for name in names[: len(dataset.axes)] if dataset.axis(name).domain == "time"]
    qf = any(axis.quadrature == "qf" for axis in dataset.axes)
    steps = [Step("quadrature", {"axis": n}) for n in todo if n != "x" and dataset.axis(n).rows == 2]

    def along(name: AxisName) -> list[Step]:
        on = {"axis": name}
        kind = {"kind": "exponential", "lb_hz": 0.3} if todo == ["x"] else {}
        made = [
            Step("first-point", on),
            Step("window", on | kind),
            Step("zero-fill", on),
            Step("transform", on),
        ]
        return made if qf else [*made, Step("phase", on | {"stored": True}), Step("real", on)]

    if "x" in todo:
        steps += along("x")
    if region is not None:
        steps.append(Step("region", {"axis": "x", "low": min(region), "high": max(region)}))
    if qf and "y" in todo:
        steps.append(Step("quadrature", {"axis": "y", "negate": True}))
    if dataset.schedule is not None:
        steps.append(Step(RECONSTRUCT, {"method": method or "auto"}))
    for name in todo:
        steps += along(name) if name != "x" else []
    if qf:
        steps.append(Step("magnitude"))
    return Recipe(tuple(steps), dataset.source)
