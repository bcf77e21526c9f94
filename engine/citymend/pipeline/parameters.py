"""The tolerances, limits and weights of repair, by stage. Each gives its unit and its reason.

What a user may set is in `model.options` and `model.tolerances`. Compiled kernels copy these
values, so they cannot be changed at run time.
"""

from citymend.model.options import DEFAULTS
from citymend.model.tolerances import MIN_SPACING

# --- Prepare: decomposition ---

# Metres off its plane beyond which a polygon is taken triangle by triangle: it is not valid whole.
MAX_FACET_BEND = DEFAULTS.tolerances.planarity
# Metres. The widest welding tolerance, four doublings of the default; more would show.
MAX_WELD = 16 * DEFAULTS.weld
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

# --- Prepare: slivers (geometrical constraint II) ---

# Metres of width under which a triangle can be a sliver: removing it shows no more than welding.
SLIVER_WIDTH = MAX_WELD
# Degrees. A sliver has an angle under this, so it is more than ten times as long as it is wide.
SLIVER_ANGLE = 5.0
# Degrees. With two sharp angles, a sliver has no short edge to collapse, and is flipped.
FLIP_ANGLE = 180 - 2 * SLIVER_ANGLE
# Degrees by which a flip or collapse may turn a triangle; more is a fold to the validator.
MAX_TURN = DEFAULTS.tolerances.normals

# --- Prepare: voids ---

# Welding tolerances by which a void is drawn back from a shell: after one it would be welded again.
VOID_GAP = 2
# Share of its size that a small void may lose by that, so that it cannot turn inside out.
MAX_VOID_SHRINK = 0.25

# --- Local repair: interior and surfaces ---

# Metres off a face at which the space behind it is probed: clear of rounding, but still near.
MIN_PROBE_DEPTH, MAX_PROBE_DEPTH = 1e-6, 0.05
# Metres by which a surface is trimmed at a non-manifold edge: the default weld, and room to round.
TRIM_GAP = DEFAULTS.weld + MIN_SPACING
# How often surfaces are trimmed. The gap doubles each time, for those that meet at a flat angle.
TRIM_ROUNDS = 5
# Share of the area that a repair between surfaces may lose. Degenerate faces stay below it.
MAX_SURFACE_LOSS = 0.001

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
ON_INPUT = 2 * DEFAULTS.weld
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
COLLINEAR = DEFAULTS.weld
# Metres of mean width under which a sheet is a by-product of cutting, and is dropped.
MIN_SHEET_WIDTH = DEFAULTS.weld + MIN_SPACING

# --- Extract: textures and labels ---

# Metres within which a vertex is the input's, welded and rounded, and keeps its texture position.
SAME_VERTEX = DEFAULTS.weld + MIN_SPACING
# Steps a texture is divided into for new coordinates: far finer than a pixel, and short in a file.
UV_STEPS = 1e7
# Cosine (5 degrees) above which two faces are coplanar, or one is level.
COPLANAR = 0.996
# The z of a unit normal (15 degrees off upright) under which a new face is a wall.
WALL_NORMAL_Z = 0.26
# The downward z of a unit normal (a slope of 26 degrees) from which a face can be the ground.
GROUND_NORMAL_Z = 0.9
# Metres within which two heights are the same, since a level polygon may be that uneven.
SAME_HEIGHT = DEFAULTS.tolerances.planarity

# --- Generalization ---

# Metres of recess that are filled in front of an opening. Less is flush; more is a porch.
MIN_RECESS, MAX_RECESS = DEFAULTS.tolerances.planarity, 0.8
# The z of a unit normal (31 degrees off upright) from which a closed opening is part of a roof.
SKYLIGHT_NORMAL_Z = 2 * WALL_NORMAL_Z
