// Starts the page, and passes each sample to its two views.

import { showCrew, showCrewStale } from "./crew.js";
import { $ } from "./dom.js";
import { showDriver, showDriverStale } from "./driver.js";
import { follow } from "./feed.js";
import { update } from "./line.js";
import { showSheet } from "./sheet.js";

function showSample(sample) {
  update(sample);
  showDriver(sample);
  showCrew(sample);
  showSheet(sample);
  document.body.dataset.seq = sample.seq;
}

function showStale(seconds) {
  showDriverStale(seconds);
  showCrewStale();
  showSheet(null);
}

// Each tab keeps its own view, so that one device can show both.
function chooseView(name) {
  document.body.dataset.view = sessionStorage.view = name;
  for (const button of document.querySelectorAll("nav [data-view]")) button.ariaPressed = button.dataset.view === name;
}

function chooseNight(night) {
  document.documentElement.classList.toggle("night", night);
  $("theme").textContent = night ? "Day" : "Night";
  return night;
}

for (const button of document.querySelectorAll("nav [data-view]")) button.onclick = () => chooseView(button.dataset.view);
chooseView(sessionStorage.view ?? "driver");
$("theme").onclick = () => (localStorage.night = chooseNight(!document.documentElement.classList.contains("night")));
chooseNight(localStorage.night ? localStorage.night === "true" : matchMedia("(prefers-color-scheme: dark)").matches);
document.addEventListener("click", () => navigator.wakeLock?.request("screen").catch(() => {}));

follow(showSample, showStale);
