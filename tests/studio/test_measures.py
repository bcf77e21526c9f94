import csv

import numpy as np
import pytest

from citymend.geometry.triangle_soup import area_vectors
from citymend_studio.pictures.measures import measure_colours
from citymend_studio.state import editing
from citymend_studio.theme import load_theme
from tests.buildings import box
from tests.runs.towns import broken_house, flat, write_town


def test_an_analyst_sees_the_measures_and_exports_them(studio, tmp_path):
    town = {"A": broken_house(), "B": box((6, 2, 0), (9, 6, 2)), "C": flat()}
    user = studio(write_town(tmp_path / "town.city.json", town, spacing=0))
    card, legend = user.window.inspector.measures, user.window.scene.legend
    user.choose(legend.colouring, "By volume")
    (picture,) = user.viewport.pictures
    assert [words for _, words in picture.legend] == ["≤ 24.0 m³", "≤ 240.0 m³", "Not measured"]
    assert len(np.unique(picture.layers["city"].colours, axis=0)) == 3

    user.select("A")
    user.press("Ctrl+2")
    user.click_command("measures")
    assert card.values["volume"].text() == "240.0 m³"
    assert card.values["shared_wall_area"].text() == "8.0 m²"
    patches = user.viewport.pictures[-1].layers["shared walls"].points
    assert area_vectors(patches).sum(axis=0) == pytest.approx([8, 0, 0], abs=1e-6)

    editing.decide(user.session, "leave")
    user.wait_idle()
    assert user.session.project.measures.rows["A", "2"]["status"] == "skipped"
    user.press("Ctrl+Shift+E")
    user.name_file(tmp_path / "table.csv")
    assert not user.dialog(), user.dialog().informativeText()
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        assert [row["volume"] for row in csv.DictReader(file)] == ["", "24.0", ""]


def test_the_many_units_with_the_least_value_are_one_class():
    values = [0.0] * 50 + [1.0, 2.0, 3.0, 4.0, 5.0]
    colours, legend = measure_colours("shared_wall_area", values, load_theme("dark"))
    assert len(legend) == len(np.unique(colours, axis=0)) == 5 and legend[0][1] == "≤ 0.0 m²"
