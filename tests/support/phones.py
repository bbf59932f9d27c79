"""Rides as phones log them, with the faults that a real one's log shows."""

import numpy as np
from scipy.signal import lfilter

from _rosseck_hil.receiver import NOON, Receiver

POINT = '<trkpt lat="{:.7f}" lon="{:.7f}"><ele>{:.1f}</ele><time>{}Z</time></trkpt>'


def places_m(route, heading, dice, tops_ms):
    """One for each second, with a halt at every stop."""
    stops_m, places = [stop.position_m for stop in route.stops][::heading], []
    for at_m, to_m in zip(stops_m, stops_m[1:], strict=False):
        from_m, top_ms = at_m, dice.uniform(*tops_ms)
        places += [at_m] * int(dice.integers(30, 300))
        while heading * (to_m - at_m) > 0.5:
            at_m += heading * min(top_ms, (min(abs(at_m - from_m), abs(to_m - at_m)) + 0.3) ** 0.5)
            places.append(at_m)
    return np.array(places + stops_m[-1:] * 40)


def as_a_phone_has_them(altitude_m, dice):
    """Smoothed and so late, with a datum of its own, and at times tens of metres off for minutes."""
    seconds, memory = np.arange(len(altitude_m)), np.exp(-1 / dice.uniform(1, 8))
    for first in (0, *dice.integers(len(seconds), size=len(seconds) // 1200)):
        since_s = np.maximum(seconds - first, 0)
        altitude_m = altitude_m + dice.normal(0, 25) * (np.exp(-since_s / 200) - np.exp(-since_s / 30))
    return lfilter([1 - memory], [1, -memory], altitude_m - altitude_m[0]) + altitude_m[0] + dice.uniform(-45, 45)


def ride(route, seed, path, every_s=None, tops_ms=(22, 33), losses=6):
    """With halts, strays, gaps, frozen fixes and slips of the clock. Returns its file, and its places and altitudes."""
    dice, heading = np.random.default_rng(seed), (1, -1)[seed % 2]
    at_m, receiver = places_m(route, heading, dice, tops_ms), Receiver(route, heading, 0, seed)
    fixes = np.array([receiver.fix(one) for one in at_m.tolist()])
    fixes[:, 2] = as_a_phone_has_them(fixes[:, 2], dice)
    fixes[dice.integers(len(fixes), size=15), 0] += dice.normal(0, 0.002, 15)
    seconds, kept = np.arange(len(fixes)), np.ones(len(fixes), dtype=bool)
    for number, first in enumerate(dice.integers(len(fixes), size=losses)):
        lost = slice(first, first + dice.integers(10, 60))
        if number % 2:
            kept[lost] = False
        else:
            fixes[lost] = fixes[first]
    for first in dice.integers(len(fixes), size=3):
        seconds[first:] += 3
    rows = np.flatnonzero(kept)[:: every_s or dice.choice([1, 1, 2, 5])]
    times = np.datetime64(NOON.replace(tzinfo=None), "s") + 86_400 * seed + seconds
    points = "".join(POINT.format(*fixes[row], times[row]) for row in rows)
    path.write_text(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>')
    return path, np.column_stack([at_m, fixes[:, 2]])[rows]


def plain_median_m(rides, at_m):
    heights_m = np.array([np.interp(at_m, *rows[rows[:, 0].argsort()].T) for rows in rides])
    return np.median(heights_m - heights_m.mean(axis=1, keepdims=True), axis=0)
