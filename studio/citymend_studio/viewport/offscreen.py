"""Renders pictures off screen, with their titles, legend and caption."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
import pyvista
from PIL import Image, ImageDraw, ImageFont

from citymend_studio.pictures.camera import Camera
from citymend_studio.pictures.picture import VOTE_SCALE, VOTE_SCALE_END, Picture
from citymend_studio.state.captions import Caption
from citymend_studio.theme import Theme
from citymend_studio.viewport.canvas import PANES, Canvas

_SUPERSAMPLING = 2  # frames are drawn this much larger and then reduced, which smooths their edges
_CAPTION_SHARE = 0.17  # the caption's share of the height


class FilmFrame(NamedTuple):
    """One frame, and for how many seconds it stays. `progress` runs from 0 to 1 over a film."""

    pictures: Sequence[Picture]
    caption: Caption
    seconds: float = 0.0
    progress: float = 0.0


def pane_size(size: tuple[int, int], panes: int) -> tuple[float, float]:
    """What a frame of `size` leaves for each pane."""
    return size[0] / panes, round(size[1] * (1 - _CAPTION_SHARE))


class FrameRenderer:
    """Renders frames of one size. It needs OpenGL, but no window."""

    def __init__(self, size: tuple[int, int], theme: Theme) -> None:
        self._size, self._theme = size, theme
        self._unit = min(size[1] / 540, size[0] / 800) * _SUPERSAMPLING
        drawn = [int(side * _SUPERSAMPLING) for side in pane_size(size, 1)]
        self._plotter = pyvista.Plotter(
            off_screen=True, shape=(1, PANES), border=False, window_size=drawn
        )
        self._plotter.disable_anti_aliasing()
        self._canvas = Canvas(self._plotter)
        self._plotter.show(auto_close=False)

    def render(self, content: FilmFrame, camera: Camera) -> Image.Image:
        theme, unit = self._theme, self._unit
        self._canvas.show(content.pictures, theme, max(unit * 0.8, 1))
        self._canvas.aim(camera, pane_size(self._size, len(content.pictures)))
        self._plotter.render()
        scene = Image.fromarray(self._plotter.image)
        frame = Image.new(
            "RGB", (self._size[0] * _SUPERSAMPLING, self._size[1] * _SUPERSAMPLING), theme["panel"]
        )
        frame.paste(scene)
        pen = ImageDraw.Draw(frame)
        self._titles(pen, content.pictures, scene.size)
        self._legend(pen, content.pictures, scene.height)
        left, top = 20 * unit, scene.height
        pen.rectangle((0, top, frame.width, top + unit), theme["border"])
        if content.progress:
            pen.rectangle((0, top, frame.width * content.progress, top + 3 * unit), theme["accent"])
        heading, words, tone = content.caption
        pen.text((left, top + 14 * unit), heading, theme[tone], _font(17 * unit, bold=True))
        font = _font(15 * unit)
        lines = _wrapped(words, font, frame.width - 2 * left)[:2]
        pen.multiline_text(
            (left, top + 40 * unit), "\n".join(lines), theme["text"], font, spacing=5 * unit
        )
        return frame.reduce(_SUPERSAMPLING)

    def close(self) -> None:
        self._plotter.close()

    def _titles(
        self, pen: ImageDraw.ImageDraw, pictures: Sequence[Picture], size: tuple[int, int]
    ) -> None:
        theme, unit, width = self._theme, self._unit, size[0] / len(pictures)
        for i, picture in enumerate(pictures):
            middle = (i + 0.5) * width
            pen.text(
                (middle, 14 * unit), picture.title, theme["text"], _font(16 * unit, bold=True), "ma"
            )
            pen.text((middle, 37 * unit), picture.note, theme[picture.tone], _font(14 * unit), "ma")
            if i:
                pen.rectangle((i * width, 0, i * width + unit, size[1]), theme["border"])

    def _legend(self, pen: ImageDraw.ImageDraw, pictures: Sequence[Picture], bottom: int) -> None:
        theme, unit = self._theme, self._unit
        keys = dict.fromkeys(key for picture in pictures for key in picture.legend)
        font, x, y = _font(13 * unit), 20 * unit, bottom - 20 * unit
        across = len(pictures) > 1  # a single pane has room beside the building
        for colour, words in keys if across else reversed(keys):
            left = x
            if (colour, words) == VOTE_SCALE:
                pen.text((left, y), words, theme["text"], font, "lm")
                left, words = left + font.getlength(words) + 6 * unit, VOTE_SCALE_END
                for tint in theme.vote_scale(40):
                    pen.rectangle((left, y - 6 * unit, left + 2 * unit, y + 6 * unit), tint)
                    left += 2 * unit
            else:
                box = (left, y - 6 * unit, left + 12 * unit, y + 6 * unit)
                pen.rounded_rectangle(box, 3 * unit, theme[colour], theme["wire"])
                left += 12 * unit
            pen.text((left + 6 * unit, y), words, theme["text"], font, "lm")
            x, y = (left + font.getlength(words) + 20 * unit, y) if across else (x, y - 20 * unit)


@cache
def _font(size: float, bold: bool = False) -> ImageFont.FreeTypeFont:
    """DejaVu comes with matplotlib, which PyVista needs, so it is there on every machine."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), size)


def _wrapped(text: str, font: ImageFont.FreeTypeFont, width: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and font.getlength(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
