"""The tolerances, limits and weights of repair, by stage. Each gives its unit and its reason.

What a user may set is in `model.options` and `model.tolerances`. Compiled kernels copy these
values, so they cannot be changed at run time.
"""

from citymend.model.tolerances import DEFAULT_DOUBT, DEFAULT_WELD, MIN_SPACING, Tolerances

_VALIDATION = Tolerances()

# --- Prepare: decomposition ---

# Metres off its plane beyond which a polygon is taken triangle by triangle: it is not valid whole.
MAX_FACET_BEND = _VALIDATION.planarity
# Metres. The widest welding tolerance, four doublings of the default; more would show.
MAX_WELD = 16 * DEFAULT_WELD
# Share of the vertices that may belong to one polygon alone, as at holes, in a model without noise.
MAX_UNMATCHED = 0.1
# Shares of the vertices that the widest tolerance would still match. Above the first the tolerance
# is widened, and at the second that stops; they lie far apart so that only plain noise widens it.
NOISY_SHARE, MATCHED_SHARE = 2 * MAX_UNMATCHED, MAX_UNMATCHED / 4
# Metres by which projected vertices are perturbed, so that overlapping facets break ties alike.
JITTER = 2e-7
# Cosine (120 degrees) under which two overlapping facets are the front and back of one surface.
BACK_TO_BACK = -0.5
# Share, and square metres, by which a polygon's triangles may miss the area that its rings give.
# Rounding stays below both; beyond them the rings cross.
AREA_MISMATCH_SHARE, AREA_MISMATCH = 0.02, 1e-4

# Metres. The welding tolerance with geometrical constraint II off: two steps of TetGen's grid.
EXACT_WELD = 2e-6

# --- Prepare: caps and extrusions ---

# Metres that the loop of a flat hole may stray from its plane, so that its cap is a valid polygon.
FLAT_HOLE = _VALIDATION.planarity
# The same in welding tolerances, where that is more: noise moves each corner by up to one.
FLAT_HOLE_IN_WELDS = 1.5
# The same as a share of the radius, for a hole that is about level, such as a floor on a slope.
UNEVEN_FLOOR = 0.06
# Vertices of the longest loop that is folded or patched; the work grows with the cube.
MAX_LOOP = 400
# Share of the building's diagonal up to which a hole that is not flat is patched by least area.
SMALL_HOLE = 0.08
# Metres in plan under which a boundary edge is the upright side of a wall, and gets no extrusion.
MIN_EXTRUDED_EDGE = 2 * FLAT_HOLE
# Metres of height from which vertices above each other are the side of a wall, and no noise.
MIN_WALL_HEIGHT = MAX_WELD
# A building stands, as a dormer does not, if this share of its height spans this share of its plan.
FOOTING = 0.2
# Share of the input that may dangle and be taken for sheets. More is a body that is still open.
MAX_SHEET_SHARE = 1 / 3
# Share of the area that agrees with its neighbours where a file's orientation is meant.
ORIENTED = 0.8

# --- Prepare: the scene for rays ---

# Metres off a surface from which rays start: clear of what welding left coincident.
LIFT = DEFAULT_WELD + MIN_SPACING / 2
# Rays from one point. Half of them leave a surface, which resolves its openness to about 4%.
RAYS = 48
# Metres over the lowest point within which a level face is at the very bottom, in noisy input too.
AT_BASE = MAX_WELD + FLAT_HOLE
# Share of the height within which a face is low, and by which walls may reach below their floor.
LOW = 0.15
# Share of the height over which a floor is a storey's, and does not tell where the earth is.
STOREY = 2 * LOW
# Share of the area from which floors tell where the earth is. Less may be a doorstep.
MIN_FLOOR_SHARE = 0.04

# --- Prepare: slivers (geometrical constraint II) ---

# Metres of width under which a triangle can be a sliver: removing it shows no more than welding.
SLIVER_WIDTH = MAX_WELD
# Degrees. A sliver has an angle under this, so it is more than ten times as long as it is wide.
SLIVER_ANGLE = 5.0
# Degrees. With two sharp angles, a sliver has no short edge to collapse, and is flipped.
FLIP_ANGLE = 180 - 2 * SLIVER_ANGLE
# Degrees by which a flip or collapse may turn a triangle; more is a fold to the validator.
MAX_TURN = _VALIDATION.normals

# --- Prepare: voids ---

# Welding tolerances by which a void is drawn back from a shell: after one it would be welded again.
VOID_GAP = 2
# Share of its size that a small void may lose by that, so that it cannot turn inside out.
MAX_VOID_SHRINK = 0.25

# --- Local repair: interior and surfaces ---

# Metres off a face at which the space behind it is probed: clear of rounding, but still near.
MIN_PROBE_DEPTH, MAX_PROBE_DEPTH = 1e-6, 0.05
# Metres by which a surface is trimmed at a non-manifold edge: the default weld, and room to round.
TRIM_GAP = DEFAULT_WELD + MIN_SPACING
# How often surfaces are trimmed. The gap doubles each time, for those that meet at a flat angle.
TRIM_ROUNDS = 5
# Share of the area that a repair between surfaces may lose. Degenerate faces stay below it.
MAX_SURFACE_LOSS = 0.001

# --- Partition: kinetic ---

# Metres and degrees within which facets are coplanar: the 2022 paper's, for input without noise.
COPLANAR_DISTANCE, COPLANAR_ANGLE = 0.001, 1.0
# Degrees to which that angle widens with the distance; beyond, a roof's two slopes would merge.
MAX_COPLANAR_ANGLE = 30.0
# The distance in noises of the input. The noise is a median, and most corners lie within four.
COPLANAR_IN_NOISES = 4
# Metres. Loose corners that are farther apart than this were not meant to be one.
MAX_NOISE = 0.2
# Metres by which a polygon is drawn in, so that it does not start in faces that it only touches.
SEED_INSET = 1e-6
# Metres between the input and the box, so that no face of the building lies on the box.
BOX_MARGIN = 1.0
# Planes from which polygons stop at their first collision, since passing on makes too many cells.
MANY_PLANES = 60
# The partitions that are made until one gives a valid solid. For each: the factor on the coplanar
# distance, its least value in metres, the collisions that a polygon passes, and the metres within
# which corners merge. The later ones close slivers that the first leaves.
KINETIC_SETTINGS = ((1, 0.0, 1, 0.0), (2, 0.004, 1, 0.006), (3, 0.015, 2, 0.01))
# Metres. Pieces of a sheet are united on this grid, and seams of ten and a hundred steps close.
SHEET_GRID = 1e-6

# --- Label: carving ---

# Carving paths in one step. A path can pinch the membrane elsewhere and need another.
MAX_PATHS = 6

# --- Label: visibility votes and the graph cut ---

# Votes are in square metres of a new face that follows nothing. This is what a square metre of the
# shell costs on such a face, on the input, in a cap, in an extrusion, and in a polygon's plane.
FACE_COSTS = (1.0, 0.01, 0.3, 0.5, 0.25)
# Vote of a cubic metre between roof and floor. It pays for the walls of a room 20 cm wide.
VOLUME_VOTE = 20.0
# Share of that vote for a cubic metre that is only judged by looking around.
GUESS_VOTE = 0.25
# Vote of a square metre of input for the space behind it: over an extrusion, under a free face.
BACKING_VOTE = 0.7
# How much a face's open side tells of the way that it looks, and how much a consistent file does.
OPENNESS_WEIGHT, ORIENTATION_WEIGHT = 1.5, 0.3
# Share of rays by which one side of a face must be more open for it to have a front and a back.
MIN_LEANING = 0.15
# A covered point is indoors where it sees more backs than this many times the fronts that it sees.
FRONT_WEIGHT = 1.5
# Share of rays over which such a guess goes from none to sure; half of it is no evidence yet.
GUESS_RAMP = 0.1
# Shares of free rays between which a point over a floor with no roof goes from outside to inside.
# Level with the tops of its walls, it sees half the sky.
ROOFLESS_OUTSIDE, ROOFLESS_INSIDE = 0.5, 0.25
# Points that look around, the largest cells' first. The area of the shell decides the others.
MAX_LOOKS = 4000
# Share of the volume in doubt that is looked from. The rest is many slivers, and weighs little.
LOOKED_SHARE = 0.98

# --- Extract: clean-up ---

# Metres. Shorter edges are collapsed: the least spacing of written vertices, with a margin.
MIN_EDGE = 1.05 * MIN_SPACING
# Metres of width under which rounding to a millimetre grid decides which way a triangle faces.
DEGENERATE_WIDTH = 1.25 * MIN_SPACING
# Metres of mean thickness under which a further body or void is two sheets, and no volume.
MIN_THICKNESS = 2 * MIN_SPACING
# Share of the largest body's volume under which a body without input faces is a leftover.
MIN_NEW_BODY = 1e-4
# Metres within which a triangle lies on an input polygon: welding may have moved it twice.
ON_INPUT = 2 * DEFAULT_WELD
# Cosine (18 degrees) above which it is parallel to that polygon; a valid one may fold by 20.
ALONG_INPUT = 0.95

# --- Extract: non-manifold edges and vertices ---

# Metres by which a copy of a vertex is moved: still the least spacing after rounding.
OFFSET = 2 * MIN_SPACING
# Metres. The second distance that is tried, for a fan in a sharp wedge.
FAR_OFFSET = 2.5 * OFFSET
# Metres from other faces beyond which more room is no better.
OFFSET_CLEARANCE = 1.1 * MIN_SPACING
# How many directions between two edges of a fan are tried: all pairs of nine edges.
MAX_BISECTORS = 36
# Passes of splitting edges, and of moving vertices. The two ends of an edge come clear in two.
OFFSET_PASSES = 3

# --- Extract: merging triangles into polygons ---

# How often polygons that fail validation are split. Four reach single triangles; the split of one
# polygon can fail its neighbour, which then needs four more.
MERGE_ROUNDS = 8
# Share of the planarity tolerance that a merged polygon may use; the rest is for rounding.
PLANARITY_SHARE = 0.9
# Cosine (20 degrees, the validator's limit for a fold) above which triangles may be merged.
MERGE_COSINE = 0.94
# The same (8 degrees), and the share of the above planarity, for a polygon that failed twice.
TIGHT_MERGE_COSINE, TIGHT_PLANARITY_SHARE = 0.99, 1 / 6
# Vertices up to which a region's plane is fitted again for each triangle; the cost is quadratic.
MAX_REFIT_VERTICES = 200
# Metres off a straight edge within which a new vertex is left out: welding bent the edge that far.
COLLINEAR = DEFAULT_WELD
# Metres of mean width under which a sheet is a by-product of cutting, and is dropped.
MIN_SHEET_WIDTH = DEFAULT_WELD + MIN_SPACING

# --- Extract: textures and labels ---

# Metres within which a vertex is the input's, welded and rounded, and keeps its texture position.
SAME_VERTEX = DEFAULT_WELD + MIN_SPACING
# Steps a texture is divided into for new coordinates: far finer than a pixel, and short in a file.
UV_STEPS = 1e7
# Cosine (5 degrees) above which two faces are coplanar, or one is level.
COPLANAR = 0.996
# The z of a unit normal (15 degrees off upright) under which a new face is a wall.
WALL_NORMAL_Z = 0.26
# The downward z of a unit normal (a slope of 26 degrees) from which a face can be the ground.
GROUND_NORMAL_Z = 0.9
# Metres within which two heights are the same, since a level polygon may be that uneven.
SAME_HEIGHT = _VALIDATION.planarity
# Share of a face that has to be covered for it to count as covered: the greater part decides.
MOSTLY_COVERED = 0.5
# Share of a new wall that lies against other parts if it is no real wall. One that rises above its
# neighbour is still a facade.
WHOLLY_HIDDEN = 0.9
# Metres above a unit's base from which a "ground" is an overhang, and no step in the terrain.
HEADROOM = 2.0

# --- Choose: measuring a candidate against the input ---

# Sample points on the input's surface, in its box, and in the box of two readings. One of the last
# is about 0.04% of a building, so that a difference of 1% is known to a fifth.
SURFACE_SAMPLES, SPACE_SAMPLES, DIFFERENCE_SAMPLES = 512, 768, 4096
# Indoor points that a share is taken of at least, so that one stray point is no verdict.
MIN_INDOOR_SAMPLES = 20
# Metres that a surface may move and still be in place: just under the widest welding tolerance.
IN_PLACE = MAX_WELD - DEFAULT_WELD
# Share of the area by which the polygons may differ and count as all there.
SAME_AREA = 0.002
# Shares of free rays: from which a side is open to the outside, as a wall in a corner still is;
# from which a side has air in front of it; and up to which a covered point is indoors.
EXPOSED, AIRY, ENCLOSED = 0.45, 0.15, 0.2
# Metres from the solid beyond which a standing wall is no longer a fin of it, but a room's.
STRANDED_DISTANCE = 1.0
# The shares of `Fidelity` over which a solid is not written without a person's word.
MEASURE_LIMITS = {
    "lost": 0.02,
    "unfilled": 0.10,
    "spilled": 0.02,
    "aside": 0.5,
    "stranded": 0.05,
    "sheltering": 0.15,
}
# The same where nothing confirms a solid and other methods dispute it: its sheets may be a room.
DISPUTED_LIMITS = MEASURE_LIMITS | {"aside": 0.2, "stranded": 0.03, "sheltering": 0.06}
# The shares over which further methods are asked: 40% of those, and less for what no right solid
# shows at all but for the sampling.
CLEAR_MEASURES = {name: 0.4 * limit for name, limit in MEASURE_LIMITS.items()} | {
    "unfilled": 0.005,
    "intruded": 0.01,
}
# The same for the share of the surface that is new and lies in no plane of the input.
CLEAR_IRREGULAR = 0.002
# A lean result has at most this many times the input's polygons, and this many more.
LEAN_GROWTH, LEAN_SPARE = 1.5, 8
# Share of the walls and of the floor that may be new. If both are, the input encloses nothing.
MAX_GUESSED_SIDES = 0.95
# Share of a new roof face's outline that may lie along new walls above it before it is a guess,
# and the share of the roof that may be such faces.
FREE_EDGE_SHARE, MAX_FREE_ROOFS = 0.1, 0.05

# --- Choose: the most likely reading ---

# The z of a unit normal (2 degrees) within which a face is upright; likewise for level.
PLUMB = 0.035
# Cosine (2.5 degrees) above which a new face may lie in the plane of an input polygon.
SAME_PLANE = 0.999
# Costs of a share of the input's area that is new. Faces that follow the input are often missing;
# those of a dent hardly ever were there.
REGULAR_COST, IRREGULAR_COST = 0.25, 2.0
# Cost of a share of the roofs and floors that is left hanging: as much as making all walls anew.
LOOSE_ROOF_COST = REGULAR_COST
# Costs of the shares of `Fidelity`. What goes against the input counts in full. A room may lack
# roof and floor, sheets are common, and inner walls more so.
MEASURE_COSTS = {
    "lost": 1.0,
    "unfilled": 1.0,
    "intruded": 1.0,
    "spilled": 0.5,
    "stranded": 0.6,
    "sheltering": 0.6,
    "aside": 0.3,
    "buried": 0.1,
}
# Tie-breakers: the cost of each of so many new polygons, and of having twice the lean number.
NEW_POLYGON_COST, MAX_COUNTED_POLYGONS, BLOAT_COST = 0.002, 20, 0.01
# Cost by which a later candidate must beat an earlier one of its reading, which changes less.
HEAD_START = NEW_POLYGON_COST
# Share of the volume within which two candidates are one reading: a fifth of the default doubt.
SAME_READING = DEFAULT_DOUBT / 5
# Factor on a reading's cost for each further approach that finds it.
AGREEMENT = 0.85
# A reading is plausible up to this many times the least cost, plus this. The sampling alone moves
# a cost by about as much.
PLAUSIBLE_FACTOR, PLAUSIBLE_COST = 1.1, 0.015
# Cost from which a reading is too far-fetched to cast doubt on any other: half its surface a dent.
RIVAL_COST = IRREGULAR_COST / 2
# The same as a factor on the other's cost: as if all of that one's new faces were a dent.
RIVAL_FACTOR = IRREGULAR_COST / REGULAR_COST
# Share of the input's noise by which the whole boundary may lie in or out. Faces err both ways.
NOISE_DEPTH = 1 / 3
# Polygons up to which the kinetic method, which is slow, is asked although a result is faithful.
MAX_SECOND_OPINION = 300
# Places that a report gives for a doubt.
MAX_PLACES = 24

# --- Generalization ---

# Metres of recess that are filled in front of an opening. Less is flush; more is a porch.
MIN_RECESS, MAX_RECESS = _VALIDATION.planarity, 0.8
# The z of a unit normal (31 degrees off upright) from which a closed opening is part of a roof.
SKYLIGHT_NORMAL_Z = 2 * WALL_NORMAL_Z
