// Puts each sample on the page, and sends the crew's orders. Names and notes only ever go in as text.

import { draw } from "./chart.js";
import { ask, follow } from "./feed.js";
import { headingOf, limitIsKnown, limitUnderTrain, railOf, update, view } from "./line.js";
import { drawMap } from "./map.js";
import { hasTimetable, pace } from "./pace.js";
import { notices, why, word } from "./reasons.js";
import { announce, isAudible, toggleSound } from "./sound.js";

const ORDINARY = [
  "dry", "poor", "reverse", "wheel_backward", "overspeed", "overrun", "brake_more", "brake_less", "will_miss", "no_clock",
  "stop_passed", "select_poor", "recharging",
];
const BRAKE_INPUT = 1 << 7;
const LIVE = "speed limit hold next late metres seconds target effort current voltage notch position rail flags recording".split(" ");
const $ = (id) => document.getElementById(id);
const whole = (value) => (value === null ? "–" : String(Math.round(value) + 0));
let shown = null, drawing = false, doubted = {};

function put(id, text, warn = false) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).classList.toggle("warn", warn);
}

function light(advice, word, why, sample) {
  document.body.dataset.advice = advice;
  put("advice", word);
  put("why", why);
  put("notice", sample ? notices(sample, limitIsKnown(sample)) : "");
  put("sound", isAudible() ? "Sound on" : "Sound off", !isAudible());
  announce(advice, sample && (sample.inputs & BRAKE_INPUT || sample.brake_order === 0), sample?.flags ?? []);
  showBrake(sample);
  shown = sample;
  if (!drawing) requestAnimationFrame(() => { drawing = false; drawMap($("map"), shown); draw($("chart"), shown); });
  drawing = true;
}

function showBrake(sample) {
  $("brake").hidden = sample?.advice !== "brake" || sample.brake_order === null;
  if ($("brake").hidden) return;
  const percent = (share) => `${100 * Math.min(share, 1)}%`;
  $("order").style.width = percent(sample.brake_order);
  $("demand").style.left = percent(sample.brake_demand);
  $("applied").style.width = percent(sample.brake_applied);
  put("eighths", `${Math.round(8 * sample.brake_order)}/8`);
  put("bar", sample.brake_bar === null ? "guess" : `${sample.brake_bar.toFixed(1)} bar`);
}

function showSample(sample) {
  if (!shown || headingOf(shown) !== headingOf(sample)) $("heading").value = headingOf(sample);
  update(sample, (line) => $("stops").replaceChildren(...line.stops.map(([at, name]) => new Option(name, at))));
  const faults = sample.flags.filter((flag) => !ORDINARY.includes(flag)).join(", ").replaceAll("_", " ");
  const advised = sample.advice !== "unavailable", placed = !sample.flags.includes("position_unknown");
  const limit = (sample.limit_kmh < 600 ? sample.limit_kmh : null) ?? (view.line && placed ? limitUnderTrain(sample) : null), { recording } = sample;
  light(sample.advice, word(sample), why(sample), sample);
  put("speed", whole(sample.speed_kmh));
  $("speed").classList.toggle("over", limit !== null && sample.speed_kmh > limit + 1);
  put("limit", whole(limit));
  // Rounded down, so that the count never promises more than there is.
  put("metres", advised ? whole(Math.floor(Math.max(sample.brake_in_m, 0))) : "–");
  put("seconds", advised && sample.brake_in_s < 1000 ? whole(Math.floor(Math.max(sample.brake_in_s, 0))) : "–");
  put("target", advised ? describeTarget(sample) : "–");
  showPace(sample);
  put("effort", whole(sample.effort_kn));
  put("current", whole(sample.current_a));
  put("voltage", whole(sample.voltage_v));
  put("notch", whole(sample.notch));
  put("position", placed ? whole(sample.position_m) + (sample.uncertainty_m >= 1 ? ` ±${whole(sample.uncertainty_m)}` : "") : "?");
  put("rail", railOf(sample));
  put("flags", faults || "good", Boolean(faults));
  const depot = recording.depot && `; broker: ${recording.depot}`;
  put("recording", `${recording.file}: ${recording.samples} samples, ${recording.lost} lost${depot}`, recording.lost > 0);
  document.body.dataset.seq = sample.seq;
}

function showPace(sample) {
  $("pace").hidden = !hasTimetable(sample);
  if ($("pace").hidden) return;
  const { hold, next, late, warn } = pace(sample);
  put("hold", hold);
  put("next", next, sample.flags.includes("no_clock"));
  put("late", late, warn);
}

function describeTarget(sample) {
  const stop = view.line?.stops.find(([at]) => Math.abs(at - sample.target_m) < 1);
  const what = sample.target_kmh ? `${whole(sample.target_kmh)} km/h` : `Stop: ${stop?.[1].slice(0, 30) ?? ""}`;
  return `${what} in ${whole(Math.max(headingOf(sample) * (sample.target_m - sample.position_m), 0))} m`;
}

function showStale(seconds) {
  light("stale", "NO DATA", Number.isFinite(seconds) ? `for ${whole(seconds)} s. Drive by the signals.` : "Waiting for the board", null);
  for (const id of LIVE) put(id, "–");
}

function showEstimate({ a, b, w, bands = [], enough, warnings = [] }) {
  const term = (found, digits) => `${found.value.toFixed(digits)} ± ${found.half_width.toFixed(digits)}`;
  put("estimate", a ? `${term(w, 2)} N/kN at ${w.speed_kmh} km/h.  a = ${term(a, 2)},  b = ${term(b, 6)}` : "Not enough running yet");
  $("bands").replaceChildren(...bands.map((band) => {
    const label = Object.assign(document.createElement("label"), { className: band.seconds < band.wanted_s ? "warn" : "" });
    const bar = Object.assign(document.createElement("progress"), { max: band.wanted_s, value: band.seconds });
    label.append(bar, `${band.from_kmh}+`);
    return label;
  }));
  const wanted = [];
  for (const band of bands.filter((band) => band.seconds < band.wanted_s)) {
    if (wanted.at(-1)?.[1] === band.from_kmh) wanted.at(-1)[1] = band.to_kmh; else wanted.push([band.from_kmh, band.to_kmh]);
  }
  const more = wanted.length ? `${enough ? "Thinly covered" : "Needs data"}: ${wanted.map((span) => span.join("–")).join(", ")} km/h.` : "";
  const verdict = enough ? "Enough: a and b are within ±10 %." : bands.length ? "Not enough yet." : "";
  put("verdict", [verdict, more, ...warnings].join(" "), !enough || warnings.length > 0);
}

async function order(path, body, done) {
  put("answer", "Sending…");
  try {
    await ask(path, body);
    put("answer", done);
    return true;
  } catch (error) {
    put("answer", error.message, true);
  }
}

$("mark").onsubmit = async (event) => {
  event.preventDefault();
  const note = $("note").value;
  if (await order("mark", { note }, `Marked: ${note}`)) $("note").value = "";
};
$("place").onsubmit = (event) => {
  event.preventDefault();
  const body = { position_m: $("place-m").valueAsNumber, heading: Number($("heading").value) };
  const moving = shown?.speed_kmh > 0 && !shown.flags.includes("position_unknown");
  // No confirm(): it would freeze the advice behind it.
  if (moving && !(doubted.position_m === body.position_m && performance.now() < doubted.until)) {
    doubted = { position_m: body.position_m, until: performance.now() + 8000 };
    return put("answer", `The train is moving. Press again to shift it by ${whole(body.position_m - shown.position_m)} m.`, true);
  }
  order("position", body, `Position set to ${body.position_m} m`);
};
for (const button of document.querySelectorAll("[data-rail]")) {
  button.onclick = () => order("rail", { rail: button.dataset.rail }, `Rail: ${button.textContent.toLowerCase()}`);
}
$("sound").onclick = toggleSound;
$("theme").onclick = () => (localStorage.night = document.documentElement.classList.toggle("night"));
const night = localStorage.night ? localStorage.night === "true" : matchMedia("(prefers-color-scheme: dark)").matches;
document.documentElement.classList.toggle("night", night);
document.addEventListener("click", () => navigator.wakeLock?.request("screen").catch(() => {}));

follow(showSample, showStale);
setInterval(() => ask("estimate").then(showEstimate, () => {}), 2000);
