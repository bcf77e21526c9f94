"""Plain data: units, options, edits, outcomes, and the record of a repair."""

from citymend.geometry.triangle_soup import area_vectors, volume_of
from citymend.model import labels
from citymend.model.arrays import Bools, Floats, Ints, Point, as_point
from citymend.model.edits import (
    DrawnFace,
    Edits,
    Override,
    PlaneCut,
    Relabel,
    StoredSolid,
    VertexMove,
)
from citymend.model.errors import CitymendError
from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.model.heights import file_height, local_height
from citymend.model.merged_shape import transformed
from citymend.model.options import (
    CONSTRAINTS,
    DEFAULTS,
    GLOBAL_HEURISTICS,
    LOCAL_HEURISTICS,
    Method,
    Options,
    parse_order,
)
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon, Shape
from citymend.model.storing import stored_solid
from citymend.model.unit import Unit, with_siblings
from citymend.pipeline.label.carving.record import Carving
from citymend.pipeline.label.labelling import (
    CANDIDATE_FACE,
    CARVED,
    PRESERVED,
    PRESERVED_FACE,
    SHEET_FACE,
    Decision,
    Labelling,
)
from citymend.pipeline.partition.partition import CAP, EXTRUSION, Partition
from citymend.validation.catalogue import TITLES
