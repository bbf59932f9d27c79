"""The commands and their options."""

from typing import Any

from rosseck import __version__

from .options import Pairs, Parser, add_command, stretch
from .study_parser import add_studies


def build_parser() -> Parser:
    parser = Parser(prog="rosseck", description="Measures a train's running resistance and advises its brake point.")
    parser.add_argument("--version", action="version", version=f"rosseck {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in (_bench_commands, _board_commands, _depot_commands, _analysis_commands, _planning_commands, add_studies):
        add(commands)
    return parser


def _bench_commands(commands: Any) -> None:
    demo = add_command(commands, "demo", "run the whole chain on the built-in example")
    demo.file("--out", "DIR", "the folder for its files (default: rosseck-demo)")
    demo.serve(simulated=True)

    bench = add_command(commands, "bench", "run the firmware with a simulated train and driver")
    bench.train()
    bench.route()
    bench.recording()
    bench.rail()
    bench.reverse()
    bench.time()
    bench.add_argument("--seed", type=int, help="for the sensors' noise (default: 0)")
    bench.number("--seconds", "N", "stop after so many simulated seconds")
    bench.file("--port", "PORT", "use the Pico on this port, which must have had this train and route deployed")
    bench.file("--emulate", "IMAGE.uf2", "use an emulated RP2040 with this MicroPython image; needs --seconds")
    bench.serve(simulated=True)
    bench.mqtt()

    replay = add_command(commands, "replay", "feed a logged trace to the firmware")
    replay.add_argument("trace", metavar="TRACE.csv", help="the logged run")
    replay.train()
    replay.route()
    replay.recording()
    replay.rail()
    replay.mqtt()


def _board_commands(commands: Any) -> None:
    deploy = add_command(commands, "deploy", "install the firmware, train and route on a Pico")
    deploy.port()
    deploy.train()
    deploy.route()
    deploy.reverse()
    deploy.time()
    deploy.rail("the rail that --time plans for (default: wet)")
    deploy.flag("--check", "only check and compile; no board is needed")

    doctor = add_command(commands, "doctor", "check and calibrate the sensors")
    doctor.port()
    doctor.number("--seconds", "N", "how long to watch (default: 3)")
    doctor.add_argument("--calibrate", choices=("zero", "current", "voltage", "wheel"), help="be guided through it")
    doctor.number("--value", "X", "the true current in A, voltage in V or distance in m (default: ask)")
    doctor.file("--train", "FILE", "write the calibration into this train file")

    pull = add_command(commands, "pull", "download the board's logs")
    pull.port()
    pull.file("--out", "DIR", "the folder for them (default: this one)")
    pull.flag("--remove", "then delete the finished logs from the board")

    record = add_command(commands, "record", "record a board until Ctrl-C")
    record.port()
    record.recording()
    record.number("--seconds", "N", "stop after so many seconds")
    record.serve()
    record.mqtt()


def _depot_commands(commands: Any) -> None:
    publish = add_command(commands, "publish", "send the rest of a recording to an MQTT broker")
    publish.add_argument("run", metavar="X.run", help="the recording")
    publish.mqtt()
    publish.number("--timeout", "S", "give up after so many seconds without headway (default: 15)")

    collect = add_command(commands, "collect", "store what locomotives publish, until Ctrl-C")
    collect.add_argument("url", metavar="URL", help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS")
    collect.file("--out", "DIR", "the folder for the runs", required=True)
    collect.mqtt_ca()
    collect.number("--seconds", "N", "stop after so many seconds")


def _analysis_commands(commands: Any) -> None:
    export = add_command(commands, "export", "write a recording as a table, or a train for railtoolkit")
    export.add_argument("run", metavar="FILE", help="the recording, or the train file")
    export.file("--out", "FILE", "X.csv or X.parquet; for a train, X.yaml", required=True)

    fit = add_command(commands, "fit", "fit the running resistance")
    fit.add_argument("runs", nargs="+", metavar="RUN", help="a recording, or a CSV or xlsx log")
    fit.train()
    fit.route(required=False)
    fit.add_argument("--model", choices=("rosseck", "davis"), help="a + b·V² (default), or a + linear·V + b·V²")
    fit.flag("--wind", "also fit a steady wind; needs runs in both directions")
    fit.add_argument("--fix", action=Pairs, const=float, metavar="NAME=VALUE", help="hold a, b, linear or wind_kmh")
    fit.add_argument("--start-m", type=float, action="append", metavar="M", help="where runs began; once, or for each")
    direction = fit.add_mutually_exclusive_group()
    direction.add_argument("--reverse", action="store_true", help="the runs go towards falling position")
    direction.add_argument("--reverse-run", dest="reverse", action="append", metavar="RUN", help="only this one does")
    fit.add_argument("--exclude", type=stretch, action="append", metavar="FROM:TO", help="leave out these metres")
    fit.file("--report", "F.html", "write a report")
    fit.flag("--update-train", "write the coefficients into the train file")


def _planning_commands(commands: Any) -> None:
    brake = add_command(commands, "brake", "work out a braking distance")
    brake.train()
    brake.number("--speed", "KMH", "the speed at which the brake is applied; with --table, the highest")
    brake.number("--to", "KMH", "the speed to reach (default: 0)")
    brake.number("--gradient", "PERMILLE", "negative downhill (default: 0)")
    brake.rail()
    brake.flag("--table", "a table by speed and gradient")
    brake.file("--out", "X.csv", "write the table")

    plan = add_command(commands, "plan", "plan the shortest running time, or the coasting for a longer one")
    plan.train()
    plan.route()
    plan.rail()
    plan.reverse()
    plan.time()
    plan.file("--out", "X.csv", "write speed, time and energy along the line")
    plan.plot()

    compare = add_command(commands, "compare", "set a recorded run against the plan")
    compare.add_argument("run", metavar="RUN", help="a recording, or a CSV or xlsx log")
    compare.train()
    compare.route()
    compare.rail("the state of the rail (default: as recorded, or wet)")
    compare.time()
    compare.placing()
    compare.plot()
