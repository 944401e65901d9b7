// Keeps the page's copy of the tree fresh: at each event, and on a timer for CPU and memory.
import { wireActions } from "./actions.js";
import { ask, follow } from "./daemon.js";
import { byId, setText } from "./dom.js";
import { chosen, drawMember, refreshTab } from "./member.js";
import { drawCountdowns, drawProblems, drawTree, steerTree } from "./tree.js";
import { duration } from "./format.js";

const USAGE_MS = 2000, PAUSE_MS = 50, COUNTDOWN_MS = 100, RECONNECT_MS = 500;

/** @type {Map<string, Member>} */
let members = new Map();
let fetchedAt = 0, measuredAt = -Infinity, isStale = false, isRefreshing = false, isConnected = false;

const sleep = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));
const age = () => performance.now() - fetchedAt;
const chosenMember = () => members.get(chosen().path);

function draw() {
  drawTree([...members.values()], chosen().path, age());
  drawProblems([...members.values()]);
  drawMember(chosenMember(), age());
}

/**
 * @param {string} text
 * @param {string} tone
 */
function drawVerdict(text, tone) {
  setText(byId("verdict"), text, `badge ${tone}`);
  document.title = `${text} · scoped`;
}

/**
 * @param {Answer} status
 * @param {Answer} health
 */
function drawDaemon({ release, pid, uptime_ms, containment, config_changed, members: [root] }, health) {
  setText(byId("daemon"), `${release} · pid ${pid} · up ${duration(uptime_ms)} · ${containment}`);
  setText(byId("reload"), config_changed ? "Files changed: reload…" : "Reload…");
  if (root.state === "starting" || root.state === "disposing") drawVerdict(`◐ ${root.state}`, "busy");
  else drawVerdict(health.ok ? "✓ healthy" : "✕ unhealthy", health.ok ? "good" : "bad");
}

/**
 * @param {Member} member
 * @param {number} span since the last measurement, or 0 if this answer has none
 */
function carryUsage(member, span) {
  const before = members.get(member.path);
  if (!before || before.pid !== member.pid) return;
  const { cpu_ms, cpu_percent, memory_bytes } = before;
  if (!span) Object.assign(member, { cpu_ms, cpu_percent, memory_bytes });
  else if (cpu_ms !== undefined) member.cpu_percent = (Math.max(0, (member.cpu_ms || 0) - cpu_ms) / span) * 100;
}

async function fetchTree() {
  const span = performance.now() - measuredAt, usage = span >= USAGE_MS;
  if (usage) measuredAt = performance.now();
  const [status, health] = await Promise.all([ask({ command: "status", usage }), ask({ command: "health" })]);
  if (!isConnected) return;
  fetchedAt = performance.now();
  for (const member of status.members) carryUsage(member, usage ? span : 0);
  members = new Map(status.members.map((member) => [member.path, member]));
  drawDaemon(status, health);
  draw();
  await refreshTab();
}

// However many events come, one request is under way at a time.
async function refresh() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale && isConnected) {
    isStale = false;
    await fetchTree().catch(() => {}); // stayConnected tells who is gone
    await sleep(PAUSE_MS);
  }
  isRefreshing = false;
}

/** @param {string} trouble "" while all is well */
function showConnection(trouble) {
  isConnected = !trouble;
  byId("connection").hidden = isConnected;
  setText(byId("connection"), trouble && `${trouble} This is the last that was known. Trying to reconnect…`);
  document.body.classList.toggle("offline", !isConnected);
  if (!isConnected) drawVerdict("○ offline", "dim");
}

/** @param {Answer[]} events */
function onEvents(events) {
  // The daemon's last events are followed by no status.
  for (const { event, path, state } of events) {
    const member = members.get(path);
    if (member && event === "state") Object.assign(member, { state, waiting: undefined, uptime_ms: undefined });
    if (member && event === "state" && state === "stopped") member.pid = null;
  }
  showConnection("");
  refresh();
}

async function stayConnected() {
  for (;;) {
    const trouble = await follow({ command: "events" }, onEvents).then(
      () => "The daemon is not running.", (failure) => failure.message);
    showConnection(trouble);
    draw();
    await sleep(RECONNECT_MS);
  }
}

steerTree(draw);
wireActions(chosenMember);
window.addEventListener("hashchange", () => {
  draw();
  refresh();
});
setInterval(() => document.hidden || refresh(), USAGE_MS + PAUSE_MS);
setInterval(() => {
  if (!isConnected || document.hidden) return;
  drawCountdowns([...members.values()], age());
  drawMember(chosenMember(), age());
}, COUNTDOWN_MS);
stayConnected();
