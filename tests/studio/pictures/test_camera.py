import numpy as np
import pytest

from citymend_studio.pictures.camera import Camera, box_corners

BOX = np.array([[2.0, -3, 0], [30, 5, 9]])


@pytest.mark.parametrize("size", [(900, 400), (300, 700)])
def test_framing_fills_a_pane_of_any_shape(size):
    pixels = Camera().framing(BOX, size, 0.8).project(box_corners(BOX), size)
    assert np.abs(pixels / size * 2 - 1).max() == pytest.approx(0.8)


def test_zooming_keeps_the_point_under_the_pointer():
    camera, size = Camera(), (640, 480)
    point = camera.eye + camera.ray(100, 50, size) * 0.02
    assert camera.zoomed(3, point).project(point[None], size)[0] == pytest.approx([100, 50])


def test_a_flight_turns_the_short_way_round():
    assert Camera(azimuth=170).toward(Camera(azimuth=-170), 0.5).azimuth == 180
