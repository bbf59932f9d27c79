// The resistance so far, the speeds that have been covered, and what to drive next.

import { $, element, put } from "./dom.js";

export function showEstimate({ a, b, w, bands = [], enough, next = "", warnings = [] }) {
  const term = (found, digits) => `${found.value.toFixed(digits)} ± ${found.half_width.toFixed(digits)}`;
  put("estimate", a ? `${term(w, 2)} N/kN at ${w.speed_kmh} km/h\na = ${term(a, 2)}\nb = ${term(b, 6)}` : "Not enough running yet");
  put("drive-next", next && `Next: ${next}`);
  $("bands").replaceChildren(...bands.map(bar));
  const verdict = !a ? [] : enough ? ["Enough: a and b are within ±10 %."] : ["Not enough yet: a and b should be within ±10 %."];
  put("verdict", [...verdict, ...warnings].join("\n"), warnings.length > 0);
}

function bar(band) {
  const coasted = Math.min(band.coasted_s / band.wanted_s, 1), all = Math.min(band.seconds / band.wanted_s, 1);
  const parts = [["coasted", coasted], ["pulled", all - coasted]].map(([className, share]) => {
    const part = element("div", { className });
    part.style.height = `${100 * share}%`;
    return part;
  });
  return element("div", {}, element("div", { className: "band" }, ...parts), String(band.from_kmh));
}
