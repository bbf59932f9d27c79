"""Reads the tracks and stops of an OpenStreetMap extract, as .osm, .osm.pbf, .osm.gz or .osm.bz2."""

from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.osm_tags import is_stop, is_track, way_of
from rosseck._model.ways import Place, Way

_MOST_BYTES = 5_000_000_000


def read_extract(path: Path, warnings: list[str]) -> tuple[list[Way], list[Place]]:
    from osmium import InvalidLocationError

    try:
        if path.stat().st_size > _MOST_BYTES:
            raise RosseckError(f"{path}: is over the limit of {_MOST_BYTES / 1e9:g} GB. Take a smaller extract.")
        tracks, stops = _tagged(path)
        places = _places(path, {ref for nodes, _ in tracks for ref, place in nodes if not place})
    except OSError as error:
        raise RosseckError(f"{path}: cannot be read: {error.strerror}.") from None
    except (RuntimeError, ValueError, TypeError, IndexError, InvalidLocationError) as error:
        cause = str(error)[:200].rstrip(".")
        raise RosseckError(f"{path}: is no OpenStreetMap extract, as .osm or .osm.pbf: {cause}.") from None
    ways, cut = [], 0
    for nodes, tags in tracks:
        points = [place or places.get(ref) for ref, place in nodes]
        known = [(*point, np.nan) for point in points if point]
        cut += len(known) < len(points)
        ways += [way_of(np.array(known), tags)] if len(known) > 1 else []
    if not ways:
        raise RosseckError(f"{path}: has no railway track. The extract must hold the ways and their nodes.")
    if cut:
        warnings.append(f"{path}: {cut} tracks lack some of their nodes, as at the edge of an extract.")
    return ways, stops


def _reader(path: Path, kinds: Any) -> Any:
    import osmium

    layout = "".join(path.suffixes[-2:]).lower()
    return osmium.FileProcessor(osmium.io.File(str(path), layout), kinds)


def _tagged(path: Path) -> tuple[list[Any], list[Place]]:
    import osmium

    tracks, stops = [], []
    reader = _reader(path, osmium.osm.NODE | osmium.osm.WAY)
    for item in reader.with_filter(osmium.filter.KeyFilter("railway", "public_transport")):
        tags = dict(item.tags)
        if item.is_way() and is_track(tags):
            tracks.append(([(node.ref, _place(node)) for node in item.nodes], tags))
        elif item.is_node() and is_stop(tags) and tags.get("name") and (place := _place(item)):
            stops.append(Place(*place, tags["name"]))
    return tracks, stops


def _places(path: Path, ids: set[int]) -> dict[int, tuple[float, float] | None]:
    """In a second pass, since Overpass may list the nodes after their ways. An editor's new nodes count from −1."""
    import osmium

    reader = _reader(path, osmium.osm.NODE)
    if min(ids, default=0) >= 0:
        reader = reader.with_filter(osmium.filter.IdFilter(ids))
    return {node.id: _place(node) for node in reader if node.id in ids}


def _place(node: Any) -> tuple[float, float] | None:
    return (node.location.lat, node.location.lon) if node.location.valid() else None
