from dataclasses import replace

import numpy as np
import pytest

from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.tolerances import Tolerances
from citymend.validation.catalogue import TITLES
from citymend.validation.limits import PROFILES
from citymend.validation.unit import validate_unit
from tests.buildings import box, house, polygon, prism, unit_of
from tests.validation.examples import (
    ALSO,
    EXAMPLES,
    HOLE,
    OUTER,
    ROOF,
    SKYLIGHT,
    SLIT,
    VOID,
    composite,
    flipped,
    pyramid,
    sheet,
    shifted,
    solids_of,
)


def errors(subject, *tolerances, as_declared=False):
    unit = unit_of(subject) if isinstance(subject, list) else subject
    return validate_unit(unit, *tolerances, as_declared=as_declared).errors


def codes(subject, *tolerances, as_declared=False):
    return {fault.code for fault in errors(subject, *tolerances, as_declared=as_declared)}


@pytest.mark.parametrize("code", EXAMPLES)
def test_each_example_has_its_own_fault(code):
    verdict = validate_unit(EXAMPLES[code], as_declared=True)
    faults = verdict.warnings if code > 800 else verdict.errors
    assert {fault.code for fault in faults} == {code} | ALSO.get(code, set())
    assert verdict.valid == (code > 800)
    assert code in TITLES
    assert all(fault.polygons and fault.message.endswith(".") for fault in faults)


def test_valid_buildings_have_no_fault():
    courtyard = prism(OUTER, holes=[[(1, 1), (1, 3), (3, 3), (3, 1)]])
    joined = composite(box(), box((4, 1, 0), (6, 2, 1)))
    for unit in (unit_of(house()), unit_of(courtyard), solids_of([box(), VOID]), joined):
        verdict = validate_unit(unit)
        assert (verdict.errors, verdict.warnings) == ((), ())


@pytest.mark.parametrize(
    ("ring", "name"),
    [
        ([(0, 0), (1, 1), (3, 3)], "CP-NULLAREA"),
        ([(0, 0), (2, 0), (1, 1), (2, 2), (0, 2), (1, 1)], "CP-DUPPOINT"),
        ([(0, 0), (4, 0), (4, 2), (2, 0), (0, 2)], "CP-SELFINT"),
        ([(0, 0), (4, 0), (3, 0), (0, 2)], "CP-SELFINT"),
    ],
)
def test_a_ring_that_is_not_simple_gets_the_name_of_its_check(ring, name):
    assert [(f.code, f.name) for f in errors(sheet(ring), as_declared=True)] == [(104, name)]


def test_a_long_ring_is_searched_from_end_to_end():
    turns = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.c_[np.cos(turns), np.sin(turns)] * 20
    assert not codes(sheet(ring), as_declared=True)
    ring[3] = 1.1 * ring[110]
    assert codes(sheet(ring), as_declared=True) == {104}


def test_a_closing_point_within_the_tolerance_closes_the_ring():
    assert not codes(sheet([*OUTER, (0, 0.0005)], unclosed=(0,)), as_declared=True)


def test_a_hole_is_marked_by_its_loop_in_file_coordinates():
    frame = Frame(np.array([400000.0, 5000000.0, 100.0]))
    [hole] = errors(unit_of(box()[:1] + box()[2:], frame=frame))
    assert hole.path[0] == hole.path[-1]
    assert sorted(hole.path[1:]) == sorted(map(tuple, ROOF + frame.origin))
    assert (hole.polygons, hole.deviation, hole.measure) == ((1, 2, 3, 4), 14, "m")


def test_two_holes_that_touch_are_two_loops():
    halves = [polygon([*ROOF[:2], (2, 1, 2)]), polygon([*ROOF[2:], (2, 1, 2)])]
    found = errors([box()[0], *box()[2:], *halves])
    assert [(fault.code, len(fault.path)) for fault in found] == [(302, 4), (302, 4)]


def test_a_bent_polygon_does_not_hide_a_hole_or_a_crossing():
    bent = shifted(box(), (4, 0, 2), (4, 0, 2.06))
    [bend] = errors(bent)
    assert (bend.polygons, bend.deviation) == ((1,), pytest.approx(0.015, abs=1e-4))
    assert codes(bent[1:]) == {203, 302}
    assert codes(bent + box((3, 1, 0.5), (5, 2, 1))) == {203, 305, 306}


def test_a_repeated_point_opens_no_hole():
    polygons = box()
    polygons[1] = polygon([ROOF[0], *ROOF])
    assert codes(polygons) == {102}


def test_a_crossing_is_marked_by_its_whole_segment():
    blade = polygon([(3, 0.5, 1), (5, 0.5, 1), (5, 2.5, 1), (3, 2.5, 1)])
    [crossing] = [fault for fault in errors([*box(), blade]) if fault.code == 306]
    assert sorted(crossing.path) == [(4, 0.5, 1), (4, 2.5, 1)]
    assert (crossing.polygons, crossing.deviation) == ((3, 6), pytest.approx(2))


@pytest.mark.parametrize(
    ("ring", "kind"),
    [
        ([(1, 1, 0), (2, 1, 0), (2, 2, 0)], "fully embedded polygon"),
        ([(5, 1, 0), (7, 1, 0), (7, 2, 0)], "partially embedded polygon"),
        ([(1, 0, 0), (2, 0, 0), (2, 0, 2)], "fully embedded edge"),
        ([(0, 0, 0), (2, 0, 0), (2, 0, 2)], "partially embedded edge"),
        ([(5, 0, 0), (7, 0, 0), (7, 0, 2)], "partially embedded edge"),
        ([(1, 1, 0), (2, 1, 0), (2, 1, 2)], "intersect along a line"),
    ],
)
def test_an_intersection_names_its_kind(ring, kind):
    polygons = [*sheet(OUTER).shape.polygons, polygon(ring)]
    [message] = [fault.message for fault in errors(polygons) if fault.code == 306]
    assert kind in message


def test_a_dent_is_valid_until_it_touches_the_floor():
    def dented(height):
        return [box()[0], *box()[2:], *pyramid(ROOF, (1, 2, height))[1:]]

    assert not codes(dented(1e-6))
    assert codes(dented(0)) == codes(dented(0), PROFILES["citydoctor"]) == {306}


def test_boxes_that_touch_in_a_vertex_break_the_umbrella():
    [fault] = errors(box() + box((4, 3, 2), (5, 5, 5)))
    assert (fault.code, fault.name, fault.location) == (303, "CS-UMBRELLA", (4, 3, 2))


def test_an_inner_ring_may_touch_the_outer_one_at_a_vertex():
    assert not codes(SKYLIGHT)


def test_the_polygons_that_face_inward_are_blamed_even_if_they_are_most():
    found = errors(box()[:1] + flipped(box()[1:]))
    assert [fault.polygons for fault in found] == [(1,), (2,), (3,), (4,), (5,)]


def test_a_void_may_touch_along_a_line_but_not_over_a_face():
    edge = pyramid([(1, 1, 2), (2, 2, 1), (3, 1, 2)], (2, 0.5, 1))
    assert not codes(solids_of([box(), flipped(edge)]))
    assert codes(solids_of([box(), flipped(box((1, 1, 1), (2, 2, 2)))])) == {401}
    assert codes(solids_of([box(), flipped(VOID)])) == {405}


def test_solids_that_share_only_an_edge_are_no_composite():
    assert codes(composite(box(), box((4, 3, 0), (6, 5, 2)))) == {503}
    assert not codes(solids_of([box()], [box((9, 9, 0), (11, 11, 2))], declared="MultiSolid"))


def test_as_declared_takes_surfaces_for_what_they_are():
    loose = unit_of(box()[1:])
    assert codes(loose) == {302}
    assert not codes(loose, as_declared=True)
    assert not codes(replace(loose, declared="CompositeSurface"), as_declared=True)
    apart = replace(unit_of(box()[:2]), declared="CompositeSurface")
    assert codes(apart, as_declared=True) == {305}


def test_a_bad_sheet_beside_a_solid_is_only_a_warning():
    unit = solids_of([box()])
    unit = replace(unit, shape=replace(unit.shape, surfaces=EXAMPLES[104].shape.surfaces))
    verdict = validate_unit(unit)
    assert verdict.valid
    assert [(fault.code, fault.polygons) for fault in verdict.warnings] == [(104, (6,))]
    assert codes(unit, as_declared=True) == {104}


def test_each_tolerance_moves_its_threshold():
    gap = box()
    gap[1].rings[0][0] += (0.003, 0, 0)
    assert 302 in codes(gap)
    assert not codes(gap, Tolerances(snap=0.004))
    assert not codes(EXAMPLES[203], Tolerances(planarity=0.3))
    assert not codes(EXAMPLES[204], Tolerances(normals=80), as_declared=True)


def test_the_citydoctor_profile_ignores_folds_and_takes_a_centimetre_for_contact():
    assert not codes(EXAMPLES[204], PROFILES["citydoctor"], as_declared=True)
    assert not codes(SLIT)
    assert codes(SLIT, PROFILES["citydoctor"]) == {306}


@pytest.mark.parametrize(
    ("rings", "place"),
    [
        ([[(0, 0), (1, 2), (2, 1)]], (0, 0, 0)),
        ([[(3, 0), (2, 2), (4, 2)]], (3, 0, 0)),
        ([HOLE, [(3, 2), (5, 3), (5, 1)]], (3, 2, 0)),
    ],
)
def test_the_citydoctor_profile_bans_rings_that_touch_in_a_point(rings, place):
    unit = sheet(OUTER, *rings)
    assert not codes(unit, as_declared=True)
    [fault] = errors(unit, PROFILES["citydoctor"], as_declared=True)
    assert (fault.code, fault.polygons, fault.location) == (201, (0,), pytest.approx(place))
    assert "touch" in fault.message
    assert not codes(sheet(OUTER, HOLE), PROFILES["citydoctor"], as_declared=True)


def test_geometry_that_is_missing_or_no_number_is_an_error():
    assert codes([]) == codes([Polygon(())]) == codes(solids_of([box(), []])) == {902}
    assert codes(shifted(box(), (0, 0, 0), (0, np.nan, np.inf))) == {901}
    unread = replace(unit_of([]), shape=Shape(), problem="a link leads nowhere")
    assert "a link leads nowhere" in errors(unread)[0].message
