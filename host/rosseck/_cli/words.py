"""Each command's result in words. A function here has its command's name."""

import re
from typing import Any

Result = dict[str, Any]
_UNITS = {"a": "N/kN", "linear": "N/kN per km/h", "b": "N/kN per (km/h)²", "wind_kmh": "km/h against rising position"}


def plain(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def lines(*rows: str | None) -> str:
    return "\n".join(plain(row) for row in rows if row)


def record(result: Result) -> str:
    damaged = f", {result['damaged_frames']} damaged frames" if result.get("damaged_frames") else ""
    return lines(f"Recorded {result['samples']} samples, {result['lost']} lost{damaged}: {result['run']}")


def replay(result: Result) -> str:
    return f"Firmware on {result['interpreter']}\n{record(result)}"


def bench(result: Result) -> str:
    errors = ", ".join(f"{error:+.1f}" for error in result["stop_errors_m"]) or "none made"
    ticks = (
        "Ticks: {median:.1f} ms median, {worst:.1f} ms worst".format_map(result["tick_ms"])
        if "tick_ms" in result
        else ""
    )
    return lines(
        *replay(result).splitlines(),
        f"Stopping errors in m (positive is past the mark): {errors}",
        ticks and f"{ticks}; {result['heap_free_bytes']} bytes of heap free",
    )


def deploy(result: Result) -> str:
    if not result["port"]:
        return f"Train and route are good: {result['bytes'] // 1000} kB with the firmware."
    return lines(
        "Deployed to {port}, and running. The flash has room for {flash_log_hours:.1f} hours of log.".format_map(result)
    )


def doctor(result: Result) -> str:
    return lines(
        "Firmware {firmware}, started by {cause}".format_map(result["board"]),
        *(
            f"{'ok   ' if sensor['ok'] else 'FAULT'} {name:9}{sensor['reading']:30} {sensor['verdict']}"
            for name, sensor in result["sensors"].items()
        ),
        *(f"{key} = {value:.6g}" for key, value in result["calibration"].items()),
    )


def pull(result: Result) -> str:
    rows = (
        f"{log['path']}: {log['bytes']} bytes{', removed from the board' * log['removed']}" for log in result["logs"]
    )
    return lines(*rows) or "The board has no logs."


def publish(result: Result) -> str:
    depot = "A collector has them all." if result["collected"] else "No collector has confirmed them."
    return f"Published {result['published']} samples; none are left. {depot}"


def collect(result: Result) -> str:
    rows = ("{path}: {samples} new samples".format_map(run) for run in result["runs"])
    return lines(*rows) or "No new samples came."


def export(result: Result) -> str:
    return lines("Wrote {samples} samples, {lost} lost, {damaged_bytes} bytes damaged: {out}".format_map(result))


def brake(result: Result) -> str:
    return "{distance_m:.1f} m in {time_s:.1f} s".format_map(result)


def fit(result: Result) -> str:
    left_out: dict[str, float] = {}
    for exclusion in result["exclusions"]:
        left_out[exclusion["reason"]] = left_out.get(exclusion["reason"], 0) + exclusion["seconds"]
    used_s = sum(run["used_s"] for run in result["runs"])
    return lines(
        *(_coefficient(result, name) for name in _UNITS if name in result),
        _forces(result["newton_ms"], "N, with v in m/s", "v"),
        _forces(result["kn_kmh"], "kN, with V in km/h", "V"),
        "Used {:.0f} s from {:.0f} to {:.0f} km/h".format(used_s, *result["speed_range_kmh"]),
        "Left out: " + (", ".join(f"{reason} {seconds:.0f} s" for reason, seconds in left_out.items()) or "nothing"),
        result["third_term"]["advice"],
        result["report"] and f"Report: {result['report']}",
    )


def demo(result: Result) -> str:
    return lines(
        *bench(result).splitlines(),
        *(f"{_coefficient(result['fit'], name)}; true {result['truth'][name]:g}" for name in "ab"),
        f"Report: {result['report']}",
    )


def _coefficient(result: Result, name: str) -> str:
    term = result[name]
    interval = "held fixed" if term.get("fixed") else "95 %: {low:.4g} to {high:.4g}".format_map(term)
    if result["systematic"] and not term.get("fixed"):
        interval += "; systematic: {low:.4g} to {high:.4g}".format_map(result["systematic"][name])
    return f"{name} = {term['value']:.4g} {_UNITS[name]} ({interval})"


def _forces(terms: Result, unit: str, speed: str) -> str:
    a, b, c = (terms[letter]["value"] for letter in "ABC")
    return f"R = {a:.4g} {f'{b:+.4g}·{speed} ' if b else ''}{c:+.4g}·{speed}² {unit}".replace(" +", " + ").replace(
        " -", " - "
    )
