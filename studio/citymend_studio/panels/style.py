"""Applies a theme to Qt: the palette, the style sheet and the icons."""

from functools import cache
from string import Template

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import QWidget

import citymend_assets
from citymend_studio.theme import Theme

_ROLES = {
    QPalette.ColorRole.Window: "panel",
    QPalette.ColorRole.Base: "sunken",
    QPalette.ColorRole.AlternateBase: "raised",
    QPalette.ColorRole.Button: "raised",
    QPalette.ColorRole.WindowText: "text",
    QPalette.ColorRole.Text: "text",
    QPalette.ColorRole.ButtonText: "text",
    QPalette.ColorRole.PlaceholderText: "muted",
    QPalette.ColorRole.Highlight: "accent",
    QPalette.ColorRole.HighlightedText: "on_accent",
    QPalette.ColorRole.Link: "accent",
}


def apply_theme(window: QWidget, theme: Theme) -> None:
    """Apply a theme to a window and to all that it opens."""
    palette = QPalette()
    for role, name in _ROLES.items():
        palette.setColor(role, QColor(theme[name]))
    window.setPalette(palette)
    folder = citymend_assets.path("themes")
    sheet = Template((folder / "style.qss").read_text("utf-8"))
    window.setStyleSheet(sheet.substitute(theme.colours, folder=folder.as_posix()))


@cache
def icon(name: str, theme: Theme, colour: str = "text") -> QIcon:
    """One of the Material Design icons, in the accent colour while its control is checked."""
    drawn = QIcon()  # of pixmaps: qtawesome's own icons run Python on every repaint
    for mode, state, tint in (
        (QIcon.Mode.Normal, QIcon.State.Off, colour),
        (QIcon.Mode.Normal, QIcon.State.On, "accent"),
        (QIcon.Mode.Disabled, QIcon.State.Off, "disabled"),
    ):
        glyph = qtawesome.icon(f"mdi6.{name}", color=theme[tint])
        for side in (16, 20, 40):
            drawn.addPixmap(glyph.pixmap(side, side), mode, state)
    return drawn


@cache
def swatch(colour: str) -> QPixmap:
    """A rounded square of a colour, with an outline that shows on any background."""
    pixmap = QPixmap(30, 30)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(QColor(colour))
        painter.setPen(QColor(colour).darker(150))
        painter.drawRoundedRect(pixmap.rect().adjusted(1, 1, -1, -1), 8, 8)
    pixmap.setDevicePixelRatio(3)
    return pixmap
