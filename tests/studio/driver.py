"""Drives the real window as a person does: by clicks and keys."""

import time

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QTabWidget,
    QToolButton,
)

from citymend_studio import app

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
TIMEOUT = 900  # seconds; a cold cache compiles the engine


class Driver:
    def __init__(self, pools, file=None, size=(1280, 720), turning=False):
        """With no `turning` to the damage, each building is seen from the same side."""
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)  # to type in
        self.window = app.start(pools, file)
        self.window.session.set_view(turns_to_damage=turning)
        self.session, self.viewport = self.window.session, self.window.viewport
        self.window.resize(*size)
        self.window.show()
        assert QTest.qWaitForWindowExposed(self.window)
        self.wait_idle()

    def close(self):
        for dialog in self.window.findChildren(QDialog):
            dialog.done(-1)
        self.window.shut_down()
        QTest.qWait(1)
        self.window.deleteLater()

    def until(self, condition):
        end = time.monotonic() + TIMEOUT
        QApplication.processEvents()
        while not condition():
            assert time.monotonic() < end, "the studio did not get there"
            QApplication.processEvents()
            time.sleep(0.004)
        self.window.flush()
        QApplication.processEvents()

    def wait_idle(self):
        """Wait for the engine and the camera."""
        self.until(lambda: self.session.jobs.idle and not self.viewport.camera_moves.flying)
        self.until(lambda: self.session.jobs.idle and not self.viewport.camera_moves.flying)

    def activate(self):
        """Give the window the keyboard. Xvfb has no window manager to do it.

        A loss of focus can be waiting in Qt's queue after a popup or another window has closed.
        Sending a key delivers it, so a harmless key goes first, and no event runs after the check.
        """
        end = time.monotonic() + 10
        while True:
            QTest.keyClick(self.window.menuBar(), Qt.Key.Key_F35)
            focused = QApplication.focusWindow() is self.window.windowHandle()
            if focused and QApplication.activeWindow() is self.window:
                return
            assert time.monotonic() < end, "the window did not get the keyboard"
            self.window.activateWindow()
            QTest.qWait(10)

    def press(self, *keys, wait=True):
        for key in keys:
            self.activate()
            QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(key))
            self.wait_idle() if wait else self.until(lambda: True)

    def click(self, widget, where=None, modifier=PLAIN):
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(widget, LEFT, modifier, where or widget.rect().center())
        self.wait_idle()

    def click_command(self, name):
        action = self.window.commands[name]
        buttons = self.window.findChildren(QToolButton)
        self.click(next(b for b in buttons if b.defaultAction() is action and b.isVisible()))

    def click_tab(self, page):
        tabs = next(t for t in self.window.findChildren(QTabWidget) if t.indexOf(page) >= 0)
        self.click(tabs.tabBar(), tabs.tabBar().tabRect(tabs.indexOf(page)).center())

    def click_item(self, view, text):
        """Click the first item of a list that starts with a text."""
        model = view.model()
        items = (model.index(i, 0) for i in range(model.rowCount()))
        item = next(item for item in items if item.data().startswith(text))
        view.scrollTo(item)
        self.click(view.viewport(), view.visualRect(item).center())

    def choose(self, choice, text):
        """Open a drop-down list, and go down to an entry."""
        assert choice.isVisible() and choice.isEnabled()
        downs = choice.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert downs >= 0
        choice.showPopup()
        for key in (Qt.Key.Key_Home, *[Qt.Key.Key_Down] * downs, Qt.Key.Key_Return):
            QTest.keyClick(choice.view(), key)
        self.until(lambda: QApplication.activePopupWidget() is None)
        self.wait_idle()

    def click_menu(self, text):
        """Click an item of the menu that is open."""
        menu = QApplication.activePopupWidget()
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
        self.wait_idle()

    def pixel_of(self, point):
        """Where a point of the first pane's picture is drawn."""
        x, y = self.viewport.eye.project(np.array([point], float), self.viewport.pane_size)[0]
        return QPoint(round(x), round(y))

    def local(self, point):
        return self.session.selection.model.unit.frame.to_local(np.array(point, float))

    def click_at(self, point, modifier=PLAIN):
        """Click a point of the building, given in the file's coordinates."""
        self.click(self.viewport, self.pixel_of(self.local(point)), modifier)

    def right_click_at(self, point):
        pixel = self.pixel_of(self.local(point))
        QTest.mouseClick(self.viewport, Qt.MouseButton.RightButton, PLAIN, pixel)
        self.wait_idle()

    def ask_why(self, pixel):
        """Click with no tool in hand, and return the answer."""
        self.click(self.viewport, pixel)
        self.until(lambda: not self.viewport.asking.isActive())
        return self.window.scene.notice.text.text()

    def under(self, pixel):
        return [pick.number for pick in self.viewport.picks_at(QPointF(pixel))]

    def move(self, widget, pixel, buttons=Qt.MouseButton.NoButton, modifier=PLAIN):
        """QTest's own mouse moves carry no modifier, and arrive only when the X server likes."""
        where = (QPointF(pixel), QPointF(widget.mapToGlobal(pixel)))
        event = QMouseEvent(
            QEvent.Type.MouseMove, *where, Qt.MouseButton.NoButton, buttons, modifier
        )
        QApplication.sendEvent(widget, event)

    def drag(self, widget, *pixels, button=LEFT, modifier=PLAIN):
        QTest.mousePress(widget, button, modifier, pixels[0])
        for pixel in pixels[1:]:
            self.move(widget, pixel, button, modifier)
        QTest.mouseRelease(widget, button, modifier, pixels[-1])
        self.wait_idle()

    def dialog(self, kind=QDialog):
        return next((d for d in self.window.findChildren(kind) if d.isVisible()), None)

    def name_file(self, path):
        """Answer the file dialogue that is open."""
        field = self.dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
        field.selectAll()
        QTest.keyClicks(field, str(path))
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.wait_idle()

    def answer(self, text):
        """Click a button of the message that is open, and return the message."""
        box = self.dialog(QMessageBox)
        message = box.informativeText()
        self.click(next(b for b in box.findChildren(QAbstractButton) if b.text() == text))
        return message

    def open(self, path):
        self.press("Ctrl+O")
        self.name_file(path)

    def select(self, name):
        self.click_tab(self.window.sidebar.buildings)
        self.click_item(self.window.sidebar.buildings.table, name)

    @property
    def result(self):
        return self.session.replay.result
