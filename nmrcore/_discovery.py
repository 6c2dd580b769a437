"""Finds plugins: by entry point, or as single files in the user's plugin folder. Nowhere else."""

import os
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata, util
from pathlib import Path

from nmrcore._registry import SHELVES, Entry

GROUP = "fidweave.plugins"
_FILE_MODULES = "fidweave_user_plugin_"
_BUNDLED = "fidweave_plugins."
_lock = threading.RLock()


@dataclass(frozen=True)
class Plugin:
    """A plugin that was found: its name, where it is, its module, and why it did not load if it did not."""

    name: str
    place: str
    module: str
    error: str = ""


_found: list[Plugin] | None = None


def home() -> Path:
    """The user's FIDweave folder."""
    return Path(os.environ.get("FIDWEAVE_HOME") or Path.home() / ".fidweave")


def plugin_folder() -> Path:
    """The folder whose .py files are plugins."""
    return home() / "plugins"


def load_plugins() -> tuple[Plugin, ...]:
    """Load every plugin, once. One that fails is recorded, adds nothing, and stops nothing."""
    global _found
    with _lock:
        if _found is None:
            _found = []
            for point in sorted(metadata.entry_points(group=GROUP), key=_bundled_first):
                place = point.dist.name if point.dist else point.module
                _found.append(_load(point.name, place, point.module, point.load))
            for path in sorted(plugin_folder().glob("[!.]*.py")):
                module = _FILE_MODULES + path.stem.replace(".", "_")
                _found.append(_load(path.stem, str(path), module, partial(_import_file, module, path)))
        return tuple(_found)


def failures() -> list[str]:
    """A sentence for each plugin that has been tried and did not load."""
    return [f"plugin {p.name} ({p.place}) did not load: {p.error}" for p in _found or () if p.error]


def _bundled_first(point: metadata.EntryPoint) -> tuple[bool, str]:
    return not point.module.startswith(_BUNDLED), point.name


def _is_in(entry: Entry, module: str) -> bool:
    return f"{entry.origin}.".startswith(f"{module}.")


def _load(name: str, place: str, module: str, load: Callable[[], object]) -> Plugin:
    try:
        load()
    except (Exception, SystemExit) as error:
        for shelf in SHELVES:
            for entry in list(shelf.entries.values()):
                if _is_in(entry, module):
                    del shelf.entries[entry.name]
        return Plugin(name, place, module, f"{type(error).__name__}: {error}")
    return Plugin(name, place, module)


def _import_file(name: str, path: Path) -> None:
    import cloudpickle

    spec = util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[name] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # Workers, here or on a cluster, cannot import the file.


@dataclass(frozen=True)
class Listed:
    """One row of the list that users see."""

    kind: str
    name: str
    source: str
    summary: str


def listing() -> list[Listed]:
    """All that is registered, built-ins too."""
    plugins = load_plugins()

    def source(entry: Entry) -> str:
        if entry.built_in:
            return "built-in"
        if entry.origin.startswith(_BUNDLED):
            return "bundled"
        return next((p.place for p in plugins if _is_in(entry, p.module)), entry.origin)

    return [Listed(shelf.kind, e.name, source(e), e.summary) for shelf in SHELVES for e in shelf.all()]
