"""Routes as railways write them, in tables and workbooks."""

import re
import struct

import pytest

import rosseck
from _rosseck_fw.protocol import LIMIT_LAYOUT
from _rosseck_hil.track import Track
from rosseck import RosseckError
from rosseck._compile.line import compile_limits
from rosseck._compile.setup import pack_setup, unpack_setup
from rosseck._files.inputs import Inputs
from rosseck._model.day import Given, work_out
from rosseck._model.route import Line
from support.saving import SAVED, TRAIN, Reader, ods_content, with_sheet_changed, xls, xlsx, zipped

HEAD = "position_m,gradient_permille"
BOTH_WAYS = f"{HEAD},speed_limit_kmh,speed_limit_reverse_kmh\n0,0,100,40\n900,0,60,120\n2100,0,60,120\n"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def assert_the_line(route):
    assert route.position_m == pytest.approx([0, 900, 2100])
    assert route.gradient_permille[:2] == pytest.approx([6, -4.5])


@pytest.mark.parametrize(
    "text",
    [
        "from_m,to_m,gradient_permille\n0,900,6\n900,2100,-4.5\n",
        "km from;km to;gradient ‰\n0;0,9;6\n0,9;2,1;-4,5\n",
        "Start chainage (km),End chainage,grade_%\n0,0.9,0.6\n0.9,2.1,-0.45\n",
        "Chainage (m),,gradient_permille\nfrom,to,\n0,900,6\n900,2100,-4.5\n",
        "position_m,Schluss,gradient_permille\n0,900,6\n900,2100,-4.5\n",
        "position_m,length_m,gradient_permille\n0,900,6\n900,1200,-4.5\n",
        "length_m,gradient_permille\n900,6\n1200,-4.5\n",
        "from_m,to_m,gradient_permille\n0,900,6\n900,2100,-4.5\n2100,,\n",
        "position_m,to,length,gradient_permille\n0,Berg,7,6\n900,Aue,7,-4.5\n2100,,,0\n",
        "km,m,gradient_permille\n0,0,6\n0,900,-4.5\n2,100,0\n",
        "Chainage (km+m);gradient_permille\n0,0+00;6\n0,8 + 100;-4,5\n2,1+00;0\n",
        *(f"Chainage,gradient_permille\n0{s}000,6\n0{s}900,-4.5\nkm 2{s}100,0\n" for s in ("+", "/", "-", " km ", ":")),
        "position_m,Elevation (m)\n0,100\n900,105.4\n2100,100\n",
        "from_m,to_m,start height,end height\n0,900,100,105.4\n900,2100,105.4,100\n",
        f"{HEAD}\n0,6\n900,(4.5)\n2100,0\n",
        f"```csv\n{HEAD}\n0,6\n900,4.5-\n2100,0\n```\n",
        f"{HEAD}\n0,6\n900=1250,-4.5\n2450,0\n",
        f"{HEAD},remark\n0,6,\n900,6,chainage break\n1250,-4.5,chainage break\n2450,0,\n",
        f"{HEAD},remark\n0,6,\n900,6,\n700,-4.5,Kilometersprung\n1900,0,\n",
        "from_m,to_m,gradient_permille,note\n0,900,6,\n1000,2200,-4.5,break\n",
        f"{HEAD},height_m\n5000,-6,100\n4100,4.5,105.4\n2900,0,100\n",
        "position_m,height_m\n5000,100\n4100,105.4\n2900,100\n",
    ],
)
def test_ways_to_write_one_line(text, read):
    assert_the_line(read.route(text))


def test_miles_and_chains_and_stations(read):
    assert read.route("Mileage,grade_%\n0m 40ch,0\n1m 440yd,0\n").position_m == pytest.approx([804.672, 2011.68])
    with pytest.raises(RosseckError, match="line 2.*'10\\+00'.*position_km or position_ft"):
        read.route("chainage,grade_%\n10+00,0\n20+50,0\n")
    assert read.route("position_ft,grade_%\n10+00,0\n20+50,0\n").position_m == pytest.approx([304.8, 624.84])


@pytest.mark.parametrize("begin", [700, 1250])
def test_sections_that_do_not_meet_and_the_remedy(begin, read):
    text = "from_m,to_m,gradient_permille\n0,900,6\n{},{},-4.5\n"
    with pytest.raises(RosseckError, match=f"line 3.*begins at {begin} m") as error:
        read.route(text.format(begin, begin + 1200))
    assert_the_line(read.route(text.format(re.search(r"\S+=[\d+]+", str(error.value))[0], begin + 1200)))
    assert read.warned("chainage breaks")


@pytest.mark.parametrize(("remedy", "sign"), [(0, 1), (1, -1)])
def test_falling_chainage_and_both_remedies(remedy, sign, read):
    text = f"from_km,to_km,grade_%\n5,4.1,{0.6 * sign}\n4.1,2.9,{-0.45 * sign}\n"
    with pytest.raises(RosseckError, match="line 2.*sign") as error:
        read.route(text)
    assert_the_line(read.route(text, **dict([re.findall(r"--column '(.*?)=(.*?)'", str(error.value))[remedy]])))


@pytest.mark.parametrize("word", ["0", "FALSE", "NA", "NaN", "NULL", "-", "—", "#N/A", "#VALUE!", "#DIV/0!", "\\N"])
def test_markers_for_no_and_for_nothing(word, read):
    route = read.route(f"{HEAD},radius,tunnel,stop\n0,6,400,yes,Aue\n900,-4.5,{word},{word},{word}\n2100,0,,,F\n")
    assert route.stops == ((0, "Aue"), (2100, "F"))
    assert route.tunnel[:2].tolist() == [True, False]
    assert route.curve_radius_m[:2].tolist() == [400, float("inf")]


def test_a_name_loses_its_colours_and_padding(read):
    assert read.route(f"{HEAD},stop\n0,0,\x1b[31mAue\x1b[0m\0\0\n900,0,\0\0\n1000,0,\n").stops == ((0, "Aue"),)


def test_limits_by_direction_reach_plan_board_and_bench(read):
    route, files = read.route(BOTH_WAYS), {"train": SAVED / "train.toml", "reverse": True}
    plain = read.write("back.csv", f"{HEAD},speed_limit_kmh\n0,0,40\n900,0,120\n2100,0,120\n")
    assert rosseck.plan(route=read.folder / "x.csv", **files)["time_s"] == rosseck.plan(route=plain, **files)["time_s"]
    carried = unpack_setup(pack_setup(work_out(Given(TRAIN, route), [])))[1]
    for heading, tenths in ((1, [1000, 600]), (-1, [1200, 400])):
        table, _ = compile_limits(Line(carried, 0, heading), 200)
        assert [limit for _, limit in struct.iter_unpack(LIMIT_LAYOUT, table)] == tenths
    assert [3.6 * Track(route, 0, way).limit_ms(way * 500) for way in (1, -1)] == pytest.approx([100, 40])


def test_up_and_down_are_asked_about(read):
    text = BOTH_WAYS.replace("limit_kmh", "limit_up_kmh").replace("reverse", "down")
    with pytest.raises(RosseckError, match="direction") as error:
        read.route(text)
    route = read.route(text, **dict(re.findall(r"--column '(.*?)=(.*?)'", str(error.value))))
    assert (route.limits_kmh(1)[0], route.limits_kmh(-1)[0]) == (100, 40)


def test_a_route_table_is_exported_as_one(read):
    rosseck.export(read.write("in.csv", BOTH_WAYS.replace("0,60,", "0,inf,")), out=read.folder / "out.csv")
    route = Inputs().route(read.folder / "out.csv")
    assert route.limits_kmh(-1)[:2].tolist() == [40, 120]
    assert route.limits_kmh(1)[:2].tolist() == [100, float("inf")]


@pytest.mark.parametrize(
    ("header", "values", "formats"),
    [
        (["position_m", "gradient"], (0.006, -0.0045), {"B": "0.00%"}),
        (["position_m", "gradient_%"], (0.6, -0.45), {"B": '0.00"%"'}),
        (["position_m", "gradient"], (6, -4.5), {"B": '0.0" ‰"'}),
        (["position_m", "gradient_permille"], (6, -4.5), {"B": "0.0_%"}),
        (["km", "gradient_permille"], (6, -4.5), {"A": "0\\+000"}),
        (["km", "gradient_permille"], (6, -4.5), {"A": "0.000,"}),
    ],
)
def test_number_formats_are_read_as_shown(header, values, formats, read):
    rows = [header, [0, values[0]], [900, values[1]], [2100, 0]]
    assert_the_line(read.route(xlsx(rows, formats=formats), "x.xlsx"))
    assert_the_line(read.route(xls(rows, {"AB".index(key): code for key, code in formats.items()}), "x.xls"))


def test_merged_cells_in_every_kind_of_workbook(read):
    rows = [[*HEAD.split(","), "radius", "stop"], [0, 6, 400, "Aue"], [900, -4.5], [2100, 0]]
    spanned = '<table:table-cell office:value-type="float" office:value="400" table:number-rows-spanned="2"/>'
    percent = '<table:table-cell office:value-type="percentage" office:value="0.006"/>'
    books = {
        "x.xlsx": xlsx(rows, merged=["C2:C3", "D2:D3"]),
        "x.xls": xls(rows, merged=[(1, 2, 2, 2), (1, 2, 3, 3)]),
        "x.ods": zipped({"content.xml": ods_content([rows[0], [0, percent, spanned, "Aue"], *rows[2:]])}),
    }
    for name, book in books.items():
        assert_the_line(route := read.route(book, name))
        assert route.curve_radius_m[:2].tolist() == [400, 400]
        assert route.stops == ((0, "Aue"),)


def test_a_formula_counts_once_it_is_calculated(read):
    book = xlsx([HEAD.split(","), [0, "=12/2"], [900, -4.5], [2100, 0]])

    def valued(value):
        return with_sheet_changed(book, lambda xml: re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>%d</v>" % value, xml))

    for unfinished in (book, valued(0)):
        with pytest.raises(RosseckError, match="line 2.*never calculated"):
            read.route(unfinished, "x.xlsx")
    assert_the_line(read.route(valued(6), "x.xlsx"))


def test_sheets_are_joined_by_position(read):
    sheets = [
        [["Survey of May"]],
        [["position_m", "stop"], [500, "Mitte"]],
        [HEAD.split(","), [0, 6], [900, -4.5], [2100, 0]],
        [["from_m", "to_m", "speed_limit_kmh"], [0, 1000, 80], [1000, 2100, 60]],
        [["from_m", "to_m", "radius"], [100, 300, 400], [1000, 2100, 700]],
    ]
    route, straight = read.route(xlsx(*sheets), "x.xlsx"), float("inf")
    assert route.position_m.tolist() == [0, 100, 300, 500, 900, 1000, 2100]
    assert route.stops == ((500, "Mitte"),)
    assert route.gradient_permille[:-1].tolist() == [6] * 4 + [-4.5] * 2
    assert route.speed_limit_kmh[:-1].tolist() == [80] * 5 + [60]
    assert route.curve_radius_m[:-1].tolist() == [straight, 400, straight, straight, straight, 700]
