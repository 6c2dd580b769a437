"""Recipes as TOML."""

from pathlib import Path
from typing import Any

import tomli_w

from nmrcore import __version__
from nmrcore._errors import InputError
from nmrcore._recipe import ReadOptions, Recipe, Step
from nmrcore._settings import Field, checked
from nmrcore._text import parse_toml, read_text

VERSION = 1
_INPUT = (
    Field("path", str, ""),
    Field("sha256", str, ""),
    Field("schedule", str, ""),
    Field("grid", int, (), low=1, many=True),
    Field("schedule_base", int, 0, low=0, high=1),
)
_KEYS = ("version", "program", "input", "steps")


def dumps(recipe: Recipe) -> str:
    """The recipe as TOML text."""
    reading = recipe.reading
    source = {
        "path": recipe.source and str(recipe.source.resolve()),
        "sha256": recipe.checksum or None,
        "schedule": reading.schedule and str(reading.schedule.resolve()),
        "grid": reading.grid,
        "schedule_base": reading.schedule_base,
    }
    head: dict[str, Any] = {"version": VERSION, "program": f"FIDweave {__version__}"}
    given = {key: value for key, value in source.items() if value is not None}
    parts = [tomli_w.dumps(head | ({"input": given} if given else {}))]
    for step in recipe.steps:
        table = {"step": step.name, **step.settings} | ({"note": step.note} if step.note else {})
        parts.append("[[steps]]\n" + "".join(_line(key, value) for key, value in table.items()))
    return "\n".join(parts)


def _line(key: str, value: Any) -> str:
    """A list stays on one line, however long a schedule it is."""
    if isinstance(value, tuple):
        return f"{key} = [{', '.join(map(str, value))}]\n"
    return tomli_w.dumps({key: value.item() if hasattr(value, "item") else value})


def loads(text: str, origin: object = "the recipe", folder: Path = Path()) -> Recipe:
    """The recipe in a TOML text. Relative paths start from `folder`; `origin` names the text in messages."""
    document = parse_toml(text, origin)
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{origin}: not a recipe: it must start with the line version = {VERSION}")
    if version > VERSION:
        raise InputError(
            f"{origin}: recipe version {version} needs a newer FIDweave; this one reads {VERSION}"
        )
    for key in sorted(document.keys() - set(_KEYS)):
        raise InputError(f"{origin}: unknown entry {key!r}; a recipe has {', '.join(_KEYS)}")
    source, tables = document.get("input", {}), document.get("steps", [])
    if not isinstance(source, dict) or not isinstance(tables, list):
        raise InputError(f"{origin}: write the input as an [input] table, and each step as a [[steps]] table")
    source = checked(_INPUT, source, f"{origin}: [input]")
    steps = []
    for number, table in enumerate(tables, 1):
        if not isinstance(table, dict) or not isinstance(table.get("step"), str):
            raise InputError(f'{origin}: step {number} needs a name, such as step = "window"')
        name, note = table.pop("step"), str(table.pop("note", ""))
        steps.append(Step(name.strip().lower(), table, note))
    path, schedule = (folder / source[key] if key in source else None for key in ("path", "schedule"))
    reading = ReadOptions(
        schedule=schedule, grid=source.get("grid"), schedule_base=source.get("schedule_base")
    )
    return Recipe(tuple(steps), path, reading, source.get("sha256", ""))


def load(path: Path) -> Recipe:
    """Read a recipe file."""
    return loads(read_text(path), path, path.parent)
