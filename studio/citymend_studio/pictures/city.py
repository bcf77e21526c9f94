"""The picture of a whole file."""

import numpy as np

from citymend_studio.pictures.measures import measure_colours
from citymend_studio.pictures.picture import Layer, PickTarget, Picture, ground_grid
from citymend_studio.state.city import STATUS_NAMES, STATUSES, CityModel
from citymend_studio.state.display_mesh import bounds_of
from citymend_studio.state.measures import CityMeasures
from citymend_studio.state.unit_filter import UnitFilter
from citymend_studio.theme import Theme

MARK = 8  # pixels across the dot that stands for a unit from afar
_MOST_EDGES = 30_000  # beyond this, outlines would only darken the picture


def city_picture(
    city: CityModel,
    unit_filter: UnitFilter,
    selected: int | None,
    theme: Theme,
    measures: CityMeasures | None = None,
    column: str | None = None,
) -> Picture:
    """Each unit in the colour of its status or of a measure. Unlisted ones are faded."""
    mesh, rows = city.mesh, [city.rows[i] for i in city.drawn]
    colours = theme.table(STATUSES)[[STATUSES.index(row.status) for row in rows]]
    counts = city.counts()
    legend = [(s, f"{STATUS_NAMES[s]} {counts[s]:,}") for s in STATUSES if counts[s]]
    if measures and column:
        values = [measures.rows.get(row.key, {}).get(column) for row in rows]
        colours, legend = measure_colours(column, values, theme)
    listed = np.zeros(mesh.count, bool)
    listed[city.polygon_of_row[[unit_filter.admits(row) for row in city.rows]]] = True
    colours[~listed] = theme.rgb("grid")
    picture = Picture(bounds_of(city.boxes.reshape(-1, 3)))
    picture.layers["grid"] = ground_grid(picture.bounds, theme)
    if selected is not None:
        colours[city.polygon_of_row[selected]] = theme.rgb("accent")
        outline = mesh.take(city.polygon_of_row[[selected]]).edges
        picture.layers["selected"] = Layer(outline, theme.rgb("pick"), width=1.5, depth="top")
    picture.layers["city"] = Layer(mesh.corners, colours[mesh.owners], depth="behind")
    # A mark lies in the middle of its unit, which hides it as soon as it is the larger of the two.
    centres = city.boxes[city.drawn].mean(axis=1)
    picture.layers["marks"] = Layer(centres[listed, None], colours[listed], width=MARK)
    if len(mesh.edges) <= _MOST_EDGES:
        picture.layers["city edges"] = Layer(mesh.edges, colours[mesh.edge_owners] * 0.45)
    picture.legend = legend
    picture.target = PickTarget("unit", mesh, city.drawn, centres, listed)
    return picture
