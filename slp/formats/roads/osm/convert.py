"""Rewrite OpenStreetMap XML and Overpass JSON as PBF, with osmium. Malformed data raises ValueError."""

import codecs
import json
import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from slp.errors import InputError
from slp.formats.roads.osm.extract import MAX_WAYS, too_many_roads

MAX_JSON_BYTES = 300_000_000
# The elements that a file marks as deleted, as pairs such as ("way", 11).
Deleted = set[tuple[str, int]]
_PBF = "pbf,add_metadata=false,locations_on_ways=true"
_CHUNK_BYTES = 8 << 20
_ROAD_OR_PATH = re.compile(
    r"""highway["'] v=["'](?:motorway(?!_j)|trunk|primary|secondary|tertiary|unclassified|residential"""
    r"""|living_street|service["']|track|path|footway|cycleway|steps|pedestrian)"""
)
_DELETION = re.compile(r"""action\s*=\s*["']delete["']|visible\s*=\s*["']false["']""")
_ELEMENT = re.compile(r"""<(node|way|relation)\b[^<]*?\sid\s*=\s*["'](-?\d+)""")
_REMARK = re.compile(r"<remark>([^<]*)")
_OPENS_ONLY_ASCII = os.name == "nt"
_FOLDER_LOCK = threading.Lock()


def refuse_incomplete(remark: str, name: object) -> None:
    """Refuse a saved Overpass reply whose remark says that the server stopped early."""
    if "error" in remark.lower():
        raise InputError(
            f"{name} is an incomplete download, as the map server gave up ({remark.strip()[:200]}): "
            "download it again later, or a smaller area."
        )


def xml_to_pbf(source: Path, target: Path, name: object, *, whole: bool) -> Deleted:
    """Convert an XML file. If the `whole` map is wanted, one with too many roads is refused first."""
    import osmium

    deleted: Deleted = set()
    road_count = 0
    for text in _whole_tags(source):
        road_count += len(_ROAD_OR_PATH.findall(text)) if whole else 0
        if road_count > MAX_WAYS:
            raise too_many_roads(cut=False)
        for remark in _REMARK.findall(text):
            refuse_incomplete(remark, name)
        # osmium ignores JOSM's action attribute.
        for mark in _DELETION.finditer(text) if "delete" in text or "false" in text else ():
            if element := _ELEMENT.match(text, max(text.rfind("<", 0, mark.start()), 0)):
                deleted.add((element[1], int(element[2])))
    if _OPENS_ONLY_ASCII and not source.name.isascii():
        source = Path(shutil.copyfile(source, target.with_name("map.osm")))
    try:
        with _ascii_path(source) as path:
            reader = osmium.io.Reader(osmium.io.File(path, "osm"))
        with reader, _writer(target, reader.header().get("generator")) as writer:
            osmium.apply(reader, writer)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise ValueError(error) from None
    return deleted


def json_to_pbf(source: Path, target: Path, name: object) -> None:
    """Convert a saved Overpass reply."""
    if source.stat().st_size > MAX_JSON_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_JSON_BYTES / 1e6:.0f} MB for Overpass JSON: "
            "download it as XML, or use an .osm.pbf extract with --area."
        )
    try:
        reply = json.loads(source.read_bytes())
        refuse_incomplete(str(reply.get("remark", "")), name)
        write_elements(reply["elements"], target, str(reply.get("generator", "")))
    except (KeyError, TypeError, AttributeError, RuntimeError) as error:
        raise ValueError(f"an element is incomplete: {error}") from None


def write_elements(elements: list[dict[str, Any]], target: Path, generator: str) -> None:
    """Write the elements of an Overpass reply as a PBF file, whose own name must be ASCII."""
    from osmium.osm import mutable

    found: dict[str, dict[int, Any]] = {"node": {}, "way": {}, "relation": {}}
    made_up_ids: dict[tuple[float, float], int] = {}
    # "out skel" lists elements again without their tags, so the tagged copy must come last.
    for item in sorted(elements, key=lambda item: "tags" in item):
        if item["type"] not in found:
            continue
        common = {"id": item["id"], "tags": item.get("tags", {})}
        if item["type"] == "node":
            element: Any = mutable.Node(location=(item["lon"], item["lat"]), **common)
        elif item["type"] == "way":
            # "out geom" gives the positions inside the way, and may leave out the ids of its nodes.
            points = [point and (point["lon"], point["lat"]) for point in item.get("geometry", ())]
            refs = item.get("nodes") or [made_up_ids.setdefault(p, -1 - len(made_up_ids)) for p in points]
            for ref, point in zip(refs, points, strict=False):
                if point:
                    found["node"].setdefault(ref, mutable.Node(id=ref, location=point))
            element = mutable.Way(nodes=refs, **common)
        else:
            members = [(each["type"][0], each["ref"], each["role"]) for each in item.get("members", ())]
            element = mutable.Relation(members=members, **common)
        found[item["type"]][item["id"]] = element
    with _writer(target, generator) as writer:
        for by_id in found.values():
            for number in sorted(by_id):
                writer.add(by_id[number])


def _writer(path: Path, generator: str) -> Any:
    import osmium

    header = osmium.io.Header()
    header.set("generator", generator)
    with _ascii_path(path) as name:
        return osmium.SimpleWriter(osmium.io.File(name, _PBF), header=header)


@contextmanager
def _ascii_path(path: Path) -> Iterator[str]:
    """Yield a path by which osmium can open a file with an ASCII name, whatever its folders are called.

    On Windows osmium opens only ASCII paths, so the file is opened from inside its folder.
    """
    path = path.absolute()
    if str(path).isascii() or not _OPENS_ONLY_ASCII:
        yield str(path)
    else:
        with _FOLDER_LOCK, chdir(path.parent):
            yield f"./{path.name}"


def _whole_tags(path: Path) -> Iterator[str]:
    """Yield an XML file's text in pieces that each end before a tag."""
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "latin-1", errors="replace", newline="") as text:
        rest = ""
        while chunk := text.read(_CHUNK_BYTES):
            before, bracket, after = (rest + chunk).rpartition("<")
            rest = (bracket + after)[:_CHUNK_BYTES]
            yield before
        yield rest
