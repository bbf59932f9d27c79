// The route, and the braking curve for the firmware's target. Both are only drawn: no advice comes from here.

import { ask } from "./feed.js";

export const view = { line: null, curve: null, trace: [] };
let lineKey, curveKey;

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

export function limitUnderTrain(sample) {
  const ends = [sample.position_m, sample.position_m - headingOf(sample) * view.line.length_m].map(sectionAt);
  let limit = Infinity;
  for (let section = Math.min(...ends); section <= Math.max(...ends); section++) limit = Math.min(limit, limitOf(section, headingOf(sample)));
  return limit;
}

export function update(sample, onLine) {
  const key = `${sample.stream} ${sample.recording.file}`;
  if (key !== lineKey) {
    lineKey = key;
    view.line = view.curve = curveKey = null;
    ask("line").then((line) => onLine((view.line = line)), () => setTimeout(() => (lineKey = null), 1000));
  }
  const query = `curve?m=${sample.target_m}&kmh=${sample.target_kmh}&heading=${headingOf(sample)}&rail=${railOf(sample)}`;
  if (view.line && sample.advice !== "unavailable" && query !== curveKey) {
    curveKey = query;
    view.curve = null;
    ask(query).then((curve) => query === curveKey && (view.curve = curve), () => setTimeout(() => (curveKey = null), 1000));
  }
  const moved = headingOf(sample) * (sample.position_m - view.trace.at(-1)?.[0]);
  if (!(moved > -5 && moved < 300)) view.trace = [];
  if (!(moved > -5 && moved < 3)) view.trace = [...view.trace.slice(-500), [sample.position_m, sample.speed_kmh]];
}
