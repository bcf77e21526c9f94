"""Orient the faces of a manifold surface consistently (Zhao et al. 2014, section 3.2.1)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from citymend.geometry.measures import cone_volumes
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.extract.regions import Region
from citymend.pipeline.extract.trimming import Contacts


def orient(regions: Sequence[Region], vertices: Floats, triangles: Ints) -> tuple[Bools, Contacts]:
    """Orient each connected part: a closed one outward, and any other as most of its area is.

    Returns:
        (m,) the triangles to turn, and the edges at which a one-sided part has to be cut.
    """
    users = defaultdict(list)
    for index, region in enumerate(regions):
        for a, b in region.edges():
            users[min(a, b), max(a, b)].append((index, a < b))
    volumes, turned = cone_volumes(vertices, triangles), np.zeros(len(triangles), bool)
    signs: dict[int, int] = {}
    cuts: Contacts = defaultdict(set)
    for seed in range(len(regions)):
        if seed in signs:
            continue
        signs[seed], part, closed = 1, [seed], True
        for index in part:
            for a, b in regions[index].edges():
                edge = min(a, b), max(a, b)
                closed &= len(users[edge]) > 1
                for other, forward in users[edge]:
                    sign = -signs[index] if forward == (a < b) else signs[index]
                    if other not in signs:
                        signs[other] = sign
                        part.append(other)
                    elif other != index and signs[other] != sign:
                        cuts[max(index, other)].add(edge)
        sizes = (volumes[regions[i].triangles].sum() if closed else regions[i].area for i in part)
        backward = sum(signs[i] * size for i, size in zip(part, sizes, strict=True)) < 0
        for index in part:
            turned[regions[index].triangles] = (signs[index] < 0) != backward
    return turned, cuts
