"""Reading models, projects and reports, and writing files."""

from citymend.formats.document import INTERIOR_LABELS, Document, Key
from citymend.formats.edited import EditedDocument
from citymend.formats.kinds import EXTENSIONS, IFC, PACKINGS, is_ifc, unpacked_name
from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.formats.output import atomic, check_writable
from citymend.runs.project import (
    SUFFIX,
    Project,
    UnitEdits,
    load_project,
    new_project,
    save_project,
)
from citymend.runs.serialization import from_plain, to_json, to_plain
from citymend.runs.versioned_json import read_versioned
from citymend.studio_api.saved_report import is_report, read_report
