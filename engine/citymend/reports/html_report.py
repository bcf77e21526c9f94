"""The report as one HTML page that needs no other file and no network.

The records go into the page as JSON, and its script builds the page from text nodes. So nothing
that comes from the input is ever read as markup.
"""

import base64
import hashlib
import heapq
import io
import pickle
from collections import Counter, defaultdict
from importlib.resources import files
from string import Template
from typing import IO, Any, NamedTuple

import numpy as np

from citymend.model.arrays import Floats
from citymend.model.frame import Frame
from citymend.model.unit import Unit
from citymend.reports.json_report import encode_json
from citymend.reports.map_frames import SystemOf
from citymend.reports.records import Record, ReportCounts, status_of
from citymend.validation.catalogue import TITLES

PICTURES = 12  # of the worst units; each takes a moment to draw
MAX_UNITS = 50_000  # of each status; a browser cannot hold a country
MAX_FAULTS = 40  # listed for one unit; the first of each code is always among them
_MAX_POLYGON_IDS = 9  # for one fault: the page shows eight, and whether there are more

_URGENCY = {"failed": 4, "review": 3, "skipped": 2, "invalid": 1}
_DETAILS = ("file", "type", "parent", "method", "labeller", "reason", "actions", "notes")
_CHANGES = ("area_added", "area_dropped", "faces_dropped", "max_shift", "volume")
_CERTAINTY = ("volume_range", "guessed_share")
_FAULT_KEYS = ("code", "name", "message", "location")


class _Row(NamedTuple):
    """A unit for the page.

    Attributes:
        text: its JSON, without the outline.
        rings: the doubles of its footprint, in file coordinates; None if it has no polygons.
        frame: that of the first unit of each status, since the first of all places the plan.
        picture: its rank, and the pickled unit and record, if it may be among the worst.
    """

    status: str
    text: bytes
    rings: list[bytes] | None = None
    frame: Frame | None = None
    picture: tuple[tuple[int, ...], bytes] | None = None


class HtmlEncoder:
    """Makes the rows of consecutive units; None for those past `MAX_UNITS`."""

    def __init__(self, header: Record) -> None:
        self._listed: Counter[str] = Counter()
        self._placed: set[str] = set()
        self._worst: defaultdict[str, list[tuple[int, ...]]] = defaultdict(list)

    def __call__(self, record: Record, unit: Unit | None, system_of: SystemOf) -> _Row | None:
        status = status_of(record)
        if self._listed[status] >= MAX_UNITS:
            return None
        self._listed[status] += 1
        text = _script_safe(_row(record))
        if not (unit and unit.shape.polygons):
            return _Row(status, text)
        from citymend.reports.footprint import footprint  # shapely is slow to import

        frame = None if status in self._placed else unit.frame
        self._placed.add(status)
        rings = [ring.tobytes() for ring in footprint(unit)]
        return _Row(status, text, rings, frame, self._picture(unit, record, status))

    def _picture(
        self, unit: Unit, record: Record, status: str
    ) -> tuple[tuple[int, ...], bytes] | None:
        """Rank a unit for a picture: by how much it needs a person, then by its kinds of error."""
        codes = {fault["code"] for fault in record["errors"]}
        if not codes or max(codes) >= 900:  # from there on, the geometry could not be read
            return None
        rank = _URGENCY.get(status, 0), len(codes), len(record["errors"])
        if not _keep_if_worst(self._worst[status], (*rank, -self._listed[status])):
            return None
        return rank, pickle.dumps((unit, record))


class HtmlReport:
    """Writes counts by error, a plan, pictures of the worst units, and a list with a filter."""

    encoder = HtmlEncoder

    def __init__(self, file: IO[bytes], header: Record) -> None:
        self._file, self._header = file, header
        self._listed: Counter[str] = Counter()
        self._frame: Frame | None = None
        self._worst: list[tuple[tuple[int, ...], bytes]] = []
        assets = files(__package__)
        script = assets.joinpath("page.js").read_text("utf-8")
        page = Template(assets.joinpath("page.html").read_text("utf-8")).substitute(
            style=assets.joinpath("page.css").read_text("utf-8"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            data="\0",
        )
        head, self._tail = page.encode().split(b"\0")
        file.write(head + b'{"units":[')

    def add(self, row: _Row | None) -> None:
        if row is None or self._listed[row.status] >= MAX_UNITS:
            return
        text, number = row.text, self._listed.total()
        self._listed[row.status] += 1
        self._frame = self._frame or row.frame
        if row.rings is not None and self._frame:
            outline = [_decimetres(ring, self._frame) for ring in row.rings]
            text = b'%b,"outline":%b}' % (text[:-1], encode_json(outline))
        if row.picture:
            _keep_if_worst(self._worst, ((*row.picture[0], -number), row.picture[1]))
        self._file.write((b",\n" if number else b"\n") + text)

    def finish(self, summary: ReportCounts, notes: list[str]) -> None:
        pictures = [
            {"unit": -rank[-1], "image": _image(*pickle.loads(pickled))}
            for rank, pickled in sorted(self._worst, reverse=True)
        ]
        inputs = self._header.get("inputs") or ["Report"]
        title = f"{len(inputs):,} files" if len(inputs) > 1 else inputs[0]
        rest = {
            "input": self._header.get("input") or title,
            "summary": summary.as_record(),
            "titles": {str(code): title for code, title in TITLES.items()},
            "pictures": pictures,
            "notes": notes,
        }
        self._file.write(b"\n]," + _script_safe(rest)[1:] + self._tail)


def _keep_if_worst(heap: list[Any], item: Any) -> bool:
    """Keep the `PICTURES` greatest items, and say whether this one is among them."""
    if len(heap) < PICTURES:
        heapq.heappush(heap, item)
        return True
    return heapq.heappushpop(heap, item) is not item


def _decimetres(ring: bytes, frame: Frame) -> list[int]:
    """A ring as x, y, x, y, ... in the plan of `frame`."""
    plan = frame.to_local(np.frombuffer(ring).reshape(-1, 3))[:, :2]
    return np.rint(plan * 10).astype(np.int64).ravel().tolist()


def _script_safe(value: object) -> bytes:
    """JSON that cannot end the element that holds it."""
    return encode_json(value).replace(b"<", b"\\u003c")


def _row(record: Record) -> Record:
    faults = [*record["errors"], *record.get("warnings", ())]
    firsts = {fault["code"]: i for i, fault in reversed(list(enumerate(faults)))}
    rest = [i for i in range(len(faults)) if i not in firsts.values()]
    shown = sorted([*firsts.values(), *rest[: max(MAX_FAULTS - len(firsts), 0)]])
    return {
        **{key: record[key] for key in _CERTAINTY if key in record},
        "id": record["id"],
        "lod": record.get("lod"),
        "status": status_of(record),
        "errors": len(record["errors"]),
        "more": len(faults) - len(shown),
        "faults": [
            {key: faults[i].get(key) for key in _FAULT_KEYS}
            | {
                "polygons": faults[i].get("polygons", [])[:_MAX_POLYGON_IDS],
                "warning": i >= len(record["errors"]),
            }
            for i in shown
        ],
    } | {key: record[key] for key in _DETAILS + _CHANGES if record.get(key)}


def _image(unit: Unit, record: Record) -> str:
    from citymend.reports.picture import picture, view_of  # loads compiled code

    paths: list[Floats] = []
    places: list[Floats] = []
    faulty = set()
    for fault in record["errors"]:
        if fault.get("path"):
            paths.append(unit.frame.to_local(np.array(fault["path"], float)))
        elif len(places) < MAX_FAULTS:
            places.append(unit.frame.to_local(np.array(fault["location"], float)))
        if fault["code"] < 300 or fault["code"] in {305, 307}:  # faults of whole polygons
            faulty.update(fault.get("polygon_indices", ()))
    polygons = unit.shape.polygons
    view = view_of(polygons, paths + [place[None] for place in places])
    image = picture(polygons, paths, places, sorted(faulty), size=(480, 360), view=view)
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return base64.b64encode(stream.getvalue()).decode()
