// The stream of samples, and how old the newest one is.

const STALE_MS = 1000;
const RECONNECT_MS = 3000;
const CLOCK_DRIFT = 0.0002;
const JUMP_MS = 250;

// Ages are by performance.now(), which nobody can set.
export function follow(onSample, onStale) {
  let source, openedAt, bornAt = -Infinity, offset = Infinity, heardAt = 0, freshAt = 0;
  let wallLead = Date.now() - performance.now();
  const isFresh = () => performance.now() - bornAt < STALE_MS;

  function open() {
    source?.close();
    openedAt = performance.now();
    source = new EventSource("samples");
    source.onmessage = (event) => {
      if (mayHaveSlept()) return;
      const sample = JSON.parse(event.data), now = performance.now();
      // The quickest delivery so far relates the two clocks, so a sample that was held up on its way counts as old.
      // None was sent before we asked, which mends the relation when the recorder's clock has stood still.
      const drifted = offset + (now - heardAt) * CLOCK_DRIFT;
      offset = Math.min(Math.max(drifted, openedAt - sample.sent_ms), now - sample.sent_ms);
      heardAt = now;
      bornAt = sample.arrived_ms + offset;
      if (isFresh()) onSample(sample);
    };
  }

  // That clock can stand still while the device sleeps, and then all that is shown or on its way is old.
  function mayHaveSlept() {
    const lead = Date.now() - performance.now(), jump = lead - wallLead;
    wallLead = lead;
    if (jump < JUMP_MS) return false;
    bornAt -= jump;
    open();
    return true;
  }

  function check() {
    mayHaveSlept();
    const now = performance.now();
    if (isFresh()) {
      freshAt = now;
      return;
    }
    onStale((now - bornAt) / 1000);
    if (now - freshAt > RECONNECT_MS - STALE_MS && now - openedAt > RECONNECT_MS) open();
  }

  open();
  setInterval(check, 50);
  document.addEventListener("visibilitychange", check);
}

export async function ask(path, order, patienceMs = 8000) {
  const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token}` };
  const request = order ? { method: "POST", headers, body: JSON.stringify(order) } : {};
  const response = await fetch(path, { ...request, signal: AbortSignal.timeout(patienceMs) }).catch(() => {
    throw new Error("The recorder does not answer.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
