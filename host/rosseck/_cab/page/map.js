// The line from above, with north up. It is drawn from the route's own coordinates, so it needs no internet.

import { sectionAt, view } from "./line.js";

export function drawMap(canvas, sample) {
  const { line } = view;
  canvas.hidden = !line?.latitude;
  canvas.parentElement.classList.toggle("mapped", !canvas.hidden);
  if (canvas.hidden || !canvas.clientHeight) return;
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas), em = parseFloat(style.fontSize), colour = (name) => style.getPropertyValue(name);
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { points, spans } = (line.map ??= flatten(line));
  const scale = Math.min((width - 2 * em) / spans[0], (height - 2 * em) / spans[1]);
  const onPage = ([east, north]) => [width / 2 + scale * east, height / 2 - scale * north];
  const placeOf = (position) => {
    const row = sectionAt(position), [from, to] = line.position_m.slice(row, row + 2), share = (position - from) / (to - from);
    return onPage(points[row].map((part, axis) => part + share * (points[row + 1][axis] - part)));
  };
  const dot = (position, name, radius) => {
    pen.fillStyle = colour(name);
    pen.beginPath();
    pen.arc(...placeOf(position), radius * em, 0, 2 * Math.PI);
    pen.fill();
  };
  Object.assign(pen, { strokeStyle: colour("--dim"), lineWidth: 2.5, lineJoin: "round" });
  pen.beginPath();
  const every = Math.ceil(points.length / 400);
  points.forEach((point, row) => (row % every === 0 || row === points.length - 1) && pen.lineTo(...onPage(point)));
  pen.stroke();
  for (const [position] of line.stops) dot(position, "--ink", 0.22);
  Object.assign(pen, { fillStyle: colour("--ink"), strokeStyle: colour("--tile"), font: `600 ${0.8 * em}px system-ui, sans-serif` });
  nameStops(pen, line.stops.map(([position, name]) => [name.slice(0, 20), ...placeOf(position)]), width, em);
  if (sample && !sample.flags.includes("position_unknown")) dot(sample.position_m, "--running", 0.45);
}

// A name that would lie on an earlier one is left out.
function nameStops(pen, stops, width, em) {
  const taken = [];
  for (const [name, x, y] of stops) {
    const wide = pen.measureText(name).width, left = Math.max(x + em / 2 + wide < width ? x + em / 2 : x - em / 2 - wide, 2);
    if (taken.some(([from, to, at]) => left < to && left + wide > from && Math.abs(y - at) < em)) continue;
    taken.push([left, left + wide, y]);
    pen.strokeText(name, left, y + em / 4);
    pen.fillText(name, left, y + em / 4);
  }
}

// East and north of the middle, in degrees of latitude. A row that was not seen lies between its neighbours.
function flatten(line) {
  const seen = line.latitude.flatMap((latitude, row) => (latitude === null ? [] : [row]));
  const squeeze = Math.cos((line.latitude[seen[0]] * Math.PI) / 180);
  const at = (row) => [(((line.longitude[row] - line.longitude[seen[0]] + 540) % 360) - 180) * squeeze, line.latitude[row]];
  let next = 1;
  const points = line.position_m.map((position, row) => {
    while (next < seen.length - 1 && seen[next] < row) next++;
    const [from, to] = [seen[next - 1], seen[next]].map((known) => line.position_m[known]);
    const share = Math.min(Math.max((position - from) / (to - from), 0), 1), end = at(seen[next]);
    return at(seen[next - 1]).map((part, axis) => part + share * (end[axis] - part));
  });
  const ends = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => points.reduce((so, point) => pick(so, point[axis]), points[0][axis])));
  return {
    points: points.map((point) => point.map((part, axis) => part - (ends[axis][0] + ends[axis][1]) / 2)),
    spans: ends.map(([least, most]) => most - least || 1e-9),
  };
}
