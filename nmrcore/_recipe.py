"""The recipe: the whole path from a file to a spectrum, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from nmrcore._errors import InputError
from nmrcore._files import write_text

RECONSTRUCT = "reconstruct"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a reader is told beyond the path.

    Attributes:
        schedule: The schedule file of NUS data that do not hold theirs.
        grid: The full grid in complex points, fastest indirect dimension first.
        schedule_base: Whether the schedule counts from 0 or from 1; None to tell from its content.
    """

    schedule: Path | None = None
    grid: tuple[int, ...] | None = None
    schedule_base: int | None = None

    def _grid_of(self, dimensions: int) -> tuple[int, ...] | None:
        """The grid in the order of a dataset's axes, for data with so many indirect time axes."""
        if self.grid is not None and len(self.grid) != dimensions:
            raise InputError(
                f"--grid has {len(self.grid)} size(s), but the data have {dimensions} "
                "indirect time dimension(s)"
            )
        return None if self.grid is None else self.grid[::-1]


@dataclass(frozen=True)
class Step:
    """One step: its name, the settings that are given, and a note on where they came from."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    note: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        given = {key: value for key, value in self.settings.items() if value is not None}
        given |= {key: tuple(value) for key, value in given.items() if isinstance(value, list)}
        object.__setattr__(self, "settings", MappingProxyType(given))

    def __reduce__(self) -> tuple[Any, ...]:
        return Step, (self.name, dict(self.settings), self.note)

    def __repr__(self) -> str:
        return f"Step({self.name!r}, {dict(self.settings)!r})"

    @property
    def title(self) -> str:
        """The name and the axis, such as "phase y"."""
        return f"{self.name} {self.settings.get('axis', '')}".strip()

    def changed(self, /, **settings: Any) -> "Step":
        """A copy with these settings, and without the note. None leaves a setting to the program."""
        return Step(self.name, {**self.settings, **settings})


@dataclass(frozen=True)
class Recipe:
    """Steps, and the input that they were run on.

    Attributes:
        steps: In the order in which they run.
        source: The input, if the recipe names one.
        reading: How to read it.
        checksum: The SHA-256 of its samples, by which a later run can tell that they differ.
    """

    steps: tuple[Step, ...] = ()
    source: Path | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    checksum: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))

    def find(self, name: str, axis: str | None = None) -> int | None:
        """The position of the last step of that name, on that axis if one is given."""
        for position, step in reversed(list(enumerate(self.steps))):
            if step.name == name and axis in (None, step.settings.get("axis", "x")):
                return position
        return None

    def spliced(self, start: int, stop: int, *steps: Step) -> "Recipe":
        """A copy with `steps` in place of those from start to stop - 1."""
        return replace(self, steps=(*self.steps[:start], *steps, *self.steps[stop:]))

    @classmethod
    def load(cls, path: str | Path) -> "Recipe":
        """Read a recipe from a TOML file."""
        from nmrcore._recipe_file import load

        return load(Path(path).expanduser())

    def save(self, path: str | Path) -> Path:
        """Write the recipe as TOML, and return the path."""
        from nmrcore._recipe_file import dumps

        return write_text(path, dumps(self))
