"""What a user can tell a reader."""

from dataclasses import dataclass
from pathlib import Path

from nmrcore._errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The sampling of NUS data, where the files do not hold it or are wrong.

    Attributes:
        schedule: A schedule file.
        grid: Complex points of the full grid, fastest dimension first, like the file's columns.
        schedule_base: The file's first index, 0 or 1.
    """

    schedule: Path | None = None
    grid: tuple[int, ...] | None = None
    schedule_base: int | None = None

    def grid_of(self, dimensions: int) -> tuple[int, ...] | None:
        """The user's grid in the order of a dataset's axes, for data with so many indirect time axes."""
        if self.grid is not None and len(self.grid) != dimensions:
            raise InputError(
                f"--grid has {len(self.grid)} size(s), but the data have {dimensions} "
                "indirect time dimension(s)"
            )
        return None if self.grid is None else self.grid[::-1]
