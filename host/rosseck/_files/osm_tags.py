"""What OpenStreetMap's tags say of a railway."""

import re
from collections.abc import Mapping
from math import inf

from rosseck._model.units import Floats
from rosseck._model.ways import Way

Tags = Mapping[str, str]
_TRACKS = {"rail", "light_rail", "subway", "tram", "narrow_gauge", "monorail", "funicular", "preserved", "miniature"}
_STOPS = {"station", "halt", "stop", "tram_stop"}
_RAIL_MODES = "train", "light_rail", "subway", "tram"
_SPEED = re.compile(r"\s*(\d{1,3}(?:\.\d+)?)\s*(km/h|kmh|kph|mph)?\s*")
_KMH_PER_MPH = 1.609344


def is_track(tags: Tags) -> bool:
    return tags.get("railway") in _TRACKS


def is_stop(tags: Tags) -> bool:
    for_trains = tags.get("public_transport") == "stop_position" and "yes" in map(tags.get, _RAIL_MODES)
    return for_trains or tags.get("railway") in _STOPS


def way_of(points: Floats, tags: Tags) -> Way:
    forward, backward = (tags.get(f"maxspeed:{way}", tags.get("maxspeed", "")) for way in ("forward", "backward"))
    is_tunnel = tags.get("tunnel", "no").lower() not in ("no", "false", "0", "")
    return Way(points, (_limit_kmh(forward), _limit_kmh(backward)), is_tunnel, "service" in tags)


def _limit_kmh(text: str) -> float:
    """The lowest of a list. Words such as `signals` give none."""
    speeds = [speed for part in text.split(";") if (speed := _SPEED.fullmatch(part)) and float(speed[1]) >= 1]
    return min((float(speed[1]) * (_KMH_PER_MPH if speed[2] == "mph" else 1) for speed in speeds), default=inf)
