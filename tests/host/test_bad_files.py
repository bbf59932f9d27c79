"""Small files that are wrong: each gets a result or one short message."""

import gzip
import io
import json
import zipfile
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rosseck
from rosseck import RosseckError
from rosseck._files.inputs import Inputs
from support import DATA
from support.journeys import RAILJSON, SFERA
from support.saving import SAVED, Reader, ods_content, with_sheet_changed, xls, xlsx, zipped

HEAD = "position_m,gradient_permille\n"
ROWS = [["position_m", "gradient_permille"], [0, 6], [900, 2]]
BOOK, TOML = xlsx(ROWS), (SAVED / "train.toml").read_text()
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
ENGINE = "- {id: engine, vehicle_type: traction unit, length: 15, mass: 80, tractive_effort: [[0, 1e5], [80, 4e4]]}\n"
STOCK = f"schema_version: '2022.05'\nvehicles:\n{ENGINE}"
PATH = "schema_version: 2022.05\npaths: [{id: p, characteristic_sections: [[0, 80, 2], [900, 60, -3]]}]\n"
TRACK = {
    "stops": {"unit": "m", "values": [0, 900]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80]]},
}
POINTS = [(51.7 + 0.0002 * second, 11.5, 100 + second / 10) for second in range(6)]
GEOJSON = json.dumps({"type": "LineString", "coordinates": [[lon, lat, up] for lat, lon, up in POINTS]})
GPX = '<gpx version="1.1"><trk><trkseg>{}</trkseg></trk></gpx>'.format(
    "".join(
        f'<trkpt lat="{lat:.4f}" lon="{lon}"><ele>{up}</ele><time>2026-05-04T10:00:0{second}Z</time></trkpt>'
        for second, (lat, lon, up) in enumerate(POINTS)
    )
)
SENTENCES = [f"GPGGA,10000{second}.00,5142.0{second}0,N,01130.000,E,1,08,1.0,100.0,M,,M,," for second in range(6)]
NMEA = "".join(f"${body}*{reduce(int.__xor__, body.encode()):02X}\n" for body in SENTENCES)


def book_with(old, new):
    return with_sheet_changed(BOOK, lambda xml: xml.replace(old, new))


BAD = {
    "aliases": ("train", "x.yaml", ALIASES + STOCK, "aliases multiply"),
    "aliases in a message": ("train", "x.yaml", ALIASES + "schema_version: *a12", "aliases multiply"),
    "aliases as a key": ("route", "x.yaml", ALIASES + "? *a12\n: 1", "aliases multiply"),
    "an alias of itself": ("route", "x.yaml", "paths: &a [*a]", "nested too deeply"),
    "row number": ("route", "x.xlsx", book_with(b'<row r="3"', b'<row r="4000000000"'), "4,000,000,000"),
    "broken XML": ("route", "x.xlsx", book_with(b"</sheetData>", b"<"), "damaged"),
    "broken number": ("route", "x.xlsx", book_with(b"<v>900", b"<v>9x0"), "damaged"),
    "broken string": ("route", "x.xlsx", book_with(b't="n"><v>900', b't="s"><v>900'), "damaged"),
    "digits in xlsx": ("route", "x.xlsx", book_with(b"<v>900", b"<v>" + b"9" * 5000), "digits"),
    "swollen xlsx": ("route", "x.xlsx", book_with(b"<sheetData>", b"<sheetData>" + b" " * 6_000_000), "unpacks"),
    "swollen gzip": ("run", "x.csv.gz", gzip.compress(b"0,0\n" * 1_500_000), "unpacks to over 5 MB"),
    "two in a zip": ("run", "x.zip", zipped({"a.csv": "1", "b.csv": "2"}), "'a.csv', 'b.csv'"),
    "repeats in ods": (
        "route",
        "x.ods",
        zipped({"content.xml": ods_content(ROWS).replace("row>", 'row table:number-rows-repeated="999999999">', 1)}),
        "repeated",
    ),
    "90,000 km": ("route", "x.csv", HEAD + "0,0\n90000000,0\n", "90,000 km long"),
    "90,000 km in YAML": ("route", "x.yaml", PATH.replace("900", "9e7"), "90,000 km long"),
    "1 mm": ("route", "x.csv", HEAD + "0,0\n0.001,0\n", "0.001 m long"),
    "stops 1 mm apart": ("route", "x.csv", HEAD[:-1] + ",stop\n0,0,\n0.001,0,A\n900,0,\n", "two stops"),
    "digits in CSV": ("route", "x.csv", HEAD + f"0,0\n{'9' * 5000},0\n", "line 3"),
    "digits in JSON": ("route", "x.json", json.dumps(TRACK).replace("900", "9" * 5000), "5,000 digits"),
    "digits in YAML": ("train", "x.yaml", STOCK.replace("80,", "9" * 5000 + ",", 1), "mass is"),
    "digits in TOML": ("train", "x.toml", TOML.replace("400", "9" * 5000, 1), "line 2.*5,000 digits"),
    "hex in TOML": ("train", "x.toml", TOML.replace("400", "0x" + "f" * 5000, 1), "mass_t.*digits"),
    "dotted key": ("train", "x.toml", "a." * 40_000 + "a = 1", "line 1.*dotted"),
    "dotted table": ("train", "x.toml", "[" + '"a" . ' * 40_000 + "a]", "line 1.*dotted"),
    "long key": ("train", "x.toml", "a" * 40_000 + " = 1", "unknown key"),
}


@pytest.mark.parametrize(("kind", "name", "content", "cause"), BAD.values(), ids=BAD)
def test_one_short_message(kind, name, content, cause, tmp_path):
    with pytest.raises(RosseckError, match=f"{name}.*{cause}") as error:
        getattr(Reader(tmp_path), kind)(content, name)
    assert len(str(error.value).replace(str(tmp_path), "")) < 250


def test_a_mass_far_too_small_for_its_effort(tmp_path):
    train = Reader(tmp_path).write("x.toml", TOML.replace("mass_t = 400", "mass_t = 0.42"))
    with pytest.raises(RosseckError, match="mass_t = 0.42.*in tonnes"):
        rosseck.plan(train=train, route=SAVED / "line.csv")


@pytest.mark.parametrize(
    "text",
    [
        f"```toml\n{TOML}```\n",
        TOML.replace(" = ", "\xa0=\xa0"),
        TOML.replace("= 400", '= "400"').replace("= 4\n", '= "4"\n'),
    ],
    ids=["fence", "no-break spaces", "numbers as text"],
)
def test_a_train_file_that_was_pasted(text, tmp_path):
    assert Reader(tmp_path).train(text).model_dump() == Reader(tmp_path).train(TOML).model_dump()


def test_a_vehicle_is_a_train_of_one_and_several_are_asked_about(tmp_path):
    assert Reader(tmp_path).train(STOCK, "x.yaml").mass_t == 80
    with pytest.raises(RosseckError, match="Which is meant: engine, heavy") as error:
        Reader(tmp_path).train(STOCK + ENGINE.replace("engine", "heavy").replace("mass: 80", "mass: 90"), "x.yaml")
    remedy = str(error.value).split("'")[-2]
    assert [Inputs().train(source).mass_t for source in (remedy, remedy.replace("#engine", "#heavy"))] == [80, 90]


def as_it_is(data):
    return data


LONG = "time,signal,value\n" + "".join(f"10:00:0{n},speed_kmh,3{n}\n10:00:0{n}.1,notch,{n // 2}\n" for n in range(6))
SECTIONS = "from,to,height_m,height_to_m,limit_kmh,stop\n0+000,0+900,5,6,80,A\n0+900=1+000,2+100,6,9,60,\n"
SHEET = zipfile.ZipFile(io.BytesIO(BOOK)).read("xl/worksheets/sheet1.xml")
READERS = {
    "run": ("run", "x.csv", "time_s,speed_kmh,current_a,brake\n0,36,5,0\n1,37,,\n1.1,,6,1\n2,38,7,0\n", as_it_is),
    "long run": ("run", "x.csv", LONG, as_it_is),
    "sections": ("route", "x.csv", SECTIONS, as_it_is),
    "gzip": ("route", "x.csv.gz", gzip.compress(SECTIONS.encode(), mtime=0), as_it_is),
    "zip": ("route", "x.zip", zipped({"x.csv": SECTIONS}), as_it_is),
    "xlsx": ("route", "x.xlsx", SHEET, lambda xml: with_sheet_changed(BOOK, lambda _: xml)),
    "xls": ("route", "x.xls", xls(ROWS), as_it_is),
    "ods": ("route", "x.ods", ods_content(ROWS), lambda xml: zipped({"content.xml": xml})),
    "toml": ("train", "x.toml", TOML, as_it_is),
    "rolling stock": ("train", "x.yaml", STOCK, as_it_is),
    "running path": ("route", "x.yaml", PATH, as_it_is),
    "ttobench": ("route", "x.json", json.dumps(TRACK), as_it_is),
    "geojson": ("route", "x.geojson", GEOJSON, as_it_is),
    "gpx route": ("route", "x.gpx", GPX, as_it_is),
    "gpx run": ("run", "x.gpx", GPX, as_it_is),
    "nmea": ("run", "x.nmea", NMEA, as_it_is),
    "railjson": ("train", "x.json", json.dumps(RAILJSON), as_it_is),
    "sfera route": ("route", "x.xml", SFERA, as_it_is),
    "sfera timetable": ("timetable", "x.xml", SFERA, as_it_is),
    "timetable": ("timetable", "x.csv", "stop,arrival,departure\nA,,8:00\nB,8:05,8:05:30\nC,8:12,\n", as_it_is),
    "recording": ("run", "x.run", (DATA / "format-1.run").read_bytes()[:6000], as_it_is),
}
WORDS = [b"", b"-", b"0", b"nan", b"inf", b"1e999", b"9" * 30, b"\n", b",", b'"', b"[]", b"null", b"=", b":", b"#REF!"]
DAMAGE = st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(WORDS) | st.binary(max_size=4))


@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=40)
@given(damages=st.lists(DAMAGE, max_size=2))
def test_damage_gives_a_sound_result_or_a_message(reader, damages, tmp_path_factory):
    kind, name, content, pack = READERS[reader]
    data = content if isinstance(content, bytes) else content.encode()
    for share, lost, junk in damages:
        at = share * len(data) // 1000
        data = data[:at] + junk + data[at + lost :]
    try:
        result = getattr(Reader(tmp_path_factory.getbasetemp()), kind)(pack(data), name)
    except RosseckError as error:
        assert damages
        assert name in str(error)
        assert len(str(error)) < 700
        return
    if kind == "train":
        assert 0 < result.mass_t < np.inf
    elif kind == "timetable":
        assert all(0 <= time_s < 2 * 86_400 for call in result.calls for time_s in call[2:4] if time_s is not None)
    else:
        rising, finite = (
            (result.time_s, result.speed_ms) if kind == "run" else (result.position_m, result.gradient_permille)
        )
        assert (np.diff(rising) > 0).all()
        assert np.isfinite([rising, finite]).all()
