// Says in words why the lamp is as it is.

const NO_ADVICE = [
  ["speed_fault", "The axle sensor gives no good pulses"],
  ["speed_disagrees", "The axle's speed disagrees with the receiver's. Check the wheel and its teeth with doctor"],
  ["off_route", "The train is not on the route"],
  ["position_unknown", "The position is not known"],
  ["direction_unknown", "The train has rolled, and its direction is not known"],
  ["backing", "The train is setting back"],
  ["beyond_tables", "Beyond the route"],
];

const NOTICES = [
  ["stop_passed", "A stop was run through. The advice is for what comes next."],
  ["select_poor", "The wheel slid under the brake. Select Poor."],
  ["recharging", "The brake is recharging."],
];

export function notices(sample, limitIsKnown) {
  const said = NOTICES.filter(([flag]) => sample.flags.includes(flag)).map(([, text]) => text);
  if (!limitIsKnown) said.push("The board knows no speed limits here. Drive by the signs.");
  return said.join(" ");
}

export function word(sample) {
  if (sample.advice !== "brake") return sample.advice === "unavailable" ? "NO ADVICE" : sample.advice.toUpperCase();
  if (sample.brake_order === 0) return sample.notch < 0 ? "ELECTRIC BRAKE" : "RELEASE";
  if (sample.flags.includes("brake_more")) return "BRAKE MORE";
  return sample.flags.includes("brake_less") ? "BRAKE LESS" : "BRAKE";
}

export function why(sample) {
  const has = (flag) => sample.flags.includes(flag);
  if (sample.advice === "unavailable") return NO_ADVICE.find(([flag]) => has(flag))?.[1] ?? "Waiting for steady readings";
  const target = sample.target_kmh ? `limit of ${Math.round(sample.target_kmh)} km/h` : "stop";
  if (has("will_miss") && !has("overrun")) return `The full brake will miss the ${target} by ${Math.ceil(sample.brake_miss_m)} m`;
  if (has("overrun")) return `Overrun: the ${target} was missed`;
  if (has("overspeed")) return `Overspeed: the limit is ${Math.round(sample.limit_kmh ?? sample.target_kmh)} km/h`;
  return sample.advice === "brake" || sample.advice === "prepare" ? `For the ${target}` : "";
}
