"""Draws the picture of the shaping tools, each in use. `draw_studio` calls it."""

from dataclasses import replace

from PIL import Image

from citymend_studio.state import files
from tests.buildings import box, house, prism
from tests.studio.test_shaping import open_corner, pixel, shifted, spiked, write


def shaping_picture(driver, folder):
    """Six views in two rows, in the two themes by turns."""
    short = prism([(0, 0), (9, 0), (9, 3), (6, 3), (6, 6), (0, 6)])
    short[2] = replace(short[2], rings=(short[2].rings[0] * (1, 1, 0.5),))
    path = write(
        folder / "shaping.city.json",
        roof=house(8, 7, 4, 7)[1:3],
        neighbour=box((-6, 0, 1.5), (0, 7, 6)),
        spike=shifted(spiked(), 100, 0, 0),
        corner=shifted(open_corner(), 200, 0, 0),
        short=shifted(short, 300, 0, 0),
        house=shifted(house(), 400, 0, 0),
    )
    files.open_file(driver.session, path)
    driver.wait_idle()
    views = []
    for name, key, *clicks, pointed in (
        ("corner", "Y", (203, 0, 0), (203, 0, 3), (206, 3, 3), (206, 3, 0)),
        ("spike", "M", (109, -2, 8), (106, 0, 3)),
        ("roof", "Z", (-2, 0, 3)),
        ("short", "Shift+E", (304, 0, 0.7)),
        ("house", "Shift+C", (403, 5, 5), (406, 5, 3), (406, 5, 1), (406, 2, 1.5)),
        ("house", "Shift+M", (400, 0, 3), (403, 0, 5), (406, 0, 3)),
    ):
        driver.select(name)
        driver.press("Ctrl+T", "Ctrl+2", key)
        eye = driver.viewport.eye
        driver.viewport.camera_moves.steer(
            replace(eye, distance=eye.distance * (1.4 if key == "Z" else 1.05))
        )
        if key == "Shift+C":
            driver.choose(driver.window.scene.settings.controls["plane"].field, "Three")
        for point in clicks:
            driver.click_at(point)
        driver.move(driver.viewport, pixel(driver, *pointed))
        driver.window.scene.notice.hide()
        driver.until(lambda: not driver.viewport.antialiasing.timer.isActive())
        views.append(Image.fromqpixmap(driver.window.scene.grab()).convert("RGB"))
        driver.press("V")
    width, height = views[0].size
    picture = Image.new("RGB", (3 * width, 2 * height))
    for i, view in enumerate(views):
        picture.paste(view, (i % 3 * width, i // 3 * height))
    return picture
