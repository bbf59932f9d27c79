"""The options that several commands share. An option left out is not passed, so the function's default holds."""

import argparse
import re
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(**settings, allow_abbrev=False, argument_default=argparse.SUPPRESS)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")

    def flag(self, name: str, help: str) -> None:
        self.add_argument(name, action="store_true", help=help)

    def number(self, name: str, metavar: str, help: str, required: bool = False) -> None:
        self.add_argument(name, type=float, metavar=metavar, help=help, required=required)

    def file(self, name: str, metavar: str, help: str, required: bool = False) -> None:
        self.add_argument(name, metavar=metavar, help=help, required=required)

    def train(self) -> None:
        self.file("--train", "FILE", "the train file", required=True)

    def route(self, required: bool = True, help: str = "") -> None:
        usual = "the route" + ("" if required else " (default: level and straight)")
        self.file("--route", "FILE", help or usual, required)
        self.columns()

    def columns(self) -> None:
        help = "read NAME, such as speed_kmh or speed_mph, from the column with this header; may be repeated"
        self.add_argument("--column", dest="columns", action=_Headers, metavar="NAME=HEADER", help=help)

    def wagons(self) -> None:
        self.add_argument("--wagons", type=int, metavar="N", help="use this number of wagons, and not the file's")

    def rail(self, help: str = "the state of the rail (default: wet)") -> None:
        self.add_argument("--rail", choices=("wet", "dry", "poor"), help=help)

    def reverse(self) -> None:
        self.flag("--reverse", "run the route from its end to its start")

    def time(self) -> None:
        self.number("--time", "SECONDS", "coast so that the run takes this long, without dwell")

    def timetable(self, help: str) -> None:
        self.file("--timetable", "FILE", f"{help}: a table of stops and times, SFERA, or GTFS as FEED.zip#TRIP_ID")

    def day_sheet(self, help: str = "the day's consist, rail, restrictions and stops to pass") -> None:
        self.file("--day-sheet", "FILE", help)

    def programme(self) -> None:
        self.file("--programme", "F.csv", "lead the driver through this test programme")

    def plot(self) -> None:
        self.file("--plot", "FILE", "draw the result, as .png, .svg or .pdf")

    def placing_several(self) -> None:
        start = "the position at which the runs began; give it once, or once for each run"
        self.add_argument("--start-m", type=float, action="append", metavar="M", help=start)
        direction = self.add_mutually_exclusive_group()
        direction.add_argument("--reverse", action="store_true", help="all runs go towards falling position")
        one = "this run goes towards falling position; may be repeated"
        direction.add_argument("--reverse-run", dest="reverse", action="append", metavar="RUN", help=one)

    def placing(self) -> None:
        self.number("--start-m", "M", "where the run began (default: as logged, or the route's start)")
        self.flag("--reverse", "the run goes towards falling position")

    def recording(self) -> None:
        self.file("--out", "X.run", "the new recording", required=True)

    def serve(self, simulated: bool = False) -> None:
        self.flag("--serve", "serve the cab display" + ", and run in real time" * simulated)
        self.file("--listen", "HOST:PORT", "the cab display's address (default: 127.0.0.1:8915)")
        if simulated:
            self.number("--speed-up", "N", "run this many times faster than real time")

    def mqtt(self) -> None:
        self.file(
            "--mqtt", "URL", "publish to mqtt://[USER@]HOST[:PORT] or mqtts://; password in ROSSECK_MQTT_PASSWORD"
        )
        self.file("--unit", "NAME", "the locomotive's name in the topics (default: this computer's)")
        self.mqtt_ca()

    def mqtt_ca(self) -> None:
        self.file("--mqtt-ca", "FILE", "trust this certificate authority (default: the system's)")

    def port(self) -> None:
        self.add_argument("port", nargs="?", metavar="PORT", help="the board's serial port (default: find the Pico)")


class _Once(argparse.Action):
    """An option that takes one value."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        if option and getattr(namespace, self.dest, value) != value:
            _note_repeat(namespace, option, value)
        setattr(namespace, self.dest, value)


def _note_repeat(namespace: argparse.Namespace, option: str, value: object) -> None:
    used = "" if option == "--mqtt" else f", {value},"  # a URL may hold a password
    said = f"{option} is given more than once, and only the last{used} is used."
    namespace.repeats = [*getattr(namespace, "repeats", []), said]


class Pairs(argparse.Action):
    """Gathers NAME=VALUE into a dictionary."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, text: Any, option: str | None = None) -> None:
        name, _, value = text.partition("=")
        try:
            if not name or not value:
                raise ValueError
            parsed = (self.const or str)(value)
        except ValueError:
            parser.error(f"{option} takes {self.metavar}, not {text!r}")
        name, pairs = name.strip(), getattr(namespace, self.dest, {})
        if pairs.get(name, parsed) != parsed:
            parsed = self._repeated(namespace, f"{option} {name}", pairs[name], parsed)
        setattr(namespace, self.dest, pairs | {name: parsed})

    def _repeated(self, namespace: argparse.Namespace, option: str, earlier: Any, value: Any) -> Any:
        _note_repeat(namespace, option, value)
        return value


class _Headers(Pairs):
    """Files from different loggers may each have their own header for one column."""

    def _repeated(self, namespace: argparse.Namespace, option: str, earlier: Any, value: Any) -> Any:
        return [*earlier, value] if isinstance(earlier, list) else [earlier, value]


def stretch(text: str) -> tuple[float, float]:
    ends = re.fullmatch(r"(-?[\d.]+?)(?::|-|,|\.\.)(-?[\d.]+)", text)
    if not ends:
        raise argparse.ArgumentTypeError(f"give FROM:TO in metres, not {text!r}")
    return float(ends[1]), float(ends[2])
