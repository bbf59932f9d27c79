"""Bellman's method on one leg: pull or coast at each place and speed, for the least energy plus a price on time."""

from typing import Any, NamedTuple

import numpy as np

from rosseck._model.units import KMH_TO_MS, Floats, Ints

from .course import Course
from .running import Runner, Span

SHARES = np.linspace(0, 1, 121)  # the speeds tried at each place, as shares of the highest allowed there
PRICES_W_PER_KG = 1e-3, 1e3
_STAGE_M, _MOST_STAGES = 50.0, 3000
_SLOWEST_MS = 15 * KMH_TO_MS
_SWITCH_J_PER_KG = 2.0  # a coast must save this much to be worth the driver's attention
_FORBIDDEN = 1e6


class _Move(NamedTuple):
    """For each stage and speed."""

    to_share: Floats
    time_s: Floats
    energy: Floats


class Choices:
    def __init__(self, runner: Runner, course: Course, places_m: Floats) -> None:
        """The stages begin near `places_m`, and wherever the limit changes."""
        along, caps = course.along_m, np.sqrt(np.minimum(course.limit_sq, course.acting_sq))
        changes = np.flatnonzero(np.diff(course.limit_sq))
        wanted: list[Any] = [
            np.searchsorted(along, places_m),
            changes,
            changes + 1,
            [0, len(along) // 2, len(along) - 1],
        ]
        nodes: Ints = np.unique(np.concatenate(wanted).clip(0, len(along) - 1))
        self.along_m, self.caps_ms = along[nodes], caps[nodes]
        steps = np.diff(self.along_m)
        self.drags_ms2 = np.add.reduceat(course.drag_ms2 * course.steps_m, nodes[:-1]) / steps
        self.tunnel_shares = np.add.reduceat(course.tunnel_share * course.steps_m, nodes[:-1]) / steps
        self._runner, self._steps, self._speeds = runner, steps[:, None], self.caps_ms[:-1, None] * SHARES
        self._pulled_ms, self._rolled_ms = self._free_ms(True), self._free_ms(False)
        self._pulled, self._rolled = self._move(self._pulled_ms, True), self._move(self._rolled_ms, False)

    def best(self, price: Floats | float, hold_ms: Floats | None = None) -> list[Span]:
        """The coasts. The price, and the speed above which there is no pulling, may differ from stage to stage."""
        pulled = self._pulled
        if hold_ms is not None:
            pulled = self._move(np.maximum(np.minimum(self._pulled_ms, hold_ms[:, None]), self._rolled_ms), True)
        advantage = self._advantage(pulled, price, _SWITCH_J_PER_KG)
        edges, share, rolls = [], 0.0, False
        for stage, place in enumerate(self.along_m[:-1].tolist()):
            if rolls != (np.interp(share, SHARES, advantage[stage]) > (-1e-6 if rolls else _SWITCH_J_PER_KG)):
                rolls = not rolls
                edges.append(place)
            share = float(np.interp(share, SHARES, (self._rolled if rolls else pulled).to_share[stage]))
        return list(zip(edges[::2], [*edges[1::2], float(self.along_m[-1])], strict=False))

    def gain_by_coasting(self, price: float) -> Floats:
        """Over full power, at each stage and speed, where changing over costs nothing."""
        return self._advantage(self._pulled, price, 0.0)

    def _advantage(self, pulled: _Move, price: Floats | float, switch: float) -> Floats:
        rolled, prices = self._rolled, np.reshape(price, (-1, 1))
        pulling, rolling = (move.energy + prices * move.time_s for move in (pulled, rolled))
        advantage = np.empty_like(pulling)
        if_pulling = if_rolling = np.zeros(len(SHARES))
        for stage in reversed(range(len(pulling))):
            pull = pulling[stage] + np.interp(pulled.to_share[stage], SHARES, if_pulling)
            roll = rolling[stage] + np.interp(rolled.to_share[stage], SHARES, if_rolling)
            advantage[stage] = pull - roll
            if_pulling, if_rolling = np.minimum(pull, roll + switch), np.minimum(pull, roll)
        return advantage

    def _against_ms2(self, speed_ms: Floats) -> Floats:
        return self._runner.resistance(speed_ms, self.tunnel_shares[:, None]) + self.drags_ms2[:, None]

    def _free_ms(self, pulls: bool) -> Floats:
        """The speed after each stage, were there no limit."""
        runner, speed = self._runner, self._speeds

        def after(at_ms: Floats, metres: Floats) -> Floats:
            gain = pulls * np.interp(at_ms, runner.speeds_ms, runner.pull) - self._against_ms2(at_ms)
            return np.sqrt(np.maximum(speed**2 + 2 * gain * metres, 0))

        return after(after(speed, self._steps / 2), self._steps)

    def _move(self, free_ms: Floats, pulls: bool) -> _Move:
        speed, step, cap = self._speeds, self._steps, self.caps_ms[1:, None]
        end = np.minimum(free_ms, cap)
        work = (end**2 - speed**2) / 2 + self._against_ms2((speed + end) / 2) * step
        barred = free_ms <= 0 if pulls else (free_ms < np.minimum(_SLOWEST_MS, cap / 2)) | (speed <= 0)
        time_s = 2 * step / np.maximum(speed + end, 0.1)
        return _Move(end / np.maximum(cap, 1e-9), time_s, pulls * np.maximum(work, 0) + _FORBIDDEN * barred)


def evenly(runner: Runner, legs: list[Course]) -> list[Choices]:
    stage_m = max(_STAGE_M, (legs[-1].along_m[-1] - legs[0].along_m[0]) / _MOST_STAGES)
    return [Choices(runner, leg, np.arange(leg.along_m[0], leg.along_m[-1], stage_m)) for leg in legs]


def holding_ms(runner: Runner, price: Floats | float) -> Floats:
    """The best steady speed at a price on time: where V² times the rise of the resistance with V equals it."""
    speeds = np.geomspace(_SLOWEST_MS, 200, 400)
    worth = speeds**2 * np.gradient(runner.resistance(speeds), speeds)
    return np.asarray(np.interp(price, np.maximum.accumulate(worth), speeds))
