"""The list of commands. Each has one file here, with its function, its `options` and its `words`."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

PURPOSES = {
    "demo": "simulate a run, fit it, and leave example files",
    "bench": "run the firmware with a simulated train and driver",
    "replay": "feed a logged trace to the firmware",
    "deploy": "install the firmware, train and route on a Pico",
    "doctor": "check and calibrate the sensors",
    "pull": "download the board's logs",
    "record": "record a board until Ctrl-C",
    "publish": "send the rest of a recording to an MQTT broker",
    "collect": "store what locomotives publish, until Ctrl-C",
    "export": "write a recording or any log as a table, or a route or train in another format",
    "survey": "make a route from passes with a satellite receiver",
    "programme": "plan a test: where to coast, for the most precise result in the track time",
    "fit": "fit the running resistance",
    "brake": "work out a braking distance",
    "plan": "plan the shortest run, or the coasting for a running time or a timetable",
    "compare": "compare recorded runs with the plan, and evaluate a brake test",
    "study.haul": "the load that a locomotive can take up a gradient (Petersen)",
    "study.retarder": "a retarder's braking height, from a wagon's run (Ammann)",
    "study.hump": "a good and a bad runner off a hump (Ammann)",
    "study.curve": "the forces at a vehicle's guiding wheels (Heumann)",
    "study.compound": "two arcs and a straight between them, from five of their quantities (Strippen)",
}
GROUPS = {"study": "studies that build on a measured train"}


def module_of(command: str) -> ModuleType:
    """A command loads when first used, so that the recorder does not wait for numpy."""
    return import_module(f"{__name__}.{command.replace('.', '_')}")


def function_of(command: str) -> Callable[..., dict[str, Any]]:
    return getattr(module_of(command), command.rpartition(".")[2])
