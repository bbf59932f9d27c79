"""OpenStreetMap, GTFS, SFERA and RailJSON are read by their own rules."""

import contextlib
import json

import numpy as np
import osmium
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rosseck
from rosseck._files.formats.osm import read_extract
from rosseck._files.inputs import Inputs
from support import DATA, edited
from support.journeys import RAILJSON
from support.saving import Reader, zipped

FIELD = DATA / "field"
DEGREES_PER_M = 1 / 111_171
SEEDED = settings(max_examples=40)


def node(number, north_m, east_m=0.0, **tags):
    place = f'lat="{47 + north_m * DEGREES_PER_M:.7f}" lon="{9 + east_m / 76_056:.7f}"'
    return f'<node id="{number}" {place}>{tagged(tags)}</node>'


def way(number, nodes, **tags):
    refs = "".join(f'<nd ref="{ref}"/>' for ref in nodes)
    return f'<way id="{number}">{refs}{tagged({"railway": "rail"} | tags)}</way>'


def tagged(tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())


def osm(*items):
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(items)}</osm>'


EXTRACT = osm(
    way(1, [1, 2], maxspeed="60 mph"),
    way(2, [3, 2], maxspeed__forward="50", maxspeed__backward="70", tunnel="yes"),
    way(3, [3, 4], maxspeed="signals"),
    way(4, [4, 5], maxspeed="100;80"),
    way(5, [6, 7], maxspeed="20", service="siding"),
    way(6, [8, 9], maxspeed="30", railway="tram"),
    *(node(number, at_m) for number, at_m in enumerate([-50, 1000, 2000, 3000, 4700], 1)),
    node(6, 200, 4),
    node(7, 800, 4),
    node(8, 3500, -300),
    node(9, 3500, 300),
    node(10, -30, 40, railway="station", name="Aue"),
    node(11, 4620, railway="signal", name="S 1"),
    node(12, 4560, railway="halt", name="Berg"),
)


@pytest.mark.parametrize("suffix", [".osm", ".osm.pbf"])
def test_survey_takes_limits_tunnels_and_names_from_a_map_and_counts_from_a_post(suffix, tmp_path):
    extract = Reader(tmp_path).write("plain.osm", EXTRACT)
    with osmium.SimpleWriter(tmp_path / f"x{suffix}") as writer:
        for item in osmium.FileProcessor(extract):
            writer.add(item)
    options = {"osm": tmp_path / f"x{suffix}", "start_m": 12_000, "out": tmp_path / "r.csv"}
    result = rosseck.survey(FIELD / "level-ride.gpx", **options)
    route = Inputs().route(tmp_path / "r.csv")
    rows = np.searchsorted(route.position_m, 12_000 + np.array([500, 1500, 2500, 3500])) - 1
    assert route.speed_limit_kmh[rows] == pytest.approx([96.56, 70, np.inf, 80], abs=0.01)
    assert route.speed_limit_reverse_kmh[rows[1]] == 50
    assert [(stop.name, round(stop.position_m, -2)) for stop in route.stops] == [("Aue", 12_000), ("Berg", 16_600)]
    assert result["length_m"] == pytest.approx(4600, abs=10)
    assert result["tunnels"] == [pytest.approx({"from_m": 13_000, "to_m": 14_000}, abs=25)]
    assert result["without_limits"] == [pytest.approx({"from_m": 14_000, "to_m": 15_000}, abs=30)]
    assert "must be checked" in result["warnings"][-2]
    assert "gives no limit from 140" in result["warnings"][-1]


def test_an_extract_of_another_place_is_refused(tmp_path):
    extract = Reader(tmp_path).write("X.OSM", osm(node(1, 0, 900), node(2, 4000, 900), way(1, [1, 2])))
    with pytest.raises(rosseck.RosseckError, match="no track along the surveyed line"):
        rosseck.survey(FIELD / "level-ride.gpx", osm=extract, out=tmp_path / "r.csv")


@SEEDED
@given(st.integers(0, len(EXTRACT)), st.integers(0, 30), st.text(max_size=6))
def test_a_damaged_extract_is_read_or_refused_in_words(tmp_path_factory, at, cut, text):
    path = Reader(tmp_path_factory.mktemp("osm")).write("x.osm", EXTRACT[:at] + text + EXTRACT[at + cut :])
    with contextlib.suppress(rosseck.RosseckError):
        ways, _ = read_extract(path, [])
        assert all(min(way.limits_kmh) >= 1 and len(way.points) > 1 for way in ways)


def feature(kind, coordinates, **tags):
    return {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": coordinates}}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def track(from_m, to_m, **tags):
    return feature("LineString", [[9, 47 + at_m * DEGREES_PER_M] for at_m in (from_m, to_m)], railway="rail", **tags)


@SEEDED
@given(st.permutations(range(5)), st.sets(st.integers(0, 4), max_size=2))
def test_ways_in_any_order_and_drawn_either_way_give_the_same_route(tmp_path_factory, order, turned):
    edges_m, limits = [0, 900, 930, 2000, 2600, 4000], [100, 30, 80, 60, 120]
    ways = [
        track(
            *edges_m[at : at + 2][:: -1 if at in turned else 1], maxspeed=str(limits[at]), tunnel=["no", "yes"][at == 3]
        )
        for at in order
    ]
    others = [feature("Point", [9, 47.01], railway=kind, name="X") for kind in ("level_crossing", "signal")]
    others += [
        feature("Point", [9, 47.02 + at], railway=kind, name="Aue") for kind, at in (("halt", 0), ("stop", 4e-4))
    ]
    others.append(track(900, 1200, service="siding", maxspeed="10"))
    route = Reader(tmp_path_factory.mktemp("map")).route(geojson(*ways, *others), "x.geojson")
    way = -1 if order == [4, 3, 2, 1, 0] else 1  # a list in order says which way the route runs
    rows = np.searchsorted(route.position_m, (way * np.array([400, 915, 1500, 2300, 3000])) % 4000) - 1
    assert route.speed_limit_kmh[rows].tolist() == limits
    assert route.tunnel[rows].tolist() == [False, False, False, True, False]
    assert [stop.name for stop in route.stops] == ["Aue"]


def test_a_track_that_branches_is_refused(tmp_path):
    branch = feature("LineString", [[9, 47 + 1000 * DEGREES_PER_M], [9.01, 47.02]], railway="rail")
    with pytest.raises(rosseck.RosseckError, match="branches|does not join"):
        Reader(tmp_path).route(geojson(track(0, 1000), track(1000, 2000), branch), "x.geojson")


def test_a_line_that_is_cut_at_the_antimeridian_is_one_line(tmp_path):
    cut = feature("MultiLineString", [[[179.99, -17], [180, -17]], [[-180, -17], [-179.99, -17]]])
    assert Reader(tmp_path).route(geojson(cut), "x.geojson").end_m == pytest.approx(2130, abs=2)


def feed(stop_times, **more):
    stops = "stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,Aue,47,9,\na,Gleis 1,47,9,A\nb,Berg,47.0414,9,\n"
    tables = {
        "agency.txt": "agency_name,agency_timezone\nX,Asia/Tokyo\n",
        "trips.txt": "\ufefftrip_id\n7\n8\n",
        "stops.txt": stops + "c,Dorf,48,9,\n",
        "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "\n".join(stop_times),
    }
    return zipped({f"feed/{name}": text for name, text in (tables | more).items()})


@SEEDED
@given(st.integers(0, 30 * 3600), st.permutations(range(4)))
def test_a_trip_at_any_time_with_its_rows_in_any_order(tmp_path_factory, start_s, order):
    def row(trip, after_s, stop, sequence):
        minutes, second = divmod(start_s + after_s, 60)
        time = f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
        return f"{trip},{time},{time},{stop},{sequence}"

    rows = [row(7, 0, "a", 9), row(7, 330, "b", 10), row(7, 900, "c", 100), row(8, 0, "b", 1)]
    path = Reader(tmp_path_factory.mktemp("feed")).write("feed.zip", feed([rows[at] for at in order]))
    inputs = Inputs()
    timetable = inputs.timetable(f"{path}#7", inputs.route(FIELD / "line.csv"))
    expected = [("Aue", start_s % 86_400), ("Berg", (start_s + 330) % 86_400)]
    assert [(call.name, call.arrival_s) for call in timetable.calls] == expected
    assert timetable.utc_offset_s == 9 * 3600
    assert "'Dorf'" in inputs.warnings[0]


def test_a_feeds_stops_are_found_on_a_surveyed_route_by_their_places(tmp_path):
    rosseck.survey(FIELD / "level-ride.gpx", out=tmp_path / "r.csv")
    planned = rosseck.plan(train=FIELD / "train.toml", route=tmp_path / "r.csv", timetable=f"{FIELD / 'feed.zip'}#8")
    assert planned["time_s"] == pytest.approx(420, abs=1)


@pytest.mark.parametrize(
    ("trip", "row", "said"),
    [
        ("", "7,8:05:00,8:05:00,b,2", "has 2 trips. Choose one"),
        ("#77", "7,8:05:00,8:05:00,b,2", "has no trip '77'.*has '7'"),
        ("#7", "7,8:05,8:05,b,2", "'8:05' in stop_times.txt is no time"),
        ("#7", "7,8:05:00,8:05:00,z,2", "'z', which stops.txt does not have"),
        ("#7", "7,8:05:00,8:05:00,b,", "stop_sequence is ''"),
    ],
)
def test_a_bad_feed_is_refused_in_words(trip, row, said, tmp_path):
    path = Reader(tmp_path).write("feed.zip", feed(["7,8:00:00,8:00:00,a,1", row]))
    with pytest.raises(rosseck.RosseckError, match=said):
        Inputs().timetable(f"{path}{trip}")


def sfera(constraint="", minor=0, change="", arrival="TP_latestArrivalTime"):
    def profile(minor, limit):
        points = '<TimingPoint TP_ID="a" location="0"/><TimingPoint TP_ID="b" location="3000"/>'
        speeds = f'<StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="{limit}"/>{change}</StaticSpeedProfile>'
        return (
            f'<SegmentProfile SP_ID="1" SP_VersionMajor="1" SP_VersionMinor="{minor}" SP_Length="3000">'
            f"<SP_Points>{points}</SP_Points><SP_Characteristics>{speeds}</SP_Characteristics></SegmentProfile>"
        )

    calls = "".join(
        f'<TimingPointConstraints TP_StopSkipPass="Stopping_Point" {arrival}="2025-05-04T08:0{minute}:00Z">'
        f'<TimingPointReference><TP_ID_Reference TP_ID="{key}"/></TimingPointReference></TimingPointConstraints>'
        for key, minute in (("a", 0), ("b", 5))
    )
    reference = f'<SegmentProfileReference SP_ID="1" SP_VersionMajor="1" SP_VersionMinor="{minor}">'
    journey = f"<JourneyProfile>{reference}{calls}{constraint}</SegmentProfileReference></JourneyProfile>"
    return f"<Reply>{journey}{profile(0, 100)}{profile(1, 80)}</Reply>"


def test_sfera_tells_minor_versions_apart_and_keeps_a_limit_through_a_row_without_one(tmp_path):
    route = Reader(tmp_path).route(sfera(minor=1, change='<StaticSpeedProfileChange location="1000"/>'), "x.xml")
    assert set(route.speed_limit_kmh) == {80}


@pytest.mark.parametrize(
    ("times", "limit"),
    [
        ('endTime="2025-05-04T07:00:00Z"', 100),
        ('startTime="2025-05-05T00:00:00Z"', 100),
        ('startTime="2025-05-04T08:20:00Z"', 40),
        ('startTime="2025-05-01T00:00:00Z" endTime="2025-05-04T08:02:00Z"', 40),
    ],
)
def test_a_temporary_restriction_counts_only_in_its_time(times, limit, tmp_path):
    constraint = f'<TemporaryConstraints {times}><AdditionalSpeedRestriction ASR_Speed="40"/></TemporaryConstraints>'
    reader = Reader(tmp_path)
    assert reader.route(sfera(constraint), "x.xml").speed_limit_kmh[0] == limit
    assert reader.warned("left out") == (limit == 100)


def test_the_planned_arrival_is_not_for_calculations(tmp_path):
    with pytest.raises(rosseck.RosseckError, match="not for calculations"):
        Reader(tmp_path).timetable(sfera(arrival="TP_PlannedLatestArrivalTime"), "x.xml")


def test_a_gamma_of_type_max_is_a_force(tmp_path):
    stock = RAILJSON | {"gamma": {"type": "MAX", "value": 0.5}}
    path, speeds_ms = Reader(tmp_path).write("x.json", json.dumps(stock)), np.linspace(0, 100 / 3.6, 2001)
    davis, inertia_kg = stock["rolling_resistance"], stock["mass"] * stock["inertia_coefficient"]
    against_n = davis["A"] + davis["B"] * speeds_ms + davis["C"] * speeds_ms**2 - 0.025 * 9.81 * stock["mass"]
    distance_m = np.trapezoid(speeds_ms / (0.5 + against_n / inertia_kg), speeds_ms)
    assert rosseck.brake(train=path, speed=100, gradient=-25)["distance_m"] == pytest.approx(distance_m, rel=0.002)
    rosseck.export(path, out=tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["gamma"] == stock["gamma"]


def test_the_board_stops_a_train_with_a_steady_brake_force_on_a_descent(tmp_path):
    train = edited(FIELD / "train.toml", tmp_path / "t.toml")
    train.write_text(train.read_text().replace("block_force_ratio = 0.6", "force_n_per_kn = 60"))
    route = Reader(tmp_path).write("r.csv", "position_m,gradient_permille,speed_limit_kmh\n0,-15,70\n2500,-15,70\n")
    driven = rosseck.bench(train=train, route=route, gnss=True, out=tmp_path / "x.run")
    assert -12 < driven["stop_errors_m"][0] <= 0.5
    assert not driven["wrong_green_s"]
