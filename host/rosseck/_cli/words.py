"""Each command's result in words. A function here has its command's name."""

from .layout import Result, lines, table

_TARGET = {"for km/h": ("target_kmh", ".0f"), "at, m": ("target_m", ".0f")}
_UNITS = {"a": "N/kN", "linear": "N/kN per km/h", "b": "N/kN per (km/h)²", "wind_kmh": "km/h against rising position"}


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
    if "samples" not in result:
        return lines(f"Wrote the train: {result['out']}")
    return lines("Wrote {samples} samples, {lost} lost, {damaged_bytes} bytes damaged: {out}".format_map(result))


def brake(result: Result) -> str:
    if "table" not in result:
        return "{distance_m:.1f} m in {time_s:.1f} s".format_map(result)
    rows: dict[float, Result] = {}
    for row in result["table"]:
        cell = "–" if row["time_s"] is None else "{distance_m:.0f}/{time_s:.0f}".format_map(row)
        rows.setdefault(row["speed_kmh"], {"km/h": f"{row['speed_kmh']:g}"})[f"{row['gradient_permille']:+g} ‰"] = cell
    columns = {title: (title, "") for title in next(iter(rows.values()))}
    title = f"Metres/seconds on {result['rail']} rail, with the delay; – where the brakes cannot hold"
    return lines(title, *table(list(rows.values()), columns))


def plan(result: Result) -> str:
    stops = {"Stop": ("name", ""), "at, m": ("position_m", ".0f"), "arrival, s": ("arrival_s", ".1f")}
    stops |= {"leg, s": ("time_s", ".1f"), "kWh": ("energy_kwh", ".2f"), "stop adds, s": ("supplement_s", ".1f")}
    brakes = {"Brake at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f")} | _TARGET
    coasts = {"Coast at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f"), "until, m": ("until_m", ".0f")}
    sections = {"Section from, m": ("from_m", ".0f"), "to, m": ("to_m", ".0f"), "km/h at its end": ("to_kmh", ".1f")}
    few = len(result["sections"]) <= 40
    return lines(
        f"{result['time_s']:.1f} s ({result['time_s'] / 60:.2f} min) and {result['energy_kwh']:.2f} kWh at the rim",
        result.get("shortest")
        and "The shortest run takes {time_s:.1f} s and {energy_kwh:.2f} kWh".format_map(result["shortest"]),
        result.get("steady")
        and "The same time at a steady {speed_kmh:.1f} km/h takes {energy_kwh:.2f} kWh".format_map(result["steady"]),
        *table(result["stops"], stops),
        *table(result["brake_points"], brakes),
        *table(result.get("coast_points", []), coasts),
        *(table(result["sections"], sections | {"s": ("time_s", ".1f")}) if few else [" ", "--json has each section."]),
    )


def compare(result: Result) -> str:
    legs = {
        "To": ("name", ""),
        "at, m": ("to_m", ".0f"),
        "s": ("time_s", ".1f"),
        "planned s": ("planned_time_s", ".1f"),
    }
    legs |= {"kWh": ("energy_kwh", ".2f"), "planned kWh": ("planned_energy_kwh", ".2f")}
    brakings = {"Braked at, m": ("position_m", ".0f"), "km/h": ("speed_kmh", ".1f")} | _TARGET
    brakings |= {
        "late, m": ("late_m", "+.1f"),
        "kWh": ("energy_kwh", ".2f"),
        "block ratio": ("block_force_ratio", ".3f"),
    }
    brakings |= {"m/s²": ("deceleration_ms2", ".3f"), "delay, s": ("delay_s", ".1f")}
    weakest = result["brake"] or {}
    delay = "" if weakest.get("delay_s") is None else f"; delay_s = {weakest['delay_s']:.1f}"
    return lines(
        "Ran for {time_s:.1f} s against {planned_time_s:.1f} s planned, and stood for {standing_s:.0f} s".format_map(
            result
        ),
        "Time lost: " + ", ".join(f"{state} {seconds:+.1f} s" for state, seconds in result["lost_s"].items()),
        *table(result["legs"], legs),
        *table(result["brakings"], brakings),
        *([" ", "For [brake], from the weakest braking:"] if weakest else []),
        weakest
        and "block_force_ratio = {block_force_ratio:.3f} or deceleration_ms2 = {deceleration_ms2:.3f}".format_map(
            weakest
        )
        + delay
        or None,
    )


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


def study_haul(result: Result) -> str:
    ratio = result["virtual_height_ratio"]
    route = (
        "The route rises {rise_m:.1f} m, with a virtual height of {virtual_height_m:.1f} m. It is ruled by "
        "{ruling_gradient_permille:.1f} ‰ at {position_m:.0f} m, which allows {trailing_t:.1f} t"
    )
    work = "Work at the rim: {measured_kwh:.2f} kWh measured, {predicted_kwh:.2f} predicted, "
    work += "{steady_kwh:.2f} without changes of speed"
    return lines(
        "{trailing_t:.1f} t up {gradient_permille:.1f} ‰ with {effort_kn:.1f} kN, limited by {limited_by}".format_map(
            result
        ),
        ratio and f"Each metre of height costs the work of {ratio:.3f} m",
        "The work is least on {best_gradient_permille:.1f} ‰".format_map(result),
        result.get("route") and route.format_map(result["route"]),
        result.get("work") and work.format_map(result["work"]),
    )


def study_retarder(result: Result) -> str:
    return lines(
        "Braking height {braking_height_m:.2f} m, from {in_kmh:.1f} to {out_kmh:.1f} km/h".format_map(result),
        "{per_metre:.3f} m for each metre of retarder, or {sure_per_metre:.3f} less a third for scatter".format_map(
            result
        ),
        result["length_per_height"]
        and "{length_per_height:.1f} m of retarder for each metre of height".format_map(result),
        result["length_m"] and "{length_m:.1f} m for the height given".format_map(result),
    )


def study_hump(result: Result) -> str:
    columns = {"Runner": ("name", ""), "free from, m": ("free_from_m", ".2f"), "stops at, m": ("run_out_m", ".0f")}
    columns |= {"km/h at the end": ("end_kmh", ".1f"), "height left, m": ("end_height_m", ".2f")}
    spare = "" if result["spare_s"] is None else f", with {round(result['spare_s'], 1) + 0} s to spare at the points"
    return lines(
        result["fastest_push_kmh"]
        and "The points allow pushing at up to {fastest_push_kmh:.2f} km/h".format_map(result),
        f"Pushed at {result['push_kmh']:.2f} km/h{spare}",
        *table([result[name] | {"name": name} for name in ("good", "bad")], columns),
    )


def study_curve(result: Result) -> str:
    phases = {"": ("name", ""), "P, kN": ("guiding_force_kn", ".1f"), "Y, kN": ("lateral_force_kn", ".1f")}
    phases |= {"Y/Q": ("y_over_q", ".2f"), "limit, km/h": ("limit_kmh", ".1f"), "set by": ("limited_by", "")}
    curves = {"Curve from, m": ("from_m", ".0f"), "radius, m": ("radius_m", ".0f"), "km/h": ("speed_kmh", ".1f")}
    curves |= {"Y/Q on entry": ("entry", ".2f"), "in it": ("steady", ".2f")}
    ratios = [row | {name: row[name]["y_over_q"] for name in ("entry", "steady")} for row in result.get("curves", [])]
    return lines(
        "A radius of {radius_m:.0f} m at {speed_kmh:.1f} km/h".format_map(result),
        *table([result[name] | {"name": name} for name in ("entry", "steady")], phases),
        *table(ratios, curves),
        " ",
        f"Left out: {', '.join(result['leaves_out'])}",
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
