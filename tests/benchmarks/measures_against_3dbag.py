"""The measures of 3DBAG tiles against the figures that they carry, building by building.

python -m tests.benchmarks.measures_against_3dbag [TILE...]

A figure agrees within 5% or 2 m² or m³. A tile does not say which neighbours it lacks, so shared
walls are counted twice: for all buildings, and without those for which 3DBAG has a shared wall
though no other footprint of the tile comes within half a metre.
"""

import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

import shapely

import citymend
from citymend.analysis.footprints import rough_footprint
from citymend.reports.map_frames import on_map
from tests.formats.checks import units_of
from tests.shared import SHARED

THEIRS = {
    "volume": "b3_volume_lod22",
    "ground_area": "b3_opp_grond",
    "shared_wall_area": "b3_opp_scheidingsmuur",
}


def agreement(tile):
    """How many buildings agree in each figure, and how many were compared."""
    objects, ours = json.loads(tile.read_bytes())["CityObjects"], defaultdict(Counter)
    for row in citymend.measure(citymend.read(tile, lod="2.2")):
        ours[row["parent"]].update({name: row[name] or 0 for name in THEIRS})
    agreed, compared, attached = Counter(), Counter(), _attached(tile)
    for building, values in ours.items():
        for name, attribute in THEIRS.items():
            theirs = objects[building]["attributes"][attribute]
            has_neighbours = name == "shared_wall_area" and (building in attached or theirs == 0)
            for key in [name, *["the same, with neighbours"] * has_neighbours]:
                compared[key] += 1
                agreed[key] += abs(values[name] - theirs) <= max(2, 0.05 * theirs)
    return agreed, compared


def _attached(tile):
    units = list(units_of(tile, lods=frozenset(["2.2"])).values())
    plans = [on_map(rough_footprint(unit.shape), unit.frame) for unit in units]
    pairs = shapely.STRtree(plans).query(plans, "dwithin", 0.5).T
    return {units[a].parent for a, b in pairs if units[a].parent != units[b].parent}


if __name__ == "__main__":
    tiles = list(map(Path, sys.argv[1:])) or sorted(SHARED.glob("data/cities/leiden-*"))
    results = {tile.name: agreement(tile) for tile in tiles}
    results["together"] = [sum(own, Counter()) for own in zip(*results.values(), strict=True)]
    for title, (agreed, compared) in results.items():
        print(title)
        for key, count in compared.items():
            print(f"  {key:28}{agreed[key]:5} of {count:<5}{agreed[key] / count:7.1%}")
