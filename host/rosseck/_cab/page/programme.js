// Says where the test programme stands: which coast this is, what to do, whether the last counted, and what is left.

import { whole } from "./dom.js";
import { headingOf, view } from "./line.js";

export const hasProgramme = (sample) => Boolean(sample.status?.programme && view.line?.coasts.length);
export const coastOf = (sample) => view.line?.coasts[sample.status?.programme?.coast - 1];

const metresTo = (sample, position) => whole(10 * Math.floor(Math.max(headingOf(sample) * (position - sample.position_m), 0) / 10));

export function progress(sample) {
  const { coast, last, last_counted: counted, counted: done } = sample.status.programme, all = view.line.coasts.length;
  return {
    coast: coast ? `${coast} of ${all}` : "–",
    task: sample.advice === "unavailable" ? "–" : task(sample, done === all),
    last: last ? `No. ${last} ${counted ? "counted" : "spoilt"}` : "–",
    spoilt: last > 0 && !counted,
    left: String(all - done),
  };
}

function task(sample, complete) {
  const coast = coastOf(sample);
  if (!coast) return complete ? "The programme is complete" : "No more coasts on this pass";
  if (sample.advice === "coast") return `No power, no brake for ${metresTo(sample, coast.until_m)}\u00a0m`;
  const away = metresTo(sample, coast.from_m);
  return `Reach ${whole(coast.speed_kmh)}\u00a0km/h${away > 0 ? `, to coast in ${away}\u00a0m` : ", then coast"}`;
}

// Under the green lamp.
export function instruction(sample) {
  if (sample.advice === "coast") return "Power off, and no brake";
  return sample.advised_kmh === null ? "" : `Power, and hold ${whole(sample.advised_kmh)} km/h`;
}
