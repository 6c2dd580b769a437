"""Build the stand-alone desktop bundle into dist/FIDweave, and try it.

    pip install ".[bundle]" && python packaging/build.py

The bundle is a folder, not one file: it starts sooner, and Qt's libraries stay replaceable, as the LGPL asks.
"""

import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path

import PyInstaller.__main__

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUNDLE = ROOT / "dist" / "FIDweave"
PACKAGES = ("nmrcore", "fidweave", "fidweave_plugins")
FIGURE_FORMATS = ("agg", "pdf", "svg")
# readline is under the GPL; the others are large and unused.
LEFT_OUT = (
    "readline",
    "tkinter",
    "distributed",
    "dask",
    "IPython",
    "pytest",
    "hypothesis",
    "mypy",
    "numba",
    "nmrsim",
)
COMMON_LICENCES = Path("/usr/share/common-licenses")
PLUGIN = '''
import numpy as np
from nmrcore import plugin

@plugin.method("linear")
def linear(column, settings):
    """Linear interpolation."""
    return np.interp(np.arange(column.size), column.indices, column.samples)
'''


def modules() -> Iterator[str]:
    """All of our own, since commands and registry entries are imported by name."""
    for name in PACKAGES:
        yield from (found.name for found in pkgutil.walk_packages(import_module(name).__path__, f"{name}."))
    yield from (f"matplotlib.backends.backend_{name}" for name in FIGURE_FORMATS)


def icon(folder: Path) -> Path:
    """The icon as a PNG, from which PyInstaller makes those of Windows and macOS."""
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(HERE / "fidweave.svg")).render(painter)
    image.save(str(folder / "fidweave.png"))
    return folder / "fidweave.png"


def freeze(work: Path) -> None:
    """Run PyInstaller."""
    PyInstaller.__main__.run(
        [
            str(ROOT / "app/fidweave/__main__.py"),
            *("--name", "fidweave", "--noconfirm", "--log-level", "WARN"),
            *("--distpath", str(work / "dist"), "--workpath", str(work), "--specpath", str(work)),
            *("--copy-metadata", "fidweave", "--collect-data", "nmrcore"),
            *(() if sys.platform == "linux" else ("--icon", str(icon(work)))),
            *(f"--hidden-import={name}" for name in modules()),
            *(f"--exclude-module={name}" for name in LEFT_OUT),
        ]
    )
    shutil.rmtree(BUNDLE, ignore_errors=True)
    shutil.move(work / "dist/fidweave", BUNDLE)
    for record in BUNDLE.glob("_internal/fidweave-*.dist-info/direct_url.json"):
        record.unlink()  # It holds the builder's path.
    for name in ("fidweave.svg", "fidweave.desktop", "install-launcher.sh", "NOTICE.txt"):
        shutil.copy(HERE / name, BUNDLE)
    shutil.copy(ROOT / "LICENSE", BUNDLE)


def dependencies(name: str, found: dict[str, metadata.Distribution]) -> dict[str, metadata.Distribution]:
    """A distribution and all that it needs here, without extras."""
    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:  # It is for another platform.
        return found
    if found.setdefault(distribution.name, distribution) is distribution:
        for requirement in distribution.requires or ():
            if "extra" not in requirement.partition(";")[2]:
                dependencies(re.split(r"[^\w.-]", requirement)[0], found)
    return found


def gather_licences() -> None:
    """Copy the licences of all that is in the bundle."""
    folder, found = BUNDLE / "licences", dependencies("fidweave", {})
    (folder / "system").mkdir(parents=True)
    for name, distribution in found.items():
        for file in distribution.files or ():
            if re.search("licen[cs]e|copying|notice", str(file), re.I) and ".dist-info" in str(file):
                shutil.copy(str(file.locate()), folder / f"{name}-{file.name}")
    (folder / "VERSIONS.txt").write_text("".join(f"{name} {found[name].version}\n" for name in sorted(found)))
    for name in ("LGPL-3", "GPL-3"):
        if (COMMON_LICENCES / name).exists():
            shutil.copy(COMMON_LICENCES / name, folder)
        else:
            print(f"Before you pass the bundle on, put the text of the {name} in {folder}.")
    libraries = [f"*/{path.name}" for path in BUNDLE.glob("_internal/lib*.so*") if not path.is_symlink()]
    if libraries and shutil.which("dpkg"):
        owners = subprocess.run(
            ["dpkg", "-S", *libraries], capture_output=True, text=True, check=False
        ).stdout
        for package in {line.partition(":")[0] for line in owners.splitlines()}:
            if (terms := Path("/usr/share/doc", package, "copyright")).exists():
                shutil.copy(terms, folder / "system" / package)


def try_out(work: Path) -> None:
    """Run the demo from the bundle, then a bundled plugin and a user's one on worker processes."""
    (work / "home/plugins").mkdir(parents=True)
    (work / "home/plugins/linear.py").write_text(PLUGIN)
    process = ["process", "demo/1", "--jobs", "2", "--region", "8", "8.5", "--check", "none", "--method"]
    for arguments in (
        ["demo", "--no-gui", "-o", "demo"],
        [*process, "fiht", "-o", "fiht.pdf"],
        [*process, "linear", "-o", "linear.ucsf"],
    ):
        environment = os.environ | {"FIDWEAVE_HOME": str(work / "home")}
        subprocess.run([BUNDLE / "fidweave", *arguments], cwd=work, env=environment, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        freeze(Path(temporary))
        gather_licences()
        try_out(Path(temporary))
    print(f"The bundle is in {BUNDLE}")
