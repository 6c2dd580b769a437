"""What running a recipe gives."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nmrcore._dataset import Dataset
from nmrcore._recipe import Recipe, Step

if TYPE_CHECKING:
    from nmrcore._solve import Report


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of a run: as it was asked for, as it ran, and its output unless that was too large to keep."""

    asked: Step
    ran: Step
    output: Dataset | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A spectrum, with the way that led to it.

    Attributes:
        spectrum: The output of the last step.
        recipe: The recipe with every default and guess filled in. Running it gives this result again.
        raw: The data as they were read.
        measured: The NUS data that went into the reconstruction; None if there was none.
        fid: The data before their indirect window and transform, with the gaps filled and the direct
            dimension done. For 1D data and series of them, the FID before its window. None if the input
            was a finished spectrum.
        report: How the reconstruction went, column by column; None if there was none.
    """

    spectrum: Dataset
    recipe: Recipe
    raw: Dataset
    measured: Dataset | None = None
    fid: Dataset | None = None
    report: "Report | None" = None
    _stages: tuple[Stage, ...] = field(default=())
    _fid_at: int = 0  # the number of steps that lead to `fid`

    @property
    def notes(self) -> tuple[str, ...]:
        """Every assumption, default and warning, as sentences for the user."""
        steps = (f"{step.title}: {step.note}" for step in self.recipe.steps if step.note)
        return (*self.spectrum.notes, *steps)

    def __repr__(self) -> str:
        how = f", by {self.report.method}" if self.report else ""
        return f"<Result of {len(self.recipe.steps)} steps{how}: {self.spectrum!r}>"
