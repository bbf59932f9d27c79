// Says what the timetable asks for: the time, the speed to hold, the next timed point, and how late the train will be.

import { headingOf, view } from "./line.js";

const ON_TIME_S = 10, LATE_S = 3;
const AT_A_STOP_M = 250;
const DAY_S = 86_400;

export const hasTimetable = (sample) => view.line?.trips[0]?.timed.length > 0 || sample.flags.includes("no_clock");

// A time of the UTC day, on the timetable's clock.
export function clockText(utcS) {
  if (!Number.isFinite(utcS + view.line?.utc_offset_s) || utcS === null) return "–";
  return new Date(1000 * Math.floor(utcS + view.line.utc_offset_s + DAY_S)).toISOString().slice(11, 19);
}

export function untilDeparture({ status }) {
  const seconds = Math.max(Math.ceil(((status.departure_s - status.utc_s + 1.5 * DAY_S) % DAY_S) - DAY_S / 2), 0);
  if (seconds < 100) return { seconds: String(seconds) };
  const minutes = Math.floor(seconds / 60);
  return { seconds: minutes < 100 ? `${minutes}:${String(seconds % 60).padStart(2, "0")}` : String(minutes), unit: "min" };
}

function nextPoint(sample) {
  // The advice halts short of a stop, and from there the board already looks to the next one.
  const next = sample.status?.next_stop_m ?? sample.target_m;
  const isNext = ([at]) => {
    const done = sample.speed_kmh < 30 && Math.abs(next - at) > 1 && view.line.stops.some(([stop]) => stop === at);
    return headingOf(sample) * (at - sample.position_m) > (done ? AT_A_STOP_M : 0);
  };
  return view.line?.trips["trip" in (sample.status ?? {}) ? sample.status.trip : 0]?.timed.find(isNext);
}

function span(seconds) {
  const whole = Math.round(Math.abs(seconds));
  return whole < 100 ? `${whole} s` : `${Math.round(whole / 60)} min`;
}

export function pace(sample) {
  if (sample.flags.includes("no_clock")) return { hold: "–", next: "No clock: advice by place alone", late: "–", warn: true };
  const point = sample.advice === "unavailable" ? null : nextPoint(sample), { late_s: late } = sample;
  const coasts = sample.advice === "coast", holds = sample.advice === "run" && sample.advised_kmh !== null;
  const verdict = late > LATE_S ? `${span(late)} late` : late < -ON_TIME_S ? `${span(late)} early` : "On time";
  return {
    hold: coasts ? "Coast" : holds ? String(Math.round(sample.advised_kmh)) : "–",
    next: point ? `${point[1].slice(0, 30)}, ${point[2]}` : "–",
    late: late === null ? "–" : verdict,
    warn: late > LATE_S,
  };
}
