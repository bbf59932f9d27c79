// Sends the crew's orders, asks for confirmation, and shows the answers.

import { $, element, put } from "./dom.js";
import { ask } from "./feed.js";

const ARMED_MS = 1200; // longer than any double tap
const ANSWER_MS = 5000, REFUSAL_MS = 12_000, QUESTION_MS = 60_000;
let clearing, arming, expiring, settle = () => {};

export function answer(text, refused = false) {
  put("answer", text, refused);
  clearTimeout(clearing);
  clearing = setTimeout(() => put("answer", ""), refused ? REFUSAL_MS : ANSWER_MS);
}

// Resolves to the recorder's reply, or to null after a refusal, which it shows.
export async function order(path, body, done = "", patienceMs = undefined) {
  answer("Sending…");
  try {
    const reply = await ask(path, body, patienceMs);
    answer(reply.question ? "" : done);
    return reply;
  } catch (error) {
    answer(error.message, true);
    return null;
  }
}

// Resolves to true or false. The browser's own confirm() would freeze the advice behind it.
export function confirmed(action, lines, warnings = []) {
  settle(false);
  const items = [...lines.map((text) => element("li", {}, text)), ...warnings.map((text) => element("li", { className: "warn" }, text))];
  $("asked").replaceChildren(...items);
  $("confirm").textContent = action;
  $("question").hidden = false;
  arm(false);
  expiring = setTimeout(() => settle(false), QUESTION_MS);
  return new Promise((resolve) => {
    settle = (yes) => {
      clearTimeout(expiring);
      $("question").hidden = true;
      resolve(yes);
    };
  });
}

function arm(armed) {
  clearTimeout(arming);
  $("confirm").disabled = $("cancel").disabled = !armed;
  if (!armed) arming = setTimeout(() => arm(true), ARMED_MS);
}

$("confirm").onclick = () => settle(true);
$("cancel").onclick = () => settle(false);
// A finger that keeps tapping never arms it.
document.addEventListener("pointerdown", () => $("confirm").disabled && !$("question").hidden && arm(false), true);

// Wraps a handler so that the second tap of a double one does nothing.
export function once(handler) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await Promise.allSettled([handler(event), new Promise((resolve) => setTimeout(resolve, ARMED_MS))]);
    busy = false;
  };
}
