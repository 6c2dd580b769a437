"""The mouse and the keyboard in a panel's table. Rows are counted as they are on screen."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from support.window import LEFT, PLAIN


def position(table, title):
    """Of the first column whose heading starts with these words."""
    return next(
        i for i, c in enumerate(table.cells.sheet.columns) if " ".join(c.title.split()).startswith(title)
    )


def texts(table, title):
    model, at = table.model(), position(table, title)
    return [model.index(row, at).data().strip() for row in range(model.rowCount())]


def numbers(table, title):
    return [float(text) for text in texts(table, title)]


def _centre(table, row, title):
    index = table.model().index(row, position(table, title))
    table.scrollTo(index)
    return table.visualRect(index).center()


def click(table, row, title, modifiers=PLAIN):
    table.window().activateWindow()
    QApplication.processEvents()
    QTest.mouseClick(table.viewport(), LEFT, modifiers, _centre(table, row, title))
    table.setFocus()


def editor(table):
    return next(each for each in table.viewport().findChildren(QLineEdit) if each.isVisible())


def type_text(table, text):
    """Type over the current cell, and press Return."""
    QTest.keyClicks(table, text[0])
    QTest.keyClicks(line := editor(table), text[1:])
    QTest.keyClick(line, Qt.Key.Key_Return)
    QApplication.processEvents()


def enter(table, row, title, text):
    click(table, row, title)
    type_text(table, text)


def wheel(table, row, title, notches):
    at, none = QPointF(_centre(table, row, title)), Qt.MouseButton.NoButton
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(table.viewport(), QWheelEvent(at, at, QPoint(), turn, none, PLAIN, phase, False))


def sort_by(table, title):
    header, at = table.horizontalHeader(), position(table, title)
    _centre(table, 0, title)
    middle = header.sectionViewportPosition(at) + header.sectionSize(at) // 2
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(middle, 8))
