// The stream of samples, and how old the newest one is.

const STALE_MS = 1000;
const RECONNECT_MS = 3000;
const CLOCK_DRIFT = 0.0002;

export function follow(onSample, onStale) {
  let source, openedAt, bornAt = -Infinity;
  const isFresh = () => Date.now() - bornAt > -100 && Date.now() - bornAt < STALE_MS;

  function open() {
    source?.close();
    source = new EventSource("samples");
    openedAt = Date.now();
    // The quickest delivery so far relates the two clocks, so a sample that was held up on its way counts as old.
    let offset, heardAt;
    source.onopen = () => { offset = Infinity; heardAt = Date.now(); };
    source.onmessage = (event) => {
      const sample = JSON.parse(event.data), now = Date.now();
      offset = Math.min(offset + (now - heardAt) * CLOCK_DRIFT, now - sample.sent_ms);
      heardAt = now;
      bornAt = sample.arrived_ms + offset;
      if (isFresh()) onSample(sample);
    };
  }

  function check() {
    if (isFresh()) return;
    const age = Date.now() - bornAt;
    onStale(age / 1000);
    if (Math.abs(age) > RECONNECT_MS && Math.abs(Date.now() - openedAt) > RECONNECT_MS) open();
  }

  open();
  setInterval(check, 50);
  document.addEventListener("visibilitychange", check);
}

export async function ask(path, order) {
  const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token}` };
  const request = order ? { method: "POST", headers, body: JSON.stringify(order) } : {};
  const response = await fetch(path, { ...request, signal: AbortSignal.timeout(8000) }).catch(() => {
    throw new Error("The recorder does not answer.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
