"""What a table in a panel shows: described columns, and rows of texts and numbers."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

Row: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Column:
    """One column.

    Attributes:
        title: Its heading; a unit goes on a second line.
        tip: What it means.
        form: The format of its numbers; empty for text.
        editable: Whether its cells can be typed in.
        step: By how much an arrow key or a notch of the wheel changes a number.
        choices: The texts to choose from.
        key: What the owner of the table calls it.
    """

    title: str
    tip: str = ""
    form: str = ""
    editable: bool = False
    step: float = 0.0
    choices: tuple[str, ...] = ()
    key: str = ""

    def text(self, value: Any) -> str:
        """A cell as it is shown. An unknown number is left blank."""
        if not self.form:
            return str(value)
        return "" if math.isnan(value) else format(value, self.form)


@dataclass(frozen=True)
class Sheet:
    """Columns and their rows."""

    columns: tuple[Column, ...] = ()
    rows: tuple[Row, ...] = ()


def with_error(value: float, error: float, unit: str = "") -> str:
    """Such as "7.25 ± 0.13 Hz": the error to two digits, and the value to the same place."""
    if not 0 < error < math.inf or not math.isfinite(value):
        return f"{value:.{6 if unit == 'ppm' else 3}g} {unit}".strip()
    places = 1 - math.floor(math.log10(error))
    if places < -1:
        digits = max(math.floor(math.log10(abs(value) or 1)) + places, 0)
        return f"{value:.{digits}e} ± {error:.1e} {unit}".strip()
    return f"{value:.{max(places, 0)}f} ± {error:.{max(places, 0)}f} {unit}".strip()
