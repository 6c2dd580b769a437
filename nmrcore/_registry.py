"""The one registry of everything that a plugin can add. Built-ins register as plugins do."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from nmrcore._errors import CancelledError, InputError
from nmrcore._settings import Settings

if TYPE_CHECKING:
    from nmrcore._dataset import Dataset
    from nmrcore._problem import Plan, Problem, Solution
    from nmrcore._result import Result


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What all kinds have: a name, one line for users, typed settings, and the module that made it."""

    name: str
    summary: str
    origin: str
    settings: type[Settings] = Settings

    @property
    def built_in(self) -> bool:
        """Whether it is part of the library, and no plugin's."""
        return self.origin.startswith("nmrcore.")


@dataclass(frozen=True, kw_only=True)
class Reader(Entry):
    """`detect` tells the format from the content. `read` is given the path and the ReadOptions."""

    detect: "Callable[[Path], bool]"
    read: "Callable[[Path, Any], Dataset]"


@dataclass(frozen=True, kw_only=True)
class Method(Entry):
    """`plan` sees all columns once; `solve` is given each block, the settings and the plan's state."""

    solve: "Callable[[Problem, Any, Any], Solution]"
    plan: "Callable[[Problem, Any], Plan] | None" = None
    dimensions: int = 1


@dataclass(frozen=True, kw_only=True)
class Operation(Entry):
    """A kind of recipe step. `resolve` fills in the settings left to the program, and says how."""

    apply: "Callable[[Dataset, Any], Dataset]"
    resolve: "Callable[[Dataset, Any], tuple[Any, str]] | None" = None


@dataclass(frozen=True, kw_only=True)
class Writer(Entry):
    """`write` makes a file, or a folder if there is no suffix, from the spectrum or the filled FID."""

    write: "Callable[[Dataset, Path], None]"
    suffixes: tuple[str, ...] = ()
    takes: Literal["spectrum", "fid"] = "spectrum"


@dataclass(frozen=True, kw_only=True)
class Estimator(Entry):
    """`find` is given a result, the settings and a Control, and returns a peak table."""

    find: "Callable[[Result, Any, Any], Any]"


@dataclass(frozen=True, kw_only=True)
class Sequence(Entry):
    """`build` turns settings into a pulse sequence for the simulator."""

    build: Callable[[Any], Any]


@dataclass(frozen=True, kw_only=True)
class Action(Entry):
    """A menu action. `run` returns a dataset to show, a message, or nothing."""

    run: "Callable[[Result, Any], Dataset | str | None]"


_E = TypeVar("_E", bound=Entry)


@dataclass
class Shelf(Generic[_E]):
    """The entries of one kind. Importing the module `home` registers the built-in ones."""

    kind: str
    home: str | None
    entries: dict[str, _E] = field(default_factory=dict)

    def add(self, entry: _E) -> None:
        """Register an entry. A plugin cannot take a name that another module has."""
        if not entry.built_in:
            self._load_built_ins()
        taken = self.entries.get(entry.name)
        if taken is not None and taken.origin != entry.origin:
            raise InputError(f"the {self.kind} name {entry.name!r} is taken by {taken.origin}")
        self.entries[entry.name] = entry

    def get(self, name: str) -> _E:
        """The entry of that name. Plugins are loaded only if no built-in has it."""
        self._load_built_ins()
        if name not in self.entries:
            names = [entry.name for entry in self.all()]
            if name not in names:
                raise InputError(
                    f"there is no {self.kind} {name!r}; choose from {', '.join(names)}{unloaded_plugins()}"
                )
        return self.entries[name]

    def all(self) -> list[_E]:
        """Every entry, built-ins first."""
        self._load_built_ins()
        import_module("nmrcore._discovery").load_plugins()
        return list(self.entries.values())

    @contextmanager
    def running(self, entry: _E) -> Iterator[None]:
        """Report a fault in a plugin's code as an InputError that names it."""
        try:
            yield
        except (CancelledError, InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if entry.built_in:
                raise
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"the plugin {self.kind} {entry.name} failed: {cause}") from error

    def _load_built_ins(self) -> None:
        if self.home is not None:
            import_module(self.home)


def unloaded_plugins() -> str:
    """The end of a message on something unknown, which a plugin that did not load may have been meant for."""
    return "".join(f"; {failure}" for failure in import_module("nmrcore._discovery").failures())


READERS: Shelf[Reader] = Shelf("reader", "nmrcore._readers")
METHODS: Shelf[Method] = Shelf("method", "nmrcore._methods.catalog")
STEPS: Shelf[Operation] = Shelf("step", "nmrcore._steps")
WRITERS: Shelf[Writer] = Shelf("writer", "nmrcore._writers")
ESTIMATORS: Shelf[Estimator] = Shelf("estimator", "nmrcore._peaks")
SEQUENCES: Shelf[Sequence] = Shelf("sequence", "nmrcore.spin")
ACTIONS: Shelf[Action] = Shelf("action", None)
SHELVES: tuple[Shelf[Any], ...] = (READERS, METHODS, STEPS, WRITERS, ESTIMATORS, SEQUENCES, ACTIONS)
