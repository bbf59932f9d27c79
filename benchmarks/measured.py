"""The fit on runs that others have measured. ROSSECK_MEASURED_DATA names a folder with checkouts of these:

github.com/Abaiquni/Finding-Rolling-Resistance-for-Electric-Car
github.com/DukeElectricVehicles/DEV_data
github.com/Liberatedwinner/rncTrainLSTM, at commit bc27d19
"""

import os
from pathlib import Path

import numpy as np
from _common import report, run
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

import rosseck
from support import write_table

EXPECTED_AT_15_KMH = {"1.csv": 3.22, "2.csv": 2.77}
LAP_FILES = ("spindowns1.TXT", "spindowns2.TXT", "spindowns3.TXT")  # the others have other tyres, or no laps
METRES_PER_DEGREE = 111_000
STRAIGHT_RADIUS_M = 300
FACTOR = 1.02  # our guess at the rotating mass of three light wheels
OWNERS_B = 1000 * 0.5 * 1.225 * 0.033 / 3.6**2 / (88 * 9.81)  # from their drag area of 0.033 m²
METRO_TRAIN = 'name = "Metro train"\nmass_t = 146.6\nrotating_mass_factor = 1.08\n'
METRO_COLUMNS = {"time_s": "时间", "speed_ms": "列车速度*0.01", "gradient_permille": "当前坡度", "brake": "空气制动力"}
METRO_EFFORTS = {
    "effort": {"effort_kn": "牵引力*0.1", "electric_brake_kn": "电制动力*0.1"},
    "line current and voltage": {"supply_current_a": "网流", "voltage_v": "网压"},
}
METRO_BY_SLOPES = 3.4  # N/kN at 60 km/h, from the plain slopes of its coasts


def at_speed(result: dict, speed_kmh: float) -> tuple[float, str]:
    curve = result["curve"]
    value, high = (np.interp(speed_kmh, curve["speed_kmh"], curve[key]) for key in ("value", "high"))
    return value, f"± {high - value:.2f} N/kN"


def coast_downs(source: Path, folder: Path) -> None:
    train = folder / "car.toml"
    train.write_text("mass_t = 0.076\nrotating_mass_factor = 1\n")
    for path in [*map(source.joinpath, EXPECTED_AT_15_KMH), *sorted(source.glob("Data/Michelin*.csv"))]:
        speeds = np.loadtxt(path, encoding="utf-8-sig")
        log = write_table(folder / path.name, {"time_s": range(len(speeds)), "speed_kmh": speeds})
        expected = EXPECTED_AT_15_KMH.get(path.name)
        bounds = {"least": 0.92 * expected, "most": 1.08 * expected} if expected else {}
        report(f"{path.name}: w at 15 km/h", *at_speed(rosseck.fit(log, train=train), 15), **bounds)
    paired = rosseck.fit([*folder.glob("Michelin*")], train=train, reverse=[*folder.glob("Michelin60B*")])
    slope = paired["slope_permille"]
    report("Michelin, with A and B as opposite ways: w at 15 km/h", *at_speed(paired, 15))
    report("and the slope", slope["value"], f"± {slope['high'] - slope['value']:.2f} ‰")


def in_metres(degrees: np.ndarray) -> np.ndarray:
    return degrees * METRES_PER_DEGREE * [1, np.cos(np.radians(35.326))]


class Oval:
    """The owners' map, with a point every metre."""

    def __init__(self, path: Path) -> None:
        rows = np.loadtxt(path, delimiter=",")
        points = np.column_stack([in_metres(rows[:, :2]), rows[:, 2]])
        points = np.vstack([points, points[0]])
        along_m = np.append(0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T)))
        self.position_m = np.arange(0, along_m[-1], 1.0)
        even = np.column_stack([np.interp(self.position_m, along_m, column) for column in points.T])
        self.height_m = even[:, 2]
        self.tree = KDTree(even[:, :2])
        north, east, self.rise = gaussian_filter1d(even, 4, axis=0, order=1, mode="wrap").T
        turning = np.abs(np.gradient(np.unwrap(np.arctan2(north, east))))
        self.bends = gaussian_filter1d(turning, 4, mode="wrap") > 1 / STRAIGHT_RADIUS_M

    def write(self, path: Path) -> Path:
        gradients = gaussian_filter1d(1000 * self.rise, 2, mode="wrap")
        return write_table(path, {"position_m": self.position_m[::5], "gradient_permille": np.roll(gradients, -2)[::5]})

    def bent_stretches(self) -> list[tuple[float, float]]:
        edges = np.flatnonzero(np.diff(self.bends, prepend=False, append=False))
        return [(float(first), float(after)) for first, after in edges.reshape(-1, 2)]


def write_laps(source: Path, oval: Oval, path: Path) -> Path:
    """Only the coasting is kept, since the logged power is the battery's and not the rim's."""
    rows = np.array([line.split() for line in source.read_text().splitlines() if len(line.split()) == 11], float)
    away_m, nearest = oval.tree.query(in_metres(rows[:, 9:11]))
    columns = {"time_s": rows[:, 8] / 1000, "speed_kmh": 3.6 * rows[:, 3], "position_m": oval.position_m[nearest]}
    columns["notch"] = (rows[:, 1] > 0.1).astype(int)
    return write_table(path, {name: column[away_m < 15] for name, column in columns.items()})


def report_balance(logs: list[Path], oval: Oval, low_kmh: float, high_kmh: float) -> None:
    """With no fit at all: the height of speed and ground that the car loses for each metre that it coasts."""
    lost_m, way_m, speeds = [], [], []
    for log in logs:
        time_s, kmh, position_m, notch = np.loadtxt(log, delimiter=",", skiprows=1).T
        head_m = FACTOR * (kmh / 3.6) ** 2 / (2 * 9.81) + oval.height_m[position_m.astype(int)]
        for first in range(0, len(kmh) - 100, 100):  # ten seconds at a time
            rows, seconds = slice(first, first + 101), time_s[first + 100] - time_s[first]
            coasts = not notch[rows].any() and not oval.bends[position_m[rows].astype(int)].any()
            if coasts and 9 < seconds < 11 and low_kmh < kmh[rows].mean() < high_kmh and np.ptp(kmh[rows]) < 4:
                lost_m.append(head_m[first] - head_m[first + 100])
                way_m.append(kmh[rows].mean() / 3.6 * seconds)
                speeds.append(kmh[rows].mean())
    kmh = np.average(speeds, weights=way_m)
    owners = f"N/kN over {sum(way_m):.0f} m; the owners' tyres and air make {1.5 + OWNERS_B * kmh**2:.2f}"
    report(f"energy balance on the straights at {kmh:.1f} km/h", 1000 * sum(lost_m) / sum(way_m), owners)


def laps(source: Path, folder: Path) -> None:
    oval, train = Oval(source / "analysis/galotMap.csv"), folder / "duke.toml"
    train.write_text(f"mass_t = 0.088\nrotating_mass_factor = {FACTOR}\n[uncertainty]\nposition_m = 10\n")
    logs = [write_laps(source / name, oval, folder / f"{name}.csv") for name in LAP_FILES]
    files = {"train": train, "route": oval.write(folder / "oval.csv")}
    for name, excluded in (("whole laps", []), ("straights alone", oval.bent_stretches())):
        result = rosseck.fit(logs, exclude=excluded, **files)
        for term in "ab":
            found = result[term]
            report(f"{name}: {term}", found["value"], "({low:.3g} to {high:.3g})".format_map(found))
        report(f"{name}: w at 20 km/h", *at_speed(result, 20))
    for band_kmh in ((5, 12), (12, 20), (20, 30)):
        report_balance(logs, oval, *band_kmh)


def metro(source: Path, folder: Path) -> None:
    train = folder / "metro.toml"
    train.write_text(METRO_TRAIN)
    for name, effort in METRO_EFFORTS.items():
        result = rosseck.fit(source, train=train, columns=METRO_COLUMNS | effort)
        curve = result["curve"]
        low, high = (np.interp(60, curve["speed_kmh"], curve[key]) for key in ("low", "high"))
        report(f"metro, from its {name}: w at 60 km/h", *at_speed(result, 60))
        report("the band's lower edge", low, most=METRO_BY_SLOPES)
        report("and its upper edge", high, least=METRO_BY_SLOPES)
        report("its coasting alone", *at_speed(result["coasting"], 60))


def main(folder: Path) -> None:
    if not (source := os.environ.get("ROSSECK_MEASURED_DATA")):
        print("Skipped: ROSSECK_MEASURED_DATA is not set.")
        return
    coast_downs(Path(source, "Finding-Rolling-Resistance-for-Electric-Car"), folder)
    laps(Path(source, "DEV_data/Telemetry/Galot_2019-06-07"), folder)
    metro(Path(source, "rncTrainLSTM/Data/20200807.csv"), folder)


if __name__ == "__main__":
    run(main)
