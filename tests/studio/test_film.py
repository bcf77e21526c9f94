import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from PySide6.QtWidgets import QComboBox

from citymend.model.errors import CitymendError
from citymend_authoring.parts import gabled, without
from citymend_studio.film import write_film
from citymend_studio.pictures.camera import Camera
from citymend_studio.state.captions import Caption
from citymend_studio.state.view import View
from citymend_studio.viewport import film_writer
from citymend_studio.viewport.offscreen import FilmFrame
from tests.studio.test_seeing import written


def yellow_share(frame):
    red, green, blue = np.asarray(frame.convert("RGB"), int).T
    return ((red > 150) & (green > 130) & (blue < 100)).mean()


def test_a_gif_shows_the_hull_being_carved_with_no_display(district, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    write_film(district, tmp_path / "film.gif", "corner-house", size=(320, 180), seconds=2)
    with Image.open(tmp_path / "film.gif") as film:
        frames = [
            (frame.info["duration"], yellow_share(frame)) for frame in ImageSequence.Iterator(film)
        ]
        assert film.size == (320, 180)
    durations, yellow = zip(*frames, strict=True)
    assert sum(durations) == pytest.approx(2000, abs=100)
    assert yellow[3] > 0.03  # the first step
    assert yellow[0] == yellow[-1] == 0


def test_the_film_of_a_graph_cut_shows_the_votes(district, tmp_path):
    write_film(district, tmp_path / "film.gif", "corner-shed", size=(320, 180), seconds=2)
    with Image.open(tmp_path / "film.gif") as film:
        frames = [np.asarray(frame.convert("RGB"), int).T for frame in ImageSequence.Iterator(film)]
    violet = [((b > g + 25) & (r > g + 25)).mean() > 0.02 for r, g, b in frames]
    assert len(frames) == 9  # seven stages, of which the cut has its two steps and its end
    assert violet[:7] == [False, False, False, True, False, False, False]


@pytest.mark.parametrize(
    ("name", "unit", "words"),
    [
        ("a.avi", None, "must end in"),
        ("a.gif", "nobody", "no building nobody"),
        ("no/a.gif", None, "a.gif"),
    ],
)
def test_a_film_that_cannot_be_made_says_why(district, tmp_path, name, unit, words):
    with pytest.raises(CitymendError, match=words):
        write_film(district, tmp_path / name, unit)
    assert not (tmp_path / name).exists()


def test_nothing_is_on_disk_while_frames_are_drawn(tmp_path, monkeypatch):
    seen = []

    class FolderWatcher:
        def render(self, content, camera):
            seen.append(list(tmp_path.iterdir()))
            return Image.new("RGB", (8, 8))

        def close(self):
            seen.append(list(tmp_path.iterdir()))

    monkeypatch.setattr(film_writer, "FrameRenderer", lambda *_: FolderWatcher())
    shots = [FilmFrame([], Caption("", ""), 1.0)] * 2
    film_writer.write_frames(shots, Camera(), View(), (8, 8), tmp_path / "film.gif")
    assert seen == [[], [], []]
    assert [path.name for path in tmp_path.iterdir()] == ["film.gif"]


def test_the_studio_exports_a_picture_and_a_video(studio, tmp_path, monkeypatch):
    monkeypatch.setattr("citymend_studio.film._FILM", (320, 180))
    monkeypatch.setattr("citymend_studio.film._SECONDS", 1.5)
    driver = studio()
    driver.press("4", "Ctrl+P")
    driver.name_file(tmp_path / "view")
    with Image.open(tmp_path / "view.png") as picture:
        assert picture.size == (1920, 1080)
        assert yellow_share(picture) > 0.03
    driver.press("Ctrl+M")
    driver.choose(driver.dialog().findChild(QComboBox, "fileTypeCombo"), "MP4")
    driver.name_file(tmp_path / "film")
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "film.mp4")[0] == 45


def test_a_film_ends_with_the_preserved_triangles_in_sight(tmp_path):
    path = written(tmp_path, house=without(gabled(10, 8, 4, 7), "north"))
    write_film(path, tmp_path / "end.png", size=(480, 180))
    with Image.open(tmp_path / "end.png") as picture:
        red, green, blue = np.asarray(picture.convert("RGB").crop((320, 30, 480, 130)), int).T
    assert ((green > red + 40) & (green > blue + 25)).mean() > 0.05
