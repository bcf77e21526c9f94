"""Keep the faces that a person drew on the boundary of a labelling."""

from collections.abc import Callable, Sequence

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.model.arrays import as_point
from citymend.model.edits import Override
from citymend.pipeline.label.labelling import Labelling


def bounded_by(
    drawn: Sequence[int],
    label: Callable[[tuple[Override, ...]], Labelling],
    overrides: tuple[Override, ...],
) -> Labelling:
    """Label the cells; and again if a drawn face is buried, with the space beyond it carved.

    The input parts the solid into rooms. Of the two beside a drawn face, the one beyond it is the
    one that has more of its boundary guessed: the space under an overhang, say.

    Args:
        drawn: the input polygons that were drawn.
        label: labels the cells under some overrides.
    """
    labelling = label(overrides)
    partition, cells = labelling.partition, labelling.partition.cells
    if not drawn:
        return labelling
    inner, is_input = cells.sides(labelling.inside).all(axis=1), partition.face_sources >= 0
    rooms = parts_of(len(cells), cells.face_cells[inner & ~is_input])
    faces, turned = cells.boundary(labelling.inside)
    owners, areas = rooms[cells.face_cells[faces, turned.astype(int)]], cells.areas[faces]
    guessed = np.bincount(owners, areas * ~is_input[faces], len(cells))
    shares = guessed / np.bincount(owners, areas, len(cells)).clip(min=1e-9)
    pairs = rooms[cells.face_cells[inner & np.isin(partition.face_sources, drawn)]]
    beyond = [max(pair, key=shares.__getitem__) for pair in pairs if np.ptp(shares[pair]) > 0]
    places = partition.frame.to_file(cells.centres[np.isin(rooms, beyond)])
    carved = tuple(Override("carve", as_point(place)) for place in places)
    return label(carved + overrides) if carved else labelling
