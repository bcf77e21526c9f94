"""General mesh repair tools beside us. They come with the extra `compare`."""

import importlib.util
import json
import shutil
import subprocess
import sys
import time
from statistics import median

import numpy as np

from citymend.formats.opening import open_document
from citymend.geometry.compiling import watch_preparation
from citymend.model.shape import Polygon, Shape
from citymend.runs.workers import Workers
from tests.benchmarks.speed import inputs
from tests.shared import SHARED


def side_by_side(bench):
    """pymeshfix and MeshLab on every fourth broken Rotterdam building, scored by the judge."""
    source = inputs.as_solids(inputs.broken_in_rotterdam(), bench.folder / "broken.city.json")
    print(f"  {'':12}{'median ms':>10}{'total s':>9}{'lost':>6}{'valid':>7}{'and faithful':>14}")
    with open_document(source) as document, Workers(1, time_limit=20) as workers:
        units = list(document.units())
        for name, tool in TOOLS.items():
            if not importlib.util.find_spec(name):
                print(f"  {name:12}is not installed: pip install '.[compare]'")
                continue
            times, shapes = [], {}
            for unit in units:
                try:
                    seconds, shape = workers.run(_warm_run, tool, unit)
                except Exception:  # a crash, a time-out or the tool's own error
                    continue
                times.append(seconds)
                shapes |= {unit.key: shape} if shape else {}
            if not times:
                print(f"  {name:12}failed on every building")
                continue
            document.write(output := bench.folder / f"{name}.city.json", shapes)
            valid, faithful = _judged(source, output)
            timing = f"{median(times) * 1000:10.1f}{sum(times):9.2f}{len(units) - len(times):6}"
            print(f"  {name:12}{timing}{valid:>7}{faithful:>14}   of {len(units)}", flush=True)


def _warm_run(tool, unit):
    """A run that had to load compiled code is made again."""
    prepared = []
    with watch_preparation(prepared.append):
        result = tool(unit)
    return tool(unit) if prepared else result


def by_citymend(unit):
    from citymend.pipeline.repair import repair_unit

    started = time.perf_counter()
    outcome = repair_unit(unit)
    return time.perf_counter() - started, outcome.shape if outcome.status == "repaired" else None


def by_pymeshfix(unit):
    import pymeshfix

    vertices, faces = _triangles(unit)
    started = time.perf_counter()
    vertices, faces = pymeshfix.clean_from_arrays(vertices, faces, joincomp=True)
    return time.perf_counter() - started, _shape(unit, vertices, faces)


def by_pymeshlab(unit):
    import pymeshlab

    vertices, faces = _triangles(unit)
    started = time.perf_counter()
    meshes = pymeshlab.MeshSet()
    meshes.add_mesh(pymeshlab.Mesh(vertices, faces))
    meshes.meshing_merge_close_vertices(threshold=pymeshlab.PureValue(0.003))
    meshes.meshing_remove_duplicate_faces()
    meshes.meshing_remove_null_faces()
    meshes.meshing_repair_non_manifold_edges()
    meshes.meshing_repair_non_manifold_vertices()
    meshes.meshing_close_holes(maxholesize=1000)
    mesh = meshes.current_mesh()
    mesh.compact()
    return time.perf_counter() - started, _shape(unit, mesh.vertex_matrix(), mesh.face_matrix())


TOOLS = {"citymend": by_citymend, "pymeshfix": by_pymeshfix, "pymeshlab": by_pymeshlab}


def _triangles(unit):
    """The others take triangles. Making them is not counted in their time."""
    from citymend.geometry.triangulation import triangulate

    points, triangles, _ = triangulate(unit.shape.polygons)
    vertices, numbers = np.unique(points, axis=0, return_inverse=True)
    faces = numbers.ravel()[triangles]
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)].astype(np.int32)


def _shape(unit, vertices, faces):
    shell = tuple(Polygon((corners,)) for corners in unit.frame.snap(vertices)[faces])
    return Shape(((shell,),)) if shell else None


def _judged(source, output):
    if not shutil.which("val3dity"):
        return "?", "needs val3dity"
    command = [sys.executable, SHARED / "judge/judge.py", source, output, "--json"]
    figures = json.loads(subprocess.run(command, capture_output=True).stdout)
    return figures["now_valid"], figures["valid_and_faithful"]
