"""What a campaign adds to a fit, in words: how its groups differ, and the locomotive's and a wagon's resistance."""

import numpy as np

from rosseck._terminal.layout import Result, table

GROUP_COLUMNS = {
    "Group": ("name", ""),
    "runs": ("runs", "d"),
    "w, N/kN": ("value", ".3f"),
    "difference": ("difference", "+z.3f"),
    "95 % from": ("low", "+z.3f"),
    "to": ("high", "+z.3f"),
    "stands out": ("verdict", ""),
}


def group_rows(result: Result) -> tuple[float, list[Result]]:
    """A round speed at which the differences are clearest, and each group there."""
    groups = result["groups"]
    shown = [group for group in groups if group["stands_out"]] or groups[1:] or groups
    difference = shown[0]["difference"]
    widths = np.maximum(np.subtract(difference["high"], difference["value"]), 1e-12)
    best = np.argmax(np.abs(difference["value"]) / widths) if shown[0]["stands_out"] else np.argmin(widths)
    low_kmh, high_kmh = result["speed_range_kmh"]
    speed_kmh = round(difference["speed_kmh"][best], -1)
    if not low_kmh <= speed_kmh <= high_kmh:
        speed_kmh = round(difference["speed_kmh"][best])

    def there(curve: Result, key: str) -> float:
        return float(np.interp(speed_kmh, curve["speed_kmh"], curve[key]))

    rows = [
        {
            "name": group["name"],
            "runs": group["runs"],
            "value": there(group["curve"], "value"),
            "difference": there(group["difference"], "value"),
            "low": there(group["difference"], "low"),
            "high": there(group["difference"], "high"),
            "verdict": "yes" if group["stands_out"] else "",
        }
        for group in groups
    ]
    return speed_kmh, rows


def verdict_lines(result: Result) -> list[str]:
    speed_kmh, rows = group_rows(result)
    if len(rows) == 1:
        return [f"There is only the group {rows[0]['name']}, so nothing was compared."]
    reference = rows[0]["name"] if len(rows) == 2 else "the mean of the others"
    said = [
        f"{row['name']} stands out: at {speed_kmh:g} km/h its w is {row['difference']:+.2f} N/kN "
        f"({row['low']:+.2f} to {row['high']:+.2f}) against {reference}."
        for row in rows
        if row["verdict"]
    ]
    if len(rows) == 2:
        return said or [f"The runs show no difference between {reference} and {rows[1]['name']} beyond chance."]
    allowing = f"allowing for the {len(rows)} that were compared, and for the scatter between the others."
    return [*said, f"No {'other ' if said else ''}group stands out, {allowing}"]


def group_lines(result: Result) -> list[str]:
    if not result["groups"]:
        return []
    speed_kmh, rows = group_rows(result)
    heading = f"The groups at {speed_kmh:g} km/h; the table above is their mean"
    return [" ", heading, *table(rows, GROUP_COLUMNS)[1:], *verdict_lines(result)]


def part_lines(result: Result) -> list[str]:
    parts = result["parts"] or {}
    names = {"locomotive": "The locomotive", "wagon": "One wagon"}
    rolling = "a = {value:.3f} N/kN of its own weight ({low:.3f} to {high:.3f})"
    air = "air {value:.4g} N per (km/h)² ({low:.4g} to {high:.4g})"
    return [
        f"{names[name]}: {rolling.format_map(part['a'])}, {air.format_map(part['air_n'])}"
        for name, part in parts.items()
    ]
