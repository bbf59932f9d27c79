// Shows the day sheet that the board has, and lets the crew change it.

import { $, element } from "./dom.js";
import { onLine, view } from "./line.js";
import { answer, confirmed, once, order } from "./orders.js";

const NUMBERS = ["mass_t", "length_m", "wagons", "brake_percentage"], CHOICES = ["brake_regime", "rail"];
const COMPILING_MS = 120_000;
const form = $("sheet");
let listed, told;

export function showSheet(sample) {
  const lines = !sample ? ["Not known while there is no data."] : view.line ? describe(view.line) : ["Waiting for the board to send it."];
  if (lines.join() !== listed) $("in-force").replaceChildren(...lines.map((text) => element("li", {}, text)));
  listed = lines.join();
  $("edit-sheet").hidden = !form.hidden || !sample || !view.line?.sheet;
  if (sample) showLoading(sample.loading);
}

function describe({ sheet, stated }) {
  if (!sheet) return ["This board's firmware takes no day sheet. Deploy again."];
  const units = { mass_t: "t", length_m: "m long", wagons: "wagons", brake_percentage: "% braked" };
  const consist = NUMBERS.filter((key) => key in sheet).map((key) => `${sheet[key]} ${units[key]}`);
  return [
    consist.length ? [...consist, ...(sheet.brake_regime ? [sheet.brake_regime] : [])].join(", ") : `The train as in its file: ${stated.mass_t} t`,
    ...(sheet.rail ? [`Rail: ${sheet.rail}`] : []),
    ...(sheet.restriction?.map((one) => `${one.speed_kmh} km/h from ${one.from_m} to ${one.to_m} m`) ?? ["No temporary restriction"]),
    ...(sheet.pass ? [`Runs through ${sheet.pass.join(", ")}`] : []),
  ];
}

function showLoading(loading) {
  const text = loading && (loading.outcome || `Loading the day sheet: ${loading.percent} %. Keep the train standing.`);
  const key = loading && `${loading.id} ${text}`;
  if (text && key !== told && (told !== undefined || !loading.outcome)) {
    answer(text, loading.failed);
    if (loading.outcome && !loading.failed) form.hidden = true;
  }
  told = key ?? null;
}

function fill({ sheet, stated, passable }) {
  for (const key of [...NUMBERS, ...CHOICES]) form[key].value = sheet[key] ?? "";
  for (const key of NUMBERS) form[key].placeholder = stated[key] ?? "";
  $("restrictions").replaceChildren();
  sheet.restriction?.forEach(addRestriction);
  $("passing").hidden = !passable.length;
  $("passes").replaceChildren(...[...new Set(passable)].map((name) => {
    const button = element("button", { type: "button", ariaPressed: sheet.pass?.includes(name) ?? false }, name);
    button.onclick = () => (button.ariaPressed = button.ariaPressed !== "true");
    return button;
  }));
}

function addRestriction(values = {}) {
  const row = $("restriction").content.firstElementChild.cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = values[input.dataset.key] ?? "";
  row.querySelector("button").onclick = () => row.remove();
  $("restrictions").append(row);
}

function edited() {
  const stated = (keys, value) => Object.fromEntries(keys.filter((key) => form[key].value).map((key) => [key, value(form[key])]));
  const numbersIn = (row) => Object.fromEntries([...row.querySelectorAll("input")].map((input) => [input.dataset.key, input.valueAsNumber]));
  return {
    ...stated(NUMBERS, (input) => input.valueAsNumber),
    ...stated(CHOICES, (select) => select.value),
    restriction: [...$("restrictions").children].map(numbersIn),
    pass: [...$("passes").querySelectorAll("[aria-pressed=true]")].map((button) => button.textContent),
  };
}

// An edit that began from another sheet would undo what was changed meanwhile.
let editedFrom;
onLine((line) => JSON.stringify(line.sheet) !== editedFrom && (form.hidden = true));
$("edit-sheet").onclick = () => {
  editedFrom = JSON.stringify(view.line.sheet);
  fill(view.line);
  form.hidden = false;
};
$("add-restriction").onclick = () => addRestriction();
$("discard-sheet").onclick = () => (form.hidden = true);
form.onsubmit = once(async () => {
  const change = await order("sheet", { sheet: edited() }, "", COMPILING_MS);
  if (change && (await confirmed("Load into the board", change.changes, change.warnings))) {
    await order("load", { id: change.id }, "Loading the day sheet. Keep the train standing.");
  }
});
