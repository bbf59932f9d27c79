"""The commands under `rosseck study`."""

from typing import Any

from .options import add_command


def add_studies(commands: Any) -> None:
    purpose = "studies that build on a measured train"
    studies = commands.add_parser("study", help=purpose, description=purpose).add_subparsers(
        metavar="STUDY", required=True
    )

    haul = add_command(studies, "study.haul", "the load that a locomotive can take up a gradient (Petersen)")
    haul.train()
    haul.number("--gradient", "PERMILLE", "the gradient (default: the route's ruling one)")
    haul.number("--speed", "KMH", "the speed to hold on it (default: 0)")
    haul.route(required=False, help="also find this route's ruling gradient and virtual height")
    haul.file("--run", "RUN", "also set this run's work beside the predicted")
    haul.placing()
    haul.plot()

    retarder = add_command(studies, "study.retarder", "a retarder's braking height, from a wagon's run (Ammann)")
    retarder.add_argument("run", metavar="RUN", help="a recording, or a CSV or xlsx log")
    retarder.train()
    retarder.route(required=False)
    retarder.number("--from-m", "A", "where the wagon enters the retarder", required=True)
    retarder.number("--to-m", "B", "where it leaves", required=True)
    retarder.number("--height-m", "H", "give the length needed for this height")
    retarder.number("--start-m", "M", "where the run began (default: as logged, or the route's start)")
    retarder.plot()

    hump = add_command(studies, "study.hump", "a good and a bad runner off a hump (Ammann)")
    hump.route(help="the hump's profile, as a route")
    hump.file("--good", "FILE", "the good runner's train file", required=True)
    hump.file("--bad", "FILE", "the bad runner's", required=True)
    hump.number("--speed", "KMH", "the pushing speed (default: the fastest for the points, or 5.4)")
    hump.number("--radius-m", "R", "round each change of gradient with this radius (default: 0)")
    hump.number("--points-m", "M", "where the points begin that part the wagons")
    hump.number("--gap-m", "M", "the length from there that must be clear to throw them (default: 10)")
    hump.number("--throw-s", "S", "the time that throwing them takes (default: 1)")
    hump.plot()

    curve = add_command(studies, "study.curve", "the forces at a rigid frame's guiding wheel (Heumann)")
    curve.file("--vehicle", "FILE", "the vehicle file", required=True)
    curve.number("--radius", "M", "the curve's radius")
    curve.number("--speed", "KMH", "the speed (default on a route: the limit)")
    curve.number("--cant-mm", "MM", "the outer rail's height above the inner (default: 0)")
    curve.number("--y-over-q", "X", "give the speed at which this is reached (default: 0.8)")
    curve.route(required=False, help="in place of --radius: list this route's hardest curves")
    curve.file("--run", "RUN", "take the speeds on the route from this run")
    curve.placing()
    curve.plot()
