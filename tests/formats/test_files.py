"""Encodings, packing, paths and outputs: what the formats have in common."""

import errno
import gzip
import io
import json
import os
import sys
import zipfile
from pathlib import Path

import pytest

from citymend.formats import limits
from citymend.formats.kinds import models_in
from citymend.formats.opening import ReadOptions, open_document
from citymend.formats.output import check_writable
from citymend.model.errors import CitymendError
from tests.formats import samples as s
from tests.formats.checks import only_unit, signatures_of, units_of, with_roof_cut, write_checked

NAME = "\xc5 \u20ac"
TEXTS = {
    "gml": s.citygml().replace('gml:id="A"', f'gml:id="{NAME}"'),
    "json": json.dumps(s.cityjson([NAME]), ensure_ascii=False, indent=1),
    "jsonl": s.sequence([NAME]),
    "obj": f"o {NAME}\n{s.obj()}",
}
TEXTURED = {
    "gml": s.citygml(after=s.appearance()),
    "json": json.dumps(s.cityjson(textured=True)),
    "jsonl": s.sequence("A", textured=True),
}


def zipped(entries):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return data.getvalue()


ENCODINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 declared as UTF-8": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-8 declared as UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode(),
    "Windows-1252": lambda text: text.replace("UTF-8", "windows-1252").encode("cp1252"),
    "Windows-1252 declared as UTF-8": lambda text: text.encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: f"\n{text}\n\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", TEXTS)
def test_each_encoding_and_line_end_gives_the_same_unit(tmp_path, kind, encoding):
    clean = only_unit(s.saved(tmp_path, f"clean.{kind}", TEXTS[kind]))
    path = s.saved(tmp_path, f"m\xfcn chen/IN.{kind.upper()}", ENCODINGS[encoding](TEXTS[kind]))
    unit = only_unit(path)
    assert (unit.id, signatures_of(unit)) == (NAME, signatures_of(clean))
    write_checked(path, with_roof_cut)


def test_a_declared_encoding_is_kept_and_a_guess_is_noted(tmp_path):
    latin = s.citygml().replace("UTF-8", "ISO-8859-1").encode("latin-1")
    output = write_checked(s.saved(tmp_path, "a.gml", latin), with_roof_cut)
    assert output.read_bytes().startswith(latin[:400]) and b"Caf\xe9" in output.read_bytes()
    path = s.saved(tmp_path, "a.obj", f"o \u0141\xf3d\u017a\n{s.obj()}".encode("cp1250"))
    assert "--encoding" in open_document(path).notes[0]
    assert only_unit(path, encoding="cp1250").id == "\u0141\xf3d\u017a"


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("extension", ["txt", "json", "xml"])
def test_a_wrong_extension_does_not_matter(tmp_path, kind, extension):
    path = s.saved(tmp_path, f"in.{extension}", TEXTS[kind])
    assert write_checked(path, lambda unit: None).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", ["o.gml.gz", "o.gml.zip", "o.zip", "o.json.gz"])
def test_packed_outputs_are_the_same_each_time(tmp_path, name):
    path = s.saved(tmp_path, "in.zip", zipped({"d/a.gml": s.citygml(), "d/codes.xml": "<a/>"}))
    first = write_checked(path, with_roof_cut, name).read_bytes()
    assert first[:2] in (b"PK", b"\x1f\x8b")
    assert write_checked(path, with_roof_cut, name).read_bytes() == first


def test_folders_and_archives_list_their_models(tmp_path):
    entries = {
        "a.gml": s.citygml(),
        "d/b.json": TEXTS["json"],
        "../c.gml": s.citygml(),
        "n.txt": "",
    }
    archive = s.saved(tmp_path, "sub/tiles.zip", zipped(entries))
    s.saved(tmp_path, "report.json", {"version": 1, "input": "a.cityjson", "units": []})
    s.saved(tmp_path, "metadata.xml", "<metadata><format>CityGML</format></metadata>")
    s.saved(tmp_path, "one.OBJ", s.obj())
    assert models_in(tmp_path) == [tmp_path / "one.OBJ", archive / "a.gml", archive / "d/b.json"]
    assert only_unit(archive / "d/b.json").id == NAME
    with pytest.raises(CitymendError, match="holds 2 models; name one"):
        open_document(archive)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "not CityGML or any other model"),
        (gzip.compress(s.citygml().encode())[:-40], "cut off"),
        (zipped({"a.gml": s.citygml()})[:-40], "cut off"),
        (zipped({"a.txt": ""}), "no model"),
        (gzip.compress(bytes(2**22)), "unpacks to more than the limit"),
        (zipped({"a.gml": bytes(2**22)}), "unpacks to more than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_clearly(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "PACKING_FLOOR", 2**20)
    with pytest.raises(CitymendError, match=rf"in\.gml: .*{cause}"):
        units_of(s.saved(tmp_path, "in.gml", content))


def test_an_unknown_format_is_answered_with_the_known_ones(tmp_path):
    with pytest.raises(CitymendError, match=r"not CityGML, CityJSON, IFC, GLB, glTF, OBJ, .* or "):
        open_document(s.saved(tmp_path, "in.txt", "some words"))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, cause in ((tmp_path / "no.gml", "no such file"), (tmp_path, "a folder")):
        with pytest.raises(CitymendError, match=cause):
            open_document(path)


def test_standard_input_and_output(monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXTS["gml"].encode())))
    open_document("-").write(Path("-"), {})
    assert capsysbinary.readouterr().out == TEXTS["gml"].encode()


def test_a_full_disk_leaves_the_earlier_output_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    document = open_document(s.saved(tmp_path, "in.gml", s.citygml()))
    output = s.saved(tmp_path, "out/o.gml", "earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CitymendError, match=r"o\.gml.*No space left"):
        document.write(output, {})
    assert [path.read_text() for path in output.parent.iterdir()] == ["earlier"]


def test_an_output_that_cannot_be_written_is_noticed_first(tmp_path):
    check_writable(tmp_path / "fine.gml")
    for path, cause in ((tmp_path, "a folder"), (tmp_path / "no/o.gml", "does not exist")):
        with pytest.raises(CitymendError, match=cause):
            check_writable(path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", TEXTS)
def test_an_output_may_replace_its_input(tmp_path, kind):
    path = s.saved(tmp_path, f"in.{kind}", TEXTS[kind])
    write_checked(path, with_roof_cut, path.name)


def test_an_input_that_changed_meanwhile_is_not_written(tmp_path):
    document = open_document(s.saved(tmp_path, "in.gml", s.citygml()))
    s.saved(tmp_path, "in.gml", s.citygml(s.building("Other")))
    with pytest.raises(CitymendError, match="has changed"):
        document.write(tmp_path / "out.gml", {})


def test_one_latin_byte_in_utf8_is_decoded_alone(tmp_path):
    data = TEXTS["json"].encode().replace(b"Caf\xc3\xa9", b"Caf\xe9")
    item = next(open_document(s.saved(tmp_path, "in.json", data)).objects())
    assert (item.id, item.attributes["name"]) == (NAME, "Caf\xe9")


def image_bytes(path):
    with open_document(path, ReadOptions()) as document:
        images = document.images(next(document.units()))
        return [themes["photo"].read_bytes() for themes in images.values()]


@pytest.mark.parametrize("name", ["same", "o.gml", "o.json", "o.zip"])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("kind", TEXTURED)
def test_textures_resolve_from_the_output(tmp_path, kind, packed, name):
    entries = {f"d/in.{kind}": TEXTURED[kind], "d/img/a b.png": "pixels"}
    if packed:
        path = s.saved(tmp_path, "in.zip", zipped(entries))
    else:
        path, _ = (s.saved(tmp_path, *entry) for entry in entries.items())
    output = s.saved(tmp_path, f"far/away/{name}", "")
    open_document(path).write(output, {})
    if name == "o.zip" and not packed:
        zipfile.ZipFile(output).extractall(output.parent)
        (output,) = set(output.parent.iterdir()) - {output}
    assert image_bytes(path) == image_bytes(output) == [b"pixels"] * 7


def test_a_texture_path_that_leads_nowhere_is_left_alone(tmp_path):
    path, output = s.saved(tmp_path, "in.gml", TEXTURED["gml"]), s.saved(tmp_path, "far/o.gml", "")
    open_document(path).write(output, {})
    assert (output.read_bytes(), image_bytes(path)) == (path.read_bytes(), [])


def test_no_path_leads_out_of_an_archive(tmp_path):
    text = s.citygml(after=s.appearance(image="../a.png"))
    path = s.saved(tmp_path, "in/in.zip", zipped({"in.gml": text, "../a.png": "pixels"}))
    s.saved(tmp_path, "a.png", "outside")
    open_document(path).write(s.saved(tmp_path, "out/deep/o.gml", ""), {})
    assert (image_bytes(path), list((tmp_path / "out").rglob("*.png"))) == ([], [])
