"""Small widgets that all panels use. Text is always plain, since much of it comes from files."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from fidweave._gui.glyphs import glyph

_Box = TypeVar("_Box", bound=QBoxLayout)


def tooltip(text: str) -> str:
    """Text as a tooltip that wraps and is never taken for markup."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def caption(text: str) -> str:
    """Text for a button, a tab or a menu, where & would otherwise mark a shortcut."""
    return text.replace("&", "&&")


def set_role(widget: QWidget, role: str) -> None:
    """Choose one of the looks in the theme's style sheet."""
    if (widget.property("role") or "") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Plain text. The roles are "muted", "heading", "note", "warning" and "wrong"."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setIndent(0)
    if wrap:
        made.setWordWrap(True)
        made.setMinimumWidth(40)  # One long word, such as a path, must not widen the panel.
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def show_text(widget: QLabel, text: str, role: str | None = None) -> None:
    """Set a label's text and perhaps its role, and hide it while it is empty."""
    widget.setText(text)
    widget.setVisible(bool(text))
    if role is not None:
        set_role(widget, role)


def button(text: str, pressed: Callable[[], object], tip: str = "", role: str = "") -> QPushButton:
    """A push button. The roles are "primary" and "link"."""
    made = QPushButton(caption(text))
    made.setToolTip(tooltip(tip))
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: pressed())
    if role == "link":
        made.setCursor(Qt.CursorShape.PointingHandCursor)
    return made


class GlyphButton(QToolButton):
    """A flat button with an icon that follows the theme."""

    def __init__(self, name: str, tip: str, pressed: Callable[[], object] | None = None) -> None:
        super().__init__()
        self._name = name
        self.setToolTip(tooltip(tip))
        self.setAccessibleName(tip)
        self.setIconSize(QSize(18, 18))
        if pressed is not None:
            self.clicked.connect(lambda: pressed())
        self.restyle()

    def restyle(self) -> None:
        """Follow the theme."""
        self.setIcon(glyph(self._name))


def row(*items: QWidget | QLayout | None, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    """Items from left to right; None is a stretch."""
    return _filled(QHBoxLayout(), items, margin, spacing)


def column(*items: QWidget | QLayout | None, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    """Items from top to bottom; None is a stretch."""
    return _filled(QVBoxLayout(), items, margin, spacing)


def _filled(box: _Box, items: tuple[QWidget | QLayout | None, ...], margin: int, spacing: int) -> _Box:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


def clear(layout: QLayout) -> None:
    """Delete all that a layout holds."""
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)
            inner.deleteLater()
