"""Least change, labels and textures."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model import labels
from citymend.model.frame import Frame
from citymend.model.surface import Surface
from citymend.pipeline.repair import certified
from tests.buildings import box, house, polygon, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import new_faces, repaired

METHODS = ("local", "shrinkwrap")


def textured(face):
    """With texture coordinates that tell where a point is."""
    return replace(
        face, uvs={"photo": tuple(ring[:, :2] / 8 + ring[:, 2:] / 16 for ring in face.rings)}
    )


@pytest.mark.parametrize("method", METHODS)
def test_polygons_that_were_right_are_the_same_objects(method):
    unit = unit_of(shapes.terraced_house())
    kept = repaired(unit, 420, method=method).shape.boundary[:6]
    assert all(a is b for a, b in zip(kept, unit.shape.polygons, strict=True))


@pytest.mark.parametrize("method", METHODS)
def test_cut_and_turned_polygons_keep_their_place_in_the_texture(method):
    ground, roof, *walls = map(textured, shapes.box_with_overhang())
    shape = repaired([ground.flipped(), roof, *walls], 24, method=method).shape
    for face in shape.polygons:
        for ring, uvs in zip(face.rings, face.uvs["photo"], strict=True):
            assert uvs == pytest.approx(ring[:, :2] / 8 + ring[:, 2:] / 16)
    assert [face.id for face in shape.polygons if face.source == 1] == ["p1", None]


@pytest.mark.parametrize("missing", range(7))
def test_a_lone_new_face_is_labelled_by_its_normal(missing):
    faces = house()
    (face,) = new_faces(repaired(faces[:missing] + faces[missing + 1 :], 240))
    assert face.label == faces[missing].label


def test_level_faces_between_walls_are_an_outer_floor_and_an_outer_ceiling():
    section = [(0, 0), (6, 0), (6, 2), (4, 2), (4, 4), (6, 4), (6, 6), (0, 6)]
    faces = [polygon(f.rings[0][::-1, [0, 2, 1]], label=labels.WALL) for f in prism(section, 0, 5)]
    outcome = repaired([face for i, face in enumerate(faces) if i not in (4, 6)], 160)
    by_height = sorted(new_faces(outcome), key=lambda face: face.rings[0][0, 2])
    assert [face.label for face in by_height] == [labels.OUTER_FLOOR, labels.OUTER_CEILING]


def test_a_new_face_takes_its_largest_coplanar_neighbours_label_and_windows_stay():
    def strip(left, right, label):
        return polygon([(left, 0, 0), (right, 0, 0), (right, 0, 2), (left, 0, 2)], label=label)

    ground, roof, _, *walls = box()
    front = [strip(0, 2, labels.WINDOW), strip(2.5, 4, labels.CLOSURE)]
    outcome = repaired([ground, roof, *front, *walls], 24)
    assert [face.label for face in new_faces(outcome)] == [labels.CLOSURE]
    assert labels.WINDOW in {face.label for face in outcome.shape.boundary}


def test_new_vertices_lie_on_the_files_grid():
    frame = Frame(step=np.full(3, 0.001))
    tower = prism([(3, 1), (5.3, 0.7), (5.9, 2.1), (3.1, 2.3)], 0, 3.1)
    for face in repaired(unit_of(box() + tower, frame=frame), 31.9, rel=0.05).shape.polygons:
        assert np.allclose(face.rings[0], frame.snap(face.rings[0]), atol=1e-9)


def test_an_edge_too_short_to_write_is_collapsed():
    corners = [(0, 0, 0), (4, 0, 0), (0, 3, 0), (0, 0, 2)]
    faces = [polygon([corners[i] for i in face]) for face in ((0, 2, 1), (0, 1, 3), (0, 3, 2))]
    triangles = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 4), (1, 4, 3), (2, 3, 4)])
    vertices = np.array([*corners, (0.0008, 0.0008, 1.9995)])
    outcome = certified(unit_of(faces), Surface(vertices, triangles, np.full(6, -1)), "test")
    assert [len(face.rings[0]) for face in outcome.shape.boundary] == [3] * 4
    assert [face.source for face in outcome.shape.boundary] == [0, 1, 2, None]
