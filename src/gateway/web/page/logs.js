// A member's live output, with search and pause.
import { plain, styled } from "./ansi.js";
import { follow } from "./daemon.js";
import { byId, element } from "./dom.js";
import { clock } from "./format.js";

const MOST_KEPT = 5000, MOST_SHOWN = 400, DRAW_MS = 100;
const box = byId("lines"), search = byId("search"), pause = byId("pause");

/** @type {Line[]} */
let kept = [];
/** @type {Line[]} those that are not drawn yet */
let fresh = [];
let followed = "", isPaused = false, isDue = false, stream = new AbortController();

/** @param {Line} line */
function matches(line) {
  return !search.value || (!line.lost && plain(line.text).toLowerCase().includes(search.value.toLowerCase()));
}

/** @param {Line} line */
function render({ lost, path, text, time_ms }) {
  if (lost) return element("div.dim", `… ${lost} lines came too fast to show`);
  return element("div", element("time", clock(time_ms)), path !== followed && element("b", path), styled(text));
}

function draw() {
  isDue = false;
  const isAtEnd = box.scrollHeight - box.scrollTop - box.clientHeight < 40;
  box.append(...fresh.filter(matches).slice(-MOST_SHOWN).map(render));
  fresh = [];
  while (box.firstChild && box.childElementCount > MOST_SHOWN) box.firstChild.remove();
  if (isAtEnd) box.scrollTop = box.scrollHeight;
}

function drawAll() {
  box.replaceChildren();
  fresh = kept;
  draw();
}

/** @param {(Line | Answer)[]} items the first of a stream is the answer, with the recent lines */
function receive(items) {
  const lines = items.flatMap((item) => ("ok" in item ? item.lines || [] : [item]));
  kept = kept.concat(lines).slice(-MOST_KEPT);
  if (isPaused) return;
  fresh = fresh.concat(lines).slice(-MOST_KEPT);
  if (!isDue) setTimeout(draw, DRAW_MS);
  isDue = true;
}

/** @param {string} path "" for none */
export function followLogs(path) {
  if (path === followed) return;
  stream.abort();
  const own = (stream = new AbortController());
  followed = path;
  kept = [];
  drawAll();
  if (!path) return;
  // Once it has ended, the next call begins anew. main.js tells why it ended.
  const forget = () => own.signal.aborted || (followed = "");
  follow({ command: "logs", path, follow: true, lines: MOST_SHOWN }, receive, own.signal).then(forget, forget);
}

search.addEventListener("input", drawAll);
pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.setAttribute("aria-pressed", String(isPaused));
  pause.textContent = isPaused ? "Resume" : "Pause";
  if (!isPaused) drawAll();
});
