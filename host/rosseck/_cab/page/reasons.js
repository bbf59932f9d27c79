// Says in words why the lamp is as it is, and what to do.

import { whole } from "./dom.js";
import { headingOf, limitIsKnown, stopName, view } from "./line.js";
import { clockText } from "./pace.js";
import { hasProgramme, instruction } from "./programme.js";

const NO_ADVICE = [
  ["speed_fault", "The speed is not known. Drive by the train's own speedometer and the signals, and check the axle sensor at the next stop."],
  ["speed_disagrees", "The axle's speed disagrees with the receiver's. Drive by the train's own speedometer, and check the wheel with doctor."],
  ["off_route", "The train is not on the route. Drive by the signals."],
  ["position_unknown", "The position is not known. Drive by the signals, and set it in the crew's view at a known place."],
  ["direction_unknown", "The train has rolled, and its direction is not known. Pull away under power."],
  ["backing", "The train is setting back."],
  ["beyond_tables", "The train is beyond the route."],
];

const NO_SIGNAL = "The receiver has no fix. Drive by the train's own speedometer and the signals until it is back.";

const NOTICES = [
  ["stop_passed", "A stop was run through. The advice is for what comes next."],
  ["select_poor", "The wheel slid under the brake. Select poor rail."],
  ["recharging", "The brake is recharging."],
];

const HALTS = { wait: "WAIT", turn: "TURN BACK", arrived: "ARRIVED" };
const PASSING_M = 3000;

// What the crew must do at a stop. Advice to brake a moving train comes first.
export function haltOf(sample) {
  const halt = sample.status?.halt;
  if (!halt || sample.advice === "unavailable" || sample.advice === "run" || sample.advice === "coast") return null;
  return !sample.speed_kmh || (sample.advice === "prepare" && sample.brake_in_s > 15 && !sample.flags.includes("overspeed")) ? halt : null;
}

export function notices(sample) {
  const said = NOTICES.filter(([flag]) => sample.flags.includes(flag)).map(([, text]) => text);
  const isNear = (at) => Math.abs(headingOf(sample) * (at - sample.position_m) - PASSING_M / 2) < PASSING_M / 2;
  const passed = sample.status?.skipped_m ?? view.line?.trips[sample.status?.trip]?.passed_m.find(isNear);
  if (passed !== undefined) said.push(`No stop at ${stopName(passed)}.`);
  if (!limitIsKnown(sample)) said.push("The board knows no speed limits here. Drive by the signs.");
  return said.join(" ");
}

export function word(sample, cue) {
  const halt = haltOf(sample);
  if (halt) return HALTS[halt] ?? (sample.speed_kmh ? "DRAW UP" : "STOPPED");
  if (sample.advice !== "brake") return sample.advice === "unavailable" ? "NO ADVICE" : sample.advice.toUpperCase();
  if (sample.brake_order === 0) return sample.notch < 0 ? "ELECTRIC BRAKE" : "RELEASE";
  return `BRAKE ${cue.toUpperCase()}`.trim();
}

export function why(sample) {
  const has = (flag) => sample.flags.includes(flag);
  if (sample.advice === "unavailable" && has("speed_fault") && view.line?.fitted.axle === false) return NO_SIGNAL;
  if (sample.advice === "unavailable") return NO_ADVICE.find(([flag]) => has(flag))?.[1] ?? "Waiting for steady readings.";
  if (haltOf(sample)) return atTheStop(sample);
  const target = sample.target_kmh ? `limit of ${Math.round(sample.target_kmh)} km/h` : "stop";
  if (has("will_miss") && !has("overrun")) return `The full brake will miss the ${target} by ${Math.ceil(sample.brake_miss_m)} m`;
  if (has("overrun")) return `Overrun: the ${target} was missed`;
  if (has("overspeed")) return `Overspeed: the limit is ${Math.round(sample.limit_kmh ?? sample.target_kmh)} km/h`;
  if (sample.advice === "brake" || sample.advice === "prepare") return `For the ${target}`;
  return hasProgramme(sample) ? instruction(sample) : "";
}

function atTheStop(sample) {
  const { halt, mark_m: mark, departure_s: departure, trip } = sample.status, name = stopName(mark);
  const leaves = departure === null ? "" : ` Departure at ${clockText(departure)}.`;
  if (halt === "wait") return `${name}.${leaves}`;
  if (halt === "arrived") return "This is the end of the trip.";
  if (halt === "turn") {
    if (hasProgramme(sample) && sample.status.programme.counted === view.line.coasts.length) return "The programme is complete.";
    const back = view.line?.trips[trip + 1]?.leaves;
    return `When the train is ready to go back, hold the button until it beeps.${back ? ` Departure at ${back}.` : ""}`;
  }
  const short = headingOf(sample) * (mark - sample.position_m), far = short >= 1 ? ` about ${whole(Math.floor(short))} m` : "";
  return `Draw up${far} by sight to the mark at ${name}. Press the button when the train stands there.${leaves}`;
}
