// The line ahead, after Rosseck's figure 12: the running curve meets the braking curve at the brake point.

import { headingOf, limitFor, limitOf, sectionAt, speedIsKnown, view } from "./line.js";
import { coastOf } from "./programme.js";
import { haltOf } from "./reasons.js";

const SPANS_M = [1000, 2000, 4000];
const BEHIND = 0.18;

export function draw(canvas, sample) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  if (!height || !sample || !view.line || sample.flags.includes("position_unknown") || !speedIsKnown(sample)) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas), em = parseFloat(style.fontSize), colour = (name) => style.getPropertyValue(name);
  const heading = headingOf(sample), advised = sample.advice !== "unavailable";
  const toTarget = advised ? Math.abs(sample.target_m - sample.position_m) : Infinity;
  const span = SPANS_M.find((metres) => toTarget < 0.75 * metres) ?? SPANS_M.at(-1), floor = height - 3.4 * em;
  const chart = {
    width, height, floor, em, heading, pen, colour,
    ends: [-BEHIND, 1 - BEHIND].map((share) => sample.position_m + heading * share * span),
    x: (position) => width * (BEHIND + (heading * (position - sample.position_m)) / span),
    y: (speed) => floor - ((floor - 1.6 * em) * speed) / (1.12 * view.line.top_kmh),
    stroke(points, name, thickness, dashes = []) {
      Object.assign(pen, { strokeStyle: colour(name), lineWidth: thickness, lineJoin: "round" });
      pen.setLineDash(dashes);
      pen.beginPath();
      for (const [position, speed] of points) pen.lineTo(chart.x(position), chart.y(speed));
      pen.stroke();
    },
    write(text, x, y, name, align = "left") {
      Object.assign(pen, { fillStyle: colour(name), textAlign: align, font: `600 ${0.9 * em}px system-ui, sans-serif` });
      const wide = pen.measureText(text).width, before = { left: 0, center: wide / 2, right: wide }[align];
      if (x < 0 || x > width) return;
      pen.fillText(text, Math.min(Math.max(x, before + 3), width - wide + before - 3), Math.max(y, em));
    },
    dot(position, speed, name) {
      pen.fillStyle = colour(name);
      pen.beginPath();
      pen.arc(chart.x(position), chart.y(speed), 0.45 * em, 0, 2 * Math.PI);
      pen.fill();
    },
  };
  if (coastOf(sample)) drawCoast(chart, coastOf(sample));
  drawLine(chart, span);
  chart.stroke([...view.trace, [sample.position_m, sample.speed_kmh]], "--running", 4);
  if (advised && view.curve && view.curve.target_m === sample.target_m && !haltOf(sample)) drawCurves(chart, sample);
  chart.dot(sample.position_m, sample.speed_kmh, "--running");
}

function drawCoast(chart, coast) {
  const { pen } = chart, [left, right] = [coast.from_m, coast.until_m].map(chart.x);
  Object.assign(pen, { fillStyle: chart.colour("--running"), globalAlpha: 0.13 });
  pen.fillRect(left, 0, right - left, chart.floor);
  pen.globalAlpha = 1;
  if (right > 4 * chart.em) chart.write("coast", Math.max(left, 0) + 4, chart.floor - 0.4 * chart.em, "--running");
}

// A surveyed line has a section every 20 m, so short ones are joined until their mean has room to be read.
function drawGradients(chart, first, last) {
  const { position_m: edges, gradient_permille: gradients } = view.line, { em, floor, pen } = chart;
  const cell = 2 ** Math.ceil(Math.log2((4.8 * em) / Math.abs(chart.x(1) - chart.x(0))));
  const isShort = (section) => edges[section + 1] - edges[section] < cell / 3;
  for (let from = first, to; from <= last; from = to) {
    let rise = 0;
    to = from;
    do rise += gradients[to] * (edges[to + 1] - edges[to]);
    while (++to <= last && isShort(from) && isShort(to) && Math.floor(edges[to] / cell) === Math.floor(edges[from] / cell));
    const [left, right] = [from, to].map((edge) => Math.min(Math.max(chart.x(edges[edge]), 0), chart.width)).sort((a, b) => a - b);
    const gradient = (chart.heading * rise) / (edges[to] - edges[from]);
    pen.fillStyle = chart.colour("--ground");
    pen.fillRect(left + 1, floor + 0.3 * em, Math.max(right - left - 2, 1), 1.5 * em);
    const label = Math.abs(gradient) >= 0.05 ? `${gradient > 0 ? "↗" : "↘"} ${Math.abs(gradient).toFixed(1)} ‰` : "level";
    if (right - left > 4.6 * em) chart.write(label, (left + right) / 2, floor + 1.38 * em, "--ink", "center");
  }
}

function drawLine(chart, span) {
  const { line } = view, { em, floor, heading, pen } = chart;
  const [first, last] = chart.ends.map(sectionAt).sort((a, b) => a - b), limits = [];
  drawGradients(chart, first, last);
  for (let section = first; section <= last; section++) {
    const edges = line.position_m.slice(section, section + 2), limit = limitOf(section, heading);
    const [left, right] = edges.map((edge) => Math.min(Math.max(chart.x(edge), 0), chart.width)).sort((a, b) => a - b);
    if (section === first || limit !== limitOf(section - 1, heading)) {
      const rising = chart.heading > 0;
      chart.write(limit.toFixed(0), rising ? left + 4 : right - 4, chart.y(limit) - 5, "--dim", rising ? "left" : "right");
    }
    limits.push([edges[0], limit], [edges[1], limit]);
  }
  chart.stroke(limits, "--dim", 2);
  const step = span / (chart.width > 34 * em ? 4 : 2);
  for (let at = Math.ceil(Math.min(...chart.ends) / step) * step; at < Math.max(...chart.ends); at += step) {
    chart.write(`km ${(at / 1000).toFixed(2)}`, chart.x(at), chart.height - 0.5 * em, "--dim", "center");
  }
  for (const [position, name] of line.stops) {
    chart.stroke([[position, 0], [position, 1.12 * line.top_kmh]], "--dim", 2, [2, 5]);
    chart.write(name.slice(0, 40), chart.x(position), 1.2 * em, "--ink", "center");
  }
}

function drawCurves(chart, sample) {
  // The board brakes earlier by its doubt about the position.
  const early = chart.heading * sample.uncertainty_m;
  const points = view.curve.position_m.map((position, index) => [position - early, view.curve.speed_kmh[index]]);
  chart.stroke([[sample.target_m - early, sample.target_kmh], ...points], "--braking", 4);
  if (sample.advice === "brake" || !(sample.brake_in_m > 0)) return;
  const point = sample.position_m + chart.heading * sample.brake_in_m, speed = speedAtBrakePoint(sample);
  chart.stroke([[sample.position_m, sample.speed_kmh], [point, speed]], "--running", 4, [9, 7]);
  chart.dot(point, speed, "--braking");
  chart.write("brake point", chart.x(point), chart.y(speed) - 0.8 * chart.em, "--braking");
}

// The board's distance and time to go give the mean speed on the way. It foresees a gain, but no loss.
function speedAtBrakePoint(sample) {
  const mean = (3.6 * sample.brake_in_m) / Math.max(sample.brake_in_s, 0.1);
  return Math.max(Math.min(2 * mean - sample.speed_kmh, limitFor(sample) ?? Infinity), sample.speed_kmh);
}
