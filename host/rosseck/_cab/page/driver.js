// What the driver needs while moving: the advice, the speed, the distance to go, and the line ahead.

import { draw } from "./chart.js";
import { $, put, whole } from "./dom.js";
import { headingOf, limitFor, limitIsKnown, speedIsKnown, stopName, view } from "./line.js";
import { drawMap } from "./map.js";
import { confirmed, once, order } from "./orders.js";
import { clockText, hasTimetable, pace, untilDeparture } from "./pace.js";
import { hasProgramme, progress } from "./programme.js";
import { haltOf, notices, why, word } from "./reasons.js";
import { announce } from "./sound.js";

const BRAKE_INPUT = 1 << 7;
const CUE_S = 3;
const SHORT_M = 10; // the advice halts short by its doubt about the position
const LIVE = "speed limit clock hold next late metres seconds target coast coasts-left task last-coast".split(" ");
let shown = null, drawing = false, cue = { name: "", until: 0 };

export function showDriver(sample) {
  const limit = limitFor(sample);
  light(sample.advice, sample, cueFor(sample));
  put("why", why(sample));
  put("speed", speedIsKnown(sample) ? whole(sample.speed_kmh) : "–");
  $("speed").classList.toggle("over", limit !== null && speedIsKnown(sample) && sample.speed_kmh > limit + 1);
  put("limit", limitIsKnown(sample) ? whole(limit) : "?");
  showCountdown(sample);
  showPace(sample);
  showProgramme(sample);
  showSkip(sample);
  $("select-poor").hidden = !sample.flags.includes("select_poor");
}

export function showDriverStale(seconds) {
  light("stale", null, "");
  put("why", Number.isFinite(seconds) ? `for ${whole(seconds)} s. Drive by the signals.` : "Waiting for the board");
  for (const id of LIVE) put(id, "–");
  $("skip").hidden = $("select-poor").hidden = true;
}

function light(advice, sample, cued) {
  Object.assign(document.body.dataset, { advice, cue: cued });
  put("advice", sample ? word(sample, cued) : "NO DATA");
  put("notice", sample ? notices(sample) : "");
  const heard = sample && haltOf(sample) ? "halt" : advice;
  announce(heard, sample && (sample.inputs & BRAKE_INPUT || sample.brake_order === 0), sample?.flags ?? []);
  showBrake(sample);
  shown = sample;
  if (!drawing) requestAnimationFrame(() => { drawing = false; drawMap($("map"), shown); draw($("chart"), shown); });
  drawing = true;
}

// The board cues each step of the valve for half a second. A driver who watches the track needs longer.
function cueFor(sample) {
  const steered = (one) => one?.advice === "brake" && one.brake_order > 0 && one.stream === sample.stream;
  if (!steered(sample) || !sample.speed_kmh) return (cue = { name: "", until: 0 }).name;
  const change = steered(shown) ? sample.brake_order - shown.brake_order : 0;
  const flagged = ["more", "less"].find((name) => sample.flags.includes(`brake_${name}`));
  if (flagged || change) cue = { name: flagged ?? (change > 0 ? "more" : "less"), until: sample.time_s + CUE_S };
  return sample.time_s < cue.until ? cue.name : "";
}

function showBrake(sample) {
  $("brake").hidden = sample?.advice !== "brake" || sample.brake_order === null || Boolean(haltOf(sample));
  if ($("brake").hidden) return;
  const percent = (share) => `${100 * Math.min(share, 1)}%`;
  $("order").style.width = percent(sample.brake_order);
  $("demand").style.left = percent(sample.brake_demand);
  $("applied").style.width = percent(sample.brake_applied);
  put("eighths", `${Math.round(8 * sample.brake_order)}/8`);
  put("bar", sample.brake_bar === null ? "guess" : `${sample.brake_bar.toFixed(1)} bar`);
}

function showCountdown(sample) {
  const { title, metres, seconds, unit = "s", target } = countdown(sample);
  put("counted", title);
  $("distance").hidden = metres === undefined;
  $("duration").hidden = seconds === undefined;
  put("metres", metres ?? "–");
  put("seconds", seconds ?? "–");
  put("time-unit", unit);
  put("target", target);
}

function countdown(sample) {
  // Rounded down, so that the count never promises more than there is.
  const down = (value) => whole(Math.floor(Math.max(value, 0)));
  if (sample.advice === "unavailable") return { title: "Brake point in", metres: "–", seconds: "–", target: "–" };
  const halt = haltOf(sample), toGo = headingOf(sample) * (sample.target_m - sample.position_m);
  const what = sample.target_kmh ? `${whole(sample.target_kmh)} km/h` : `Stop: ${stopName(sample.target_m)}`;
  if (halt === "draw_up") return { title: "Draw up by about", metres: down(toGo), target: what };
  if (halt === "wait") return { title: "Departure in", ...untilDeparture(sample), target: `at ${clockText(sample.status.departure_s)}` };
  if (halt) return { title: "Arrived at", target: stopName(sample.status.mark_m) || what };
  if (sample.target_kmh && toGo < 1) return { title: "Keep to", seconds: whole(sample.target_kmh), unit: "km/h", target: "" };
  const short = !sample.target_kmh && sample.uncertainty_m >= SHORT_M ? `. Halts ${whole(sample.uncertainty_m)} m short` : "";
  if (sample.advice === "brake") return { title: sample.target_kmh ? "Limit in" : "Stop in", metres: down(toGo), target: what + short };
  const seconds = sample.brake_in_s < 1000 ? down(sample.brake_in_s) : "–";
  return { title: "Brake point in", metres: down(sample.brake_in_m), seconds, target: `${what} in ${down(toGo)}\u00a0m` };
}

function showPace(sample) {
  $("pace").hidden = !hasTimetable(sample);
  if ($("pace").hidden) return;
  const { hold, next, late, warn } = pace(sample);
  put("clock", clockText(sample.status?.utc_s));
  put("hold", hold);
  put("next", next, sample.flags.includes("no_clock"));
  put("late", late, warn);
}

function showProgramme(sample) {
  $("programme").hidden = !hasProgramme(sample);
  if ($("programme").hidden) return;
  const { coast, left, task, last, spoilt } = progress(sample);
  put("coast", coast);
  put("coasts-left", left);
  put("task", task);
  put("last-coast", last, spoilt);
}

function showSkip(sample) {
  const { skipped_m: skipped = null, next_stop_m: next = null, trip, halt } = sample.status ?? {}, { line } = view;
  const last = line?.trips[trip]?.timed.at(-1)[0] ?? line?.stops.at(headingOf(sample) > 0 ? -1 : 0)[0];
  $("skip").hidden = !line || (skipped === null && (next === null || halt === "draw_up" || Math.abs(next - last) < 1));
  $("skip").classList.toggle("urgent", skipped !== null);
  put("skip", skipped === null ? `Skip ${stopName(next)}` : `Undo: stop at ${stopName(skipped)}`);
}

$("skip").onclick = once(async () => {
  const { skipped_m: skipped, next_stop_m: next } = shown?.status ?? {}, name = stopName(skipped ?? next);
  if (!shown) return;
  if (skipped !== null) return order("skip", { position_m: skipped, skipped: false }, `The train stops at ${name} again.`);
  if (await confirmed("Run through", [`Run through ${name}? The board will not advise braking for it.`])) {
    await order("skip", { position_m: next, skipped: true }, `${name} is skipped.`);
  }
});
$("select-poor").onclick = () => order("rail", { rail: "poor" }, "Rail: poor");
