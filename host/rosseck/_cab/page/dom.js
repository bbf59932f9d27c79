// Small helpers for the page. Names and notes only ever go in as text.

export const $ = (id) => document.getElementById(id);
export const whole = (value) => (value === null ? "–" : String(Math.round(value) + 0));

export function put(id, text, warn = false) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).classList.toggle("warn", warn);
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
