"""The firmware as `deploy` rewrites it must do what its source does."""

import ast
import builtins
import symtable
from textwrap import dedent

import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.receiver import with_a_course
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._link.rewrite import SOURCE, sources_for
from rosseck._link.rewrite.bundle import bundle
from rosseck._link.rewrite.calls import write_in_calls
from rosseck._link.rewrite.names import shorten_arguments, shorten_attributes
from rosseck._link.rewrite.start import move_out_start
from rosseck._link.rewrite.symbols import borrow_builtins, shorten_globals, shorten_methods
from rosseck._link.rewrite.trees import walk
from rosseck._link.rewrite.tuples import text_without_tuples
from rosseck._model.timetable import lay_on
from stand_in import StandIn
from support import EXAMPLES, edited, route_of, write_route
from timetabled import write_timetable

COUNTER = """
    class Tally:
        def __init__(self, start):
            self.total, self._seen = start, []

        def _note(self, value, times=2):
            if value < 0:
                return "below"
            for _ in range(times):
                self._seen.append(value)
            value += self.total
            if value > 10:
                return value

        def _is_full(self):
            return len(self._seen) > 3

        def _first(self, values):
            for value in values:
                if value:
                    return value

        def work(self, value):
            said = self._note(value)
            if self._is_full():
                self.total += 5
            first = self._first([0, value])
            return said, value, first, self.total

    class Owner:
        def __init__(self):
            self.tally = Tally(7)

    def main():
        owner = Owner()
        return [owner.tally.work(value) for value in (-1, 1, 9, 2)]
"""


def result_of(tree):
    exec(ast.unparse(tree), names := {})
    return names["main"]()


def test_calls_that_are_written_in_keep_their_returns_defaults_and_arguments():
    tree = ast.parse(dedent(COUNTER))
    before = result_of(tree)
    shorten_attributes({"tally.py": tree})
    write_in_calls(tree, [])
    text = ast.unparse(tree)
    assert result_of(tree) == before == [("below", -1, -1, 7), (None, 1, 1, 7), (16, 9, 9, 12), (14, 2, 2, 17)]
    assert not any(gone in text for gone in ("_note", "_is_full", "Tally(7)", ".total", "._seen"))
    assert "._first(" in text  # its return lies within a loop


def test_methods_and_globals_get_short_names_but_for_those_that_others_have_or_need():
    source = """
        import os
        from math import sqrt
        def halved(value):
            return value / 2
        def doubled(value):
            return 2 * value
        class Shelf:
            def getcwd(self):
                return os.getcwd() != ""
            def append(self, values):
                values.append(1)
                return values
            def measure(self, area, *, by=halved):
                return by(sqrt(area))
        def main():
            shelf, sqrt_of = Shelf(), sqrt
            return shelf.getcwd(), shelf.append([]), shelf.measure(16), shelf.measure(9, by=doubled), abs(sqrt_of(4))
    """
    before = result_of(tree := ast.parse(dedent(source)))
    shorten_arguments([tree])
    borrow_builtins(tree)
    shorten_methods(tree, start := ast.parse(""), 1, [])
    shorten_globals(tree, start, ["main"])
    text = ast.unparse(tree)
    assert result_of(tree) == before == (True, [1], 2, 6, 2)
    assert not any(gone in text for gone in ("Shelf", "measure", "doubled", "sqrt(", "abs("))


def test_a_method_that_only_the_start_calls_moves_out_with_it():
    source = """
        def doubled(value):
            return 2 * value
        class Book:
            def last(self, more):
                return doubled(self.first()) + more
            def first(self):
                return 3
            def named(self):
                return 1
        class Station:
            def __init__(self):
                book, named = Book(), Book().named
                self.total = book.last(10) + named()
            def work(self):
                return Book().first()
    """
    start = move_out_start(tree := ast.parse(dedent(source)), "loop", ["Station"])
    lasting = ast.unparse(tree)
    exec(lasting + "\n" + ast.unparse(ast.Module(start.body[1:], [])), names := {})
    names["_start_Station"](station := object.__new__(names["Station"]))
    assert (station.total, station.work()) == (17, 3)
    assert "last" not in lasting and "doubled" not in lasting


def test_assignments_of_several_values_keep_their_meaning_without_tuples():
    source = """
        def main():
            a, b, c, d = 1, 2, 3, 4
            a, b = b, a + 10
            row = [0, 1]
            row[0], row[1], c = row[1], row[0], (c, d)
            a, b, c, d = b, c, d, a
            return a, b, c, d, row
    """
    before = result_of(tree := ast.parse(dedent(source)))
    text = text_without_tuples(tree)
    assert result_of(ast.parse(text)) == before == (11, (3, 4), 4, 2, [1, 0])
    assert "d = 4\n" in text and "a, b = b, a + 10\n" in text and text.count("= (") == 1


def test_an_attribute_of_a_foreign_module_keeps_its_name():
    tree = ast.parse("import sys\nclass Log:\n def open(self):\n  self.path = sys.path")
    shorten_attributes({"log.py": tree})
    assert "sys.path" in ast.unparse(tree) and "self.path" not in ast.unparse(tree)


def test_a_call_stays_where_the_caller_hides_one_of_its_globals():
    source = """
        step = 1
        def _next(value):
            return value + step
        def main():
            step = 100
            found = _next(step)
            return found
    """
    write_in_calls(tree := ast.parse(dedent(source)), [])
    assert result_of(tree) == 101


def test_names_that_could_be_taken_for_each_other_are_refused():
    with pytest.raises(ValueError, match="Exactly one function must be called .go"):
        write_in_calls(ast.parse("class A:\n def go(self): pass\nclass B:\n def go(self): pass"), [".go"])
    modules = {"a.py": "from .b import x\ndef f(): return 1", "b.py": "x = [1]\ndef f(): return 2"}
    with pytest.raises(ValueError, match="f means something else"):
        bundle({name: ast.parse(text) for name, text in modules.items()}, "a.py", [], [])
    modules = {"a.py": "from . import b\ndef g(f): return b.f(f)", "b.py": "def f(x): return x"}
    with pytest.raises(ValueError, match=r"a local would hide b\.f"):
        bundle({name: ast.parse(text) for name, text in modules.items()}, "a.py", [], [])


@pytest.mark.parametrize(("config", "left_out"), [(b"[0]", set()), (b"null", {"Navigator", "Pacer"})])
def test_every_global_is_there_but_for_the_parts_that_the_route_does_not_need(config, left_out):
    sources = sources_for({"config.json": b'{"course": %s, "pacing": %s}' % (config, config)})
    assert not undefined_in(sources["pico/loop.py"]) and undefined_in(sources["pico/start.py"]) == left_out


def undefined_in(source):
    module = symtable.symtable(source, "module.py", "exec")
    defined = {symbol.get_name() for symbol in module.get_symbols() if symbol.is_assigned() or symbol.is_imported()}
    scopes, used = module.get_children(), set()
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        used |= {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
    return used - defined - set(dir(builtins)) - {"ptr8", "ptr16", "ptr32"}


def test_a_builtin_of_an_interactive_python_is_not_asked_of_the_board(monkeypatch):
    monkeypatch.setattr(builtins, "_", 1, raising=False)
    tree = ast.parse("def main(pair):\n _, second = pair\n return abs(second)")
    borrow_builtins(tree)
    assert ast.unparse(tree).startswith("from builtins import abs\n")


def test_both_forms_send_the_same_samples_from_the_pins(example, tmp_path):
    samples = []
    for rewritten in (False, True):
        (folder := tmp_path / str(rewritten)).mkdir()
        samples.append(StandIn(folder, example, rewritten=rewritten).run(6, pulses_per_s=500).streams[0].samples)
        samples[-1]["stream"] = 0
    assert len(samples[0]) > 100 and samples[0]["speed_kmh"].any() and samples[0].tobytes() == samples[1].tobytes()


def test_both_forms_drive_alike_by_receiver_and_timetable_with_a_train_that_differs(tmp_path):
    stated = edited(EXAMPLES / "locomotive.toml", tmp_path / "stated.toml", sensors={"brake_pressure": True})
    truth = edited(stated, tmp_path / "true.toml", mass_t=450, sensors={"wheel_diameter_m": 1.24})
    line = with_a_course(route_of((0, 2, 60), (500, -4, 40), (900, 0, 40), stops=[0, 900]))
    route = write_route(tmp_path / "route.csv", line)
    times = write_timetable(tmp_path / "times.csv", [stop.name for stop in line.stops], [125])
    options = {"train": stated, "truth": truth, "route": route, "timetable": times, "gnss": True}
    options["fault"] = ["gnss-jump@30+3", "open-pressure@50+2"]
    schedule = lay_on(Inputs().timetable(times), Inputs().route(route), False, [])
    for rewritten in (False, True):
        (folder := tmp_path / str(rewritten)).mkdir()
        with StandIn(folder, Inputs().train(stated), schedule.route, schedule, rewritten).plugged_in() as port:
            rosseck.bench(**options, out=folder / "x.run", port=port)
    source, board = (read_recording(tmp_path / name / "x.run").streams[0].samples for name in ("False", "True"))
    source["stream"] = board["stream"] = 0
    assert {p.RUN, p.COAST, p.PREPARE, p.BRAKE} <= set(source["advice"]) and source.tobytes() == board.tobytes()


def test_the_quicker_walk_finds_what_pythons_own_does():
    tree = ast.parse((SOURCE / "instrument.py").read_bytes())
    leaves = ast.expr_context, ast.operator, ast.unaryop, ast.boolop, ast.cmpop
    assert walk(tree) == [node for node in ast.walk(tree) if not isinstance(node, leaves)]
