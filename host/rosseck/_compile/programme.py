"""Compiles a test programme into the table by which the board leads the driver."""

import struct
from bisect import bisect_right

from _rosseck_fw import protocol as p
from rosseck._model.programme import Programme
from rosseck._model.route import Route
from rosseck._model.units import KMH_TO_MS

_SPARE_PASSES = 2  # for coasts that were spoilt


def compile_programme(programme: Programme, route: Route, offset: int) -> tuple[bytes, list[int], list[int]]:
    """To lie at `offset` in the file. Also returns the offset and number of the coasts, and of the passes."""
    stops_m = {way: sorted(way * stop.position_m for stop in route.halts) for way in (1, -1)}
    data = b""
    for coast in programme.coasts:
        from_m, to_m, stops = coast.heading * coast.from_m, coast.heading * coast.to_m, stops_m[coast.heading]
        places_mm = (round(1000 * at_m) for at_m in (stops[bisect_right(stops, from_m) - 1], from_m, to_m))
        speeds = (round(100 * KMH_TO_MS * speed_kmh) for speed_kmh in (coast.speed_kmh, coast.to_kmh))
        data += struct.pack(p.COAST_LAYOUT, coast.pass_number - 1, coast.heading, *places_mm, *speeds)
    trips = {}
    for way, stops in stops_m.items():
        ends_mm = round(1000 * stops[0]), round(1000 * stops[-1])
        trips[way] = struct.pack(p.TRIP_LAYOUT, way, *ends_mm, 0, 0, 0, 0, offset + len(data), len(stops))
        data += b"".join(struct.pack("<ii", round(1000 * at_m), p.UNTIMED) for at_m in stops)
    count = len(programme.headings) + _SPARE_PASSES
    passes = b"".join(trips[programme.headings[0] * (-1) ** number] for number in range(count))
    return data + passes, [offset, len(programme.coasts)], [offset + len(data), count]
