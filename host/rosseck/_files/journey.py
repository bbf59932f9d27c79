"""Finds the journey in a SFERA message, and lays its segments end to end."""

from datetime import UTC, datetime
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rosseck._errors import RosseckError

from .xml import read_xml

Span = tuple[float, float]


class Segment(NamedTuple):
    """A segment profile, and what the journey says of it."""

    path: Path
    profile: Element
    reference: Element
    start_m: float
    length_m: float

    @property
    def name(self) -> str:
        return f"{self.path}, segment {self.profile.get('SP_ID', '')[:40]!r}"

    @property
    def heading(self) -> int:
        return -1 if self.reference.get("SP_Direction") == "Reverse" else 1

    def number(self, element: Element, key: str, absent: float | None = None) -> float:
        return _number(self.name, element, key, absent)

    def place_m(self, element: Element, key: str = "location", absent: float | None = None) -> float:
        """From the journey's start."""
        own_m = self.number(element, key, absent)
        if not 0 <= own_m <= self.length_m:
            raise RosseckError(f"{self.name}: a {element.tag} lies at {own_m:g} m, off its {self.length_m:g} m.")
        return self.start_m + (own_m if self.heading > 0 else self.length_m - own_m)

    def span(self, area: Element) -> Span:
        """An area may run on from the segment before, or into the next."""
        ends_m = self.place_m(area, "startLocation", 0), self.place_m(area, "endLocation", self.length_m)
        return min(ends_m), max(ends_m)

    def steps(self, characteristic: Element) -> list[tuple[Span, Element]]:
        """Its start and its changes, each with the stretch over which it holds."""
        rows = [row for row in characteristic if row.tag.endswith(("Start", "Change"))]
        rows.sort(key=lambda row: self.number(row, "location", 0))
        far_m = self.start_m + self.length_m * (self.heading > 0)
        edges_m = [*(self.place_m(row, absent=0) for row in rows), far_m]
        spans = [(min(pair), max(pair)) for pair in zip(edges_m, edges_m[1:], strict=False)]
        return list(zip(spans, rows, strict=True))


def read_journey(path: Path, warnings: list[str]) -> list[Segment]:
    root = read_xml(path, warnings)
    journeys = list(root.iter("JourneyProfile"))
    if not journeys:
        raise RosseckError(f"{path}: has no JourneyProfile, so it is no SFERA journey.")
    if len(journeys) > 1:
        warnings.append(f"{path}: holds {len(journeys)} journeys; only the first is used.")
    if (status := journeys[0].get("JP_Status")) in ("Invalid", "Unavailable"):
        raise RosseckError(f"{path}: its journey is marked {status}. Ask for it again.")
    profiles: dict[str | None, list[Element]] = {}
    for profile in root.iter("SegmentProfile"):
        profiles.setdefault(profile.get("SP_ID"), []).append(profile)
    segments, start_m = [], 0.0
    for reference in journeys[0].findall("SegmentProfileReference"):
        profile = _profile_of(path, reference, profiles, warnings)
        length_m = _number(f"{path}, segment {reference.get('SP_ID', '')[:40]!r}", profile, "SP_Length")
        segments.append(Segment(path, profile, reference, start_m, length_m))
        start_m += length_m
    if not segments or min(segment.length_m for segment in segments) < 0 or not start_m:
        raise RosseckError(f"{path}: its journey has no segments, or one has no SP_Length above 0.")
    return segments


def _profile_of(
    path: Path, reference: Element, profiles: dict[str | None, list[Element]], warnings: list[str]
) -> Element:
    """A segment is known by its zone, its id and both its versions."""
    name, wanted = reference.get("SP_ID", ""), _identity(reference)
    version = ".".join(filter(None, wanted[2:]))
    title = f"segment {name[:40]!r}, version {version}" + f", of zone {wanted[0]}" * bool(wanted[0])
    alike = [profile for profile in profiles.get(name, ()) if _agree(_identity(profile)[:3], wanted[:3])]
    exact = [profile for profile in alike if _identity(profile) == wanted]
    fitting = exact or [profile for profile in alike if _agree(_identity(profile), wanted)] or alike
    if not fitting:
        raise RosseckError(
            f"{path}: the journey runs over {title}, which is not in the file. "
            "Put the journey profile and all its segment profiles into one file."
        )
    if len({_identity(profile) for profile in fitting}) > 1:
        raise RosseckError(f"{path}: several segment profiles could be {title}. Keep only the one that is meant.")
    if not _agree(found := _identity(fitting[0]), wanted):
        warnings.append(f"{path}: the journey runs over {title}, but the file has only minor version {found[3]}.")
    if fitting[0].get("SP_Status") == "Invalid":
        raise RosseckError(f"{path}: segment {name[:40]!r} is marked Invalid. Ask for it again.")
    return fitting[0]


def _identity(element: Element) -> tuple[str, ...]:
    zone = [element.findtext(f"SP_Zone/{tag}", "") for tag in ("IM_ID", "NID_C")]
    versions = [element.get(key, "") for key in ("SP_VersionMajor", "SP_VersionMinor")]
    return tuple(text.strip()[:40] for text in zone + versions)


def _agree(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """In all that both state."""
    return all(first == second for first, second in zip(one, other, strict=True) if first and second)


def unix_s(source: str, text: str) -> float:
    """SFERA's times are in UTC."""
    try:
        when = datetime.fromisoformat(text.strip())
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        raise RosseckError(f"{source}: {text[:40]!r} is no date and time.") from None


def _number(source: str, element: Element, key: str, absent: float | None = None) -> float:
    text = element.get(key)
    if text is None:
        if absent is None:
            raise RosseckError(f"{source}: a {element.tag} has no {key}.")
        return absent
    try:
        if isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise RosseckError(f"{source}: {key} of a {element.tag} is {text[:40]!r}, which is no number.")
