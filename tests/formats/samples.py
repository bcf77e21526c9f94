"""Small files, written as text so that they do not depend on the writers."""

import json
from collections import Counter

import numpy as np

from tests import buildings

CORNER = np.array([85_000.25, 446_000.5, 1.0])
HOUSE = [(polygon.rings[0] + CORNER, polygon.label) for polygon in buildings.house()]
UVS = [(ring[:, :2] + ring[:, 2:] - CORNER[:2]) / 20 for ring, _ in HOUSE]


def expected(textured=False, shift=(0, 0, 0)):
    """The house as `checks.signatures_of` gives it."""
    return Counter(
        (
            (tuple((ring + shift).ravel().round(6)),),
            label,
            (("photo", tuple(uvs.ravel().round(5))),) if textured else (),
        )
        for (ring, label), uvs in zip(HOUSE, UVS, strict=True)
    )


def words(points, within=" ", between=" "):
    """A ring as text, closed."""
    return between.join(within.join(map(repr, p)) for p in [*points.tolist(), points[0].tolist()])


def pos_list(points):
    return f"<gml:posList>{words(points)}</gml:posList>"


def polygon(name, points, spell=pos_list):
    ring = f'<gml:LinearRing gml:id="{name}r">{spell(points)}</gml:LinearRing>'
    return f'<gml:Polygon gml:id="{name}"><gml:exterior>{ring}</gml:exterior></gml:Polygon>'


def member(content):
    """A surfaceMember with some geometry, or with a link if given `#id`."""
    if content.startswith("<"):
        return f"<gml:surfaceMember>{content}</gml:surfaceMember>"
    return f'<gml:surfaceMember xlink:href="{content}"/>'


def reversed_link(name):
    base = f'<gml:baseSurface xlink:href="#{name}"/>'
    return f'<gml:OrientableSurface orientation="-">{base}</gml:OrientableSurface>'


def solid(members, lod=2, shell="CompositeSurface"):
    shell = f"<gml:{shell}>{''.join(map(member, members))}</gml:{shell}>"
    body = f"<gml:Solid><gml:exterior>{shell}</gml:exterior></gml:Solid>"
    return f"<bldg:lod{lod}Solid>{body}</bldg:lod{lod}Solid>\n"


def surface(label, name, members, lod=2, more="", wrapper="boundedBy"):
    """A thematic surface with one attribute."""
    geometry = (
        f"<gml:MultiSurface gml:id='{name}m'>{''.join(map(member, members))}</gml:MultiSurface>"
    )
    return (
        f'<bldg:{wrapper}><bldg:{label} gml:id="{name}">'
        f'<gen:stringAttribute name="of"><gen:value>{name}</gen:value></gen:stringAttribute>'
        f"<bldg:lod{lod}MultiSurface>{geometry}</bldg:lod{lod}MultiSurface>{more}"
        f"</bldg:{label}></bldg:{wrapper}>\n"
    )


def surfaces(name="A", spell=pos_list, place=lambda points: points, lod=2):
    """The house's seven thematic surfaces. Their polygons are A0 to A6."""
    return [
        surface(label, f"{name}s{n}", [polygon(f"{name}{n}", place(ring), spell)], lod)
        for n, (ring, label) in enumerate(HOUSE)
    ]


def links(name="A"):
    return [f"#{name}{n}" for n in range(7)]


def building(name="A", content=None, kind="Building", **how):
    if content is None:
        content = solid(links(name)) + "".join(surfaces(name, **how))
    return f'<bldg:{kind} gml:id="{name}">\n<gml:name>Caf\xe9</gml:name>{content}</bldg:{kind}>'


def appearance(name="A", wrapper="app:appearanceMember", image="img/a b.png"):
    """A texture on each polygon, a red material on a roof's aggregate and a grey one on walls."""
    targets = "".join(
        f'<app:target uri="#{name}{n}"><app:TexCoordList>'
        f'<app:textureCoordinates ring="#{name}{n}r">{words(uvs)}</app:textureCoordinates>'
        "</app:TexCoordList></app:target>\n"
        for n, uvs in enumerate(UVS)
    )
    data = [
        f"<app:ParameterizedTexture><app:imageURI>{image}</app:imageURI>{targets}"
        "</app:ParameterizedTexture>",
        "<app:X3DMaterial><app:diffuseColor>1 0 0</app:diffuseColor>"
        f"<app:target>#{name}s1m</app:target></app:X3DMaterial>",
        "<app:X3DMaterial><app:diffuseColor>.5 .5 .5</app:diffuseColor>"
        + "".join(f"<app:target>#{name}{n}</app:target>" for n in range(3, 7))
        + "</app:X3DMaterial>",
    ]
    members = "".join(f"<app:surfaceDataMember>{d}</app:surfaceDataMember>" for d in data)
    content = f"<app:Appearance><app:theme>photo</app:theme>{members}</app:Appearance>"
    return f"<{wrapper}>{content}</{wrapper}>"


def citygml(*objects, version="2.0", before="", after="", crs=None):
    base = "http://www.opengis.net/citygml"
    gml = "http://www.opengis.net/gml" + "/3.2" * (version == "3.0")
    corners = "<gml:lowerCorner>0 0 0</gml:lowerCorner><gml:upperCorner>1 1 1</gml:upperCorner>"
    envelope = f'<gml:Envelope srsName="{crs}" srsDimension="3">{corners}</gml:Envelope>'
    members = "".join(
        f"<cityObjectMember>{o}</cityObjectMember>\n" for o in objects or [building()]
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<CityModel xmlns="{base}/{version}" xmlns:bldg="{base}/building/{version}"\n'
        f' xmlns:app="{base}/appearance/{version}" xmlns:gen="{base}/generics/{version}"\n'
        f' xmlns:gml="{gml}" xmlns:xlink="http://www.w3.org/1999/xlink">\n'
        f"{f'<gml:boundedBy>{envelope}</gml:boundedBy>' * bool(crs)}"
        f"{before}{members}{after}</CityModel>\n"
    )


def cityjson(names=("A",), scale=0.001, textured=False):
    """Houses 20 m apart, as MultiSurfaces with a semantic object for each polygon."""
    points = sorted({tuple(p) for ring, _ in HOUSE for p in (ring - CORNER).tolist()})
    city = {"type": "CityJSON", "version": "2.0", "CityObjects": {}, "vertices": []}
    city["transform"] = {"scale": [scale] * 3, "translate": CORNER.tolist()}
    for number, name in enumerate(names):
        first = len(city["vertices"])
        city["vertices"] += (
            np.rint(np.add(points, (20 * number, 0, 0)) / scale).astype(int).tolist()
        )
        rings = [[first + points.index(tuple(p)) for p in (r - CORNER).tolist()] for r, _ in HOUSE]
        geometry = {"type": "MultiSurface", "lod": "2", "boundaries": [[ring] for ring in rings]}
        labels = [{"type": label, "number": n} for n, (_, label) in enumerate(HOUSE)]
        geometry["semantics"] = {"surfaces": labels, "values": list(range(7))}
        if textured:
            counter = iter(range(99))
            lists = [[[0, *(next(counter) for _ in ring)]] for ring in rings]
            geometry["texture"] = {"photo": {"values": lists}}
            geometry["material"] = {"paint": {"values": [None, 0, 0, 1, 1, 1, 1]}}
        attributes = {"name": "Caf\xe9", "measuredHeight": 5.0}
        item = {"type": "Building", "attributes": attributes, "geometry": [geometry]}
        city["CityObjects"][name] = item
    if textured:
        city["appearance"] = {
            "materials": [{"name": "red"}, {"name": "grey"}],
            "textures": [{"type": "PNG", "image": "img/a b.png"}],
            "vertices-texture": np.concatenate(UVS).tolist(),
        }
    return city


def sequence(names=("A", "B"), **how):
    """The houses all stand in one place."""
    lines = [cityjson((), **how)]
    lines[0].pop("appearance", None)
    for name in names:
        lines.append(cityjson([name], **how) | {"type": "CityJSONFeature", "id": name})
        del lines[-1]["transform"], lines[-1]["version"]
    return "".join(json.dumps(line, ensure_ascii=False) + "\n" for line in lines)


def obj(shift=(0, 0, 0), first=0, skip=()):
    """The house near the origin as vertex and face lines."""
    city = cityjson()
    lines = [
        f"v {words(np.array([p]) / 1000 + shift, between='|').split('|')[0]}"
        for p in city["vertices"]
    ]
    for number, (ring,) in enumerate(city["CityObjects"]["A"]["geometry"][0]["boundaries"]):
        if number not in skip:
            lines.append("f " + " ".join(str(first + index + 1) for index in ring))
    return "\n".join(lines) + "\n"


def saved(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict):
        content = json.dumps(content, ensure_ascii=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
