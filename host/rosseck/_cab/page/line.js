// The route, and the braking curve for the firmware's target. Both are only drawn: no advice comes from here.

import { ask } from "./feed.js";

export const view = { line: null, curve: null, trace: [] };
const RETRY_MS = 1000, CURVE_RETRY_MS = 10_000;
const listeners = [];
let lineKey, curveKey, tracedHeading;

export const onLine = (listener) => listeners.push(listener);
export const speedIsKnown = (sample) => !sample.flags.includes("speed_fault") && !sample.flags.includes("speed_disagrees");
export const stopName = (position) => view.line?.stops.find(([at]) => Math.abs(at - position) < 1)?.[1].slice(0, 30) ?? "";

export const headingOf = (sample) => (sample.flags.includes("reverse") ? -1 : 1);
export const railOf = (sample) => ["poor", "dry"].find((flag) => sample.flags.includes(flag)) ?? "wet";

export function sectionAt(position) {
  const edges = view.line.position_m;
  let low = 0, high = edges.length - 2;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (edges[middle] <= position) low = middle; else high = middle - 1;
  }
  return low;
}

const limitsFor = (heading) => (heading < 0 && view.line.speed_limit_reverse_kmh) || view.line.speed_limit_kmh;

export const limitOf = (section, heading) => Math.min(limitsFor(heading)[section] ?? Infinity, view.line.top_kmh);

export const limitIsKnown = (sample) => !view.line || limitsFor(headingOf(sample))[sectionAt(sample.position_m)] !== null;

// The board's, or without advice the route's.
export function limitFor(sample) {
  if (sample.limit_kmh !== null && sample.limit_kmh < 600) return sample.limit_kmh;
  return view.line && !sample.flags.includes("position_unknown") ? limitUnderTrain(sample) : null;
}

function limitUnderTrain(sample) {
  const ends = [sample.position_m, sample.position_m - headingOf(sample) * view.line.length_m].map(sectionAt);
  let limit = Infinity;
  for (let section = Math.min(...ends); section <= Math.max(...ends); section++) limit = Math.min(limit, limitOf(section, headingOf(sample)));
  return limit;
}

function takeLine(key, line) {
  if (key !== lineKey) return;
  view.line = line;
  for (const listener of listeners) listener(line);
}

function updateCurve(sample) {
  // Over the limit in force, the target is where the train is. It moves with each sample, and has no curve.
  const isHere = sample.target_kmh > 0 && Math.abs(sample.target_m - sample.position_m) < 1;
  if (!view.line || sample.advice === "unavailable" || isHere) return;
  const query = `curve?m=${sample.target_m}&kmh=${sample.target_kmh}&heading=${headingOf(sample)}&rail=${railOf(sample)}`;
  if (query === curveKey) return;
  curveKey = query;
  view.curve = null;
  const take = (curve) => query === curveKey && (view.curve = { ...curve, target_m: sample.target_m });
  ask(query).then(take, () => setTimeout(() => query === curveKey && (curveKey = null), CURVE_RETRY_MS));
}

export function update(sample) {
  const key = `${sample.stream} ${sample.recording.file}`;
  if (key !== lineKey) {
    lineKey = key;
    view.line = view.curve = curveKey = null;
    ask("line").then((line) => takeLine(key, line), () => setTimeout(() => key === lineKey && (lineKey = null), RETRY_MS));
  }
  updateCurve(sample);
  const moved = headingOf(sample) * (sample.position_m - view.trace.at(-1)?.[0]);
  if (!(moved > -5 && moved < 300) || tracedHeading !== headingOf(sample)) view.trace = [];
  tracedHeading = headingOf(sample);
  if (!view.trace.length || moved >= 3) view.trace = [...view.trace.slice(-500), [sample.position_m, sample.speed_kmh]];
}
