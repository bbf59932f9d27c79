// Each advice has its own sound: pitch in Hz, seconds, and beeps.

import { $ } from "./dom.js";

const SOUNDS = {
  coast: [520, 0.3, 1], prepare: [780, 0.15, 2], brake: [1250, 0.12, 4], unavailable: [260, 0.5, 2], stale: [200, 0.5, 3],
  brake_more: [1600, 0.06, 2], brake_less: [620, 0.3, 1], will_miss: [1900, 0.2, 3],
};
const audio = new AudioContext();
let wanted = localStorage.sound === "on", last = "stale", playedAt = -Infinity;

const isAudible = () => wanted && audio.state === "running";

function showSound() {
  $("sound").textContent = isAudible() ? "Sound on" : wanted ? "Touch for sound" : "Sound off";
  $("sound").classList.toggle("urgent", !isAudible());
}

$("sound").onclick = () => {
  wanted = !isAudible();
  localStorage.sound = wanted ? "on" : "off";
  audio.resume().then(() => play("coast"));
  showSound();
};
// A browser allows sound only after a touch, and that may be anywhere on the page.
document.addEventListener("click", () => wanted && audio.resume());
audio.onstatechange = showSound;
showSound();

export function announce(advice, braking, flags) {
  const cue = ["will_miss", "brake_more", "brake_less"].find((flag) => flags.includes(flag));
  const nagging = advice === "brake" && !braking && performance.now() - playedAt > 1000;
  if (advice !== last || nagging) play(advice);
  else if (cue && performance.now() - playedAt > (cue === "will_miss" ? 1000 : 490)) play(cue);
  last = advice;
}

function play(advice) {
  if (!SOUNDS[advice] || !isAudible()) return;
  const [frequency, seconds, beeps] = SOUNDS[advice];
  playedAt = performance.now();
  for (let beep = 0; beep < beeps; beep++) {
    const tone = new OscillatorNode(audio, { type: "triangle", frequency });
    tone.connect(audio.destination);
    tone.start(audio.currentTime + 1.6 * seconds * beep);
    tone.stop(audio.currentTime + 1.6 * seconds * beep + seconds);
  }
}
