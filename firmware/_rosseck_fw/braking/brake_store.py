"""Keeps what was learnt of the brake over a restart, for as long as the same train is deployed."""

import json

from .learning import LEAST_FACTOR, Learner


def load(path: str, train: str, learner: Learner) -> None:
    try:
        with open(path) as file:
            saved = json.load(file)
        (wet, dry) = saved["factors"]
        delay_s = saved["delay_s"]
        sound = all(not factor or LEAST_FACTOR <= factor < 60 for factor in (wet, dry)) and 0 <= delay_s < 200
        if saved["train"] == train and sound:
            learner.kept = [wet, dry]
            learner.delay_s = delay_s
    except (OSError, ValueError, KeyError, TypeError):
        pass


def save(path: str, train: str, learner: Learner) -> None:
    """littlefs keeps the old file until the new one is whole."""
    learner.unsaved = False
    try:
        with open(path, "w") as file:
            json.dump({"train": train, "factors": learner.kept, "delay_s": learner.delay_s}, file)
    except OSError:
        pass
