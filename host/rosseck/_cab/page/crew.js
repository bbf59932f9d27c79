// The crew's view: the readings, the marks, the rail and the position.

import { $, put, whole } from "./dom.js";
import { showEstimate } from "./estimate.js";
import { ask } from "./feed.js";
import { headingOf, onLine, railOf } from "./line.js";
import { answer, confirmed, once, order } from "./orders.js";

const ORDINARY = [
  "dry", "poor", "reverse", "wheel_backward", "overspeed", "overrun", "brake_more", "brake_less", "will_miss", "no_clock",
  "stop_passed", "select_poor", "recharging",
];
const LIVE = "effort current voltage notch position rail flags recording".split(" ");
const RAILS = document.querySelectorAll("[data-rail]");
let heading, answered;

export function showCrew(sample) {
  if (heading !== headingOf(sample)) $("heading").value = heading = headingOf(sample);
  const faults = sample.flags.filter((flag) => !ORDINARY.includes(flag)).join(", ").replaceAll("_", " ");
  const { recording } = sample, doubt = sample.uncertainty_m >= 1 ? ` ±${whole(sample.uncertainty_m)}` : "";
  put("effort", whole(sample.effort_kn));
  put("current", whole(sample.current_a));
  put("voltage", whole(sample.voltage_v));
  put("notch", whole(sample.notch));
  put("position", sample.flags.includes("position_unknown") ? "?" : whole(sample.position_m) + doubt);
  put("rail", railOf(sample));
  showSelectedRail(sample.status?.rail);
  put("flags", faults || "good", Boolean(faults));
  const depot = recording.depot && `; broker: ${recording.depot}`;
  put("recording", `${recording.file}: ${recording.samples} samples, ${recording.lost} lost${depot}`, recording.lost > 0);
  const late = sample.late_answer?.id ?? null;
  if (answered !== undefined && late !== answered && late) answer(sample.late_answer.text, true);
  answered = late;
}

export function showCrewStale() {
  for (const id of LIVE) put(id, "–");
  showSelectedRail(null);
}

function showSelectedRail(selected) {
  for (const button of RAILS) button.ariaPressed = button.dataset.rail === selected;
}

onLine((line) => {
  $("stops").replaceChildren(...line.stops.map(([at, name]) => new Option(name, at)));
  for (const id of ["effort", "current", "voltage", "notch"]) $(id).parentElement.hidden = !line.fitted[id];
});

$("mark").onsubmit = once(async () => {
  const note = $("note").value;
  if (await order("mark", { note }, `Marked: ${note}`)) $("note").value = "";
});
$("place").onsubmit = once(async () => {
  const body = { position_m: $("place-m").valueAsNumber, heading: Number($("heading").value) };
  const done = `Position set to ${body.position_m} m`, reply = await order("position", body, done);
  if (reply?.question && (await confirmed("Shift the train", [reply.question]))) await order("position", { ...body, confirmed: true }, done);
});
for (const button of RAILS) {
  button.onclick = () => order("rail", { rail: button.dataset.rail }, `Rail: ${button.textContent.toLowerCase()}`);
}
// Each request may start a fit, so the driver's view makes none.
setInterval(() => document.body.dataset.view === "crew" && ask("estimate").then(showEstimate, () => {}), 2000);
