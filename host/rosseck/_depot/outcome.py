"""What a publisher that has finished can truly say of each recording."""

from typing import Any, NamedTuple

from _rosseck_fw import protocol as p

from .outbox import Outbox
from .publisher import Publisher

_SPANS_IN_WORDS = 5


class Outcome(NamedTuple):
    keys: dict[str, Any]  # for a command's result
    failures: list[str]  # something is known not to have arrived
    warnings: list[str]


def outcome(publisher: Publisher) -> Outcome:
    url, answer = publisher.connection.broker.url, publisher.audit.latest
    causes = publisher.causes
    why = "; and ".join(causes) or publisher.connection.problem
    failures, missing, unpublished = [], [], 0
    warnings = [f"{url}: {note}." for note in publisher.notes]
    for outbox in publisher.outboxes:
        left = outbox.count_unsent()
        unpublished += left
        if outbox.trouble and not publisher.confirmed:
            if outbox.offset or outbox.bookmarked or outbox.path.exists():  # an empty recording is not kept
                failures.append(f"{outbox.path}: could not be read to the end, to send it ({outbox.trouble}).")
            continue
        again = f"`rosseck publish {outbox.path}`"
        lack = _lack(publisher, outbox)
        if left:
            failures.append(f"{url}: {why}. {left} samples are left. Send them with {again}.")
        if words := _lack_in_words(lack):
            cause = f"{url}: {why}. " if causes else "At the collector's last answer: "
            failures.append(f"{cause}The depot lacks {words} of {outbox.path}. Send them with {again}.")
        if left or words:
            missing.append({"run": str(outbox.path), **lack, "samples": lack["samples"] + left})
    if not failures:
        warnings += [f"{url}: {cause}." for cause in causes]
    if publisher.confirmed and answer and answer.records is None:
        warnings.append(
            "The collector is of an earlier release, and confirms only samples. "
            "Marks and headers were sent again just before it did. Update rosseck at the depot."
        )
    elif not publisher.confirmed and not failures:
        silent = (
            f" If one is running, check that the broker lets it read {publisher.topics['status']}, "
            f"and lets it write and the train read {publisher.topics['missing']}."
        )
        warnings.append(
            "All samples were sent to the broker, but no collector has confirmed them. "
            f"`rosseck publish`, or the next recording in this folder, offers them again.{'' if answer else silent}"
        )
    keys = {"published": publisher.published, "unpublished": unpublished, "collected": publisher.confirmed}
    return Outcome(keys | {"missing": missing}, failures, warnings)


def _lack(publisher: Publisher, outbox: Outbox) -> dict[str, Any]:
    """By the collector's last answer, and by the broker's refusal of records."""
    audit, answer = publisher.audit, publisher.audit.latest
    lacking = [row for row in outbox.sent.values() if answer and answer.samples_lacking(row)]
    spans = [
        span
        for stream, first, last, _ in lacking
        for span in (answer.spans if answer else ())
        if span[0] == stream and span[1] <= last and span[2] >= first
    ]
    absent = outbox.records.keys() & audit.last_known_absent()
    if "records" in publisher.sender.refusals:
        absent = outbox.records.keys() - audit.held
    frames = [outbox.records[key] for key in absent]
    return {
        "samples": sum(answer.samples_lacking(row) for row in lacking) if answer else 0,
        "spans": spans,
        "events": sorted([frame.stream, frame.seq] for frame in frames if frame.kind == p.EVENT),
        "headers": sorted({frame.stream for frame in frames if frame.kind == p.HEADER}),
    }


def _lack_in_words(lack: dict[str, Any]) -> str:
    parts = []
    if lack["samples"]:
        spans = [f"{first} to {last}" for _, first, last in lack["spans"]]
        more = ", and more" if len(spans) > _SPANS_IN_WORDS else ""
        parts.append(f"{lack['samples']} samples (within seq {', '.join(spans[:_SPANS_IN_WORDS])}{more})")
    if lack["events"]:
        parts.append(f"{len(lack['events'])} marks or other events")
    if lack["headers"]:
        parts.append("the header" if len(lack["headers"]) == 1 else f"{len(lack['headers'])} headers")
    return " and ".join(parts)
