// The tree of members. Rows are kept and changed in place, so a thousand stay smooth.
import { addressOf, byId, element, link, setText } from "./dom.js";
import { duration, look, note, problem, size } from "./format.js";

const MOST_PROBLEMS = 6;
const CELLS = ["name", "state", "note", "ports", "uptime", "restarts", "cpu", "memory"];

/** @typedef {{ node: HTMLElement, bar: HTMLElement, wait: string, longest: number }} Row */
/** @type {Map<string, Row>} */
const rows = new Map();
/** @type {Set<string>} */
const folded = new Set();
const tree = byId("tree"), filter = byId("filter");
const head = element("div.row.head", ...CELLS.map((cell) => element(`span.${cell}`, cell === "note" ? "" : cell)));
head.setAttribute("aria-hidden", "true");
tree.before(head);

/** @param {Member} member */
function makeRow({ path }) {
  const depth = path === "/" ? 0 : path.split("/").length;
  const bar = element("span.countdown");
  const node = element("a.row", ...CELLS.map((cell) => element(`span.${cell}`)), bar);
  node.setAttribute("href", addressOf(path));
  node.setAttribute("role", "treeitem");
  node.setAttribute("aria-level", String(depth + 1));
  node.dataset.path = path;
  node.style.setProperty("--depth", String(depth));
  return { node, bar, wait: "", longest: 0 };
}

/**
 * A bar that runs down with the grace, timeout or back-off.
 * @param {Row} row
 * @param {Member} member
 * @param {number} age
 */
function drawCountdown(row, { waiting }, age) {
  const left = (waiting && waiting.left_ms) || 0, wait = waiting ? waiting.for : "";
  if (!left && !row.longest) return;
  row.longest = left && Math.max(left, wait === row.wait ? row.longest : 0);
  row.wait = wait;
  row.bar.style.transform = `scaleX(${left && Math.max(0, left - age) / row.longest})`;
}

/**
 * @param {Row} row
 * @param {Member} member
 * @param {number} age
 */
function drawRow(row, member, age) {
  const [name, state, remark, ports, uptime, restarts, cpu, memory] = row.node.children;
  const { text, tone } = look(member), { path, uptime_ms, cpu_percent, memory_bytes } = member;
  setText(name, filter.value || path === "/" ? path : path.slice(path.lastIndexOf("/") + 1), `name ${member.kind}`);
  setText(state, text, `state ${tone}`);
  setText(remark, note(member, age), `note ${tone === "bad" ? "bad" : "dim"}`);
  setText(ports, Object.values(member.ports || {}).map((port) => `:${port}`).join(" "));
  setText(uptime, uptime_ms === undefined ? "" : duration(uptime_ms));
  setText(restarts, member.restarts ? String(member.restarts) : "");
  setText(cpu, member.pid && cpu_percent !== undefined ? `${cpu_percent.toFixed(0)}%` : "");
  setText(memory, member.pid && memory_bytes ? size(memory_bytes) : "");
  if (member.kind === "scope") row.node.setAttribute("aria-expanded", String(!folded.has(path)));
  drawCountdown(row, member, age);
}

/** @param {string} path */
function isShown(path) {
  if (filter.value) return path.toLowerCase().includes(filter.value.toLowerCase());
  return ![...folded].some((scope) => path !== scope && (scope === "/" || path.startsWith(`${scope}/`)));
}

/**
 * @param {Member[]} members
 * @param {string} chosen
 * @param {number} age
 */
export function drawTree(members, chosen, age) {
  const paths = new Set(members.map(({ path }) => path));
  for (const [path, { node }] of rows) {
    if (paths.has(path)) continue;
    node.remove();
    rows.delete(path);
  }
  let next = tree.firstElementChild;
  const reachable = paths.has(chosen) && isShown(chosen) ? chosen : [...paths].find(isShown);
  for (const member of members) {
    const row = rows.get(member.path) || makeRow(member), { node } = row;
    rows.set(member.path, row);
    if (node === next) next = next.nextElementSibling;
    else tree.insertBefore(node, next);
    const selected = String(member.path === chosen), index = member.path === reachable ? 0 : -1;
    if (node.getAttribute("aria-selected") !== selected) node.setAttribute("aria-selected", selected);
    if (node.tabIndex !== index) node.tabIndex = index;
    node.toggleAttribute("hidden", !isShown(member.path));
    drawRow(row, member, age);
  }
}

/**
 * @param {Member[]} members
 * @param {number} age
 */
export function drawCountdowns(members, age) {
  for (const member of members) {
    const row = rows.get(member.path);
    if (row && row.longest) drawRow(row, member, age);
  }
}

/** @param {Member[]} members */
export function drawProblems(members) {
  const wrong = members.filter(problem), list = byId("problems");
  const items = wrong.slice(0, MOST_PROBLEMS).map((member) =>
    element("li", link(member.path, member.path, "history"), ` ${problem(member)}`));
  if (wrong.length > MOST_PROBLEMS) items.push(element("li", `and ${wrong.length - MOST_PROBLEMS} more`));
  if (items.map((item) => item.textContent).join("") !== list.textContent) list.replaceChildren(...items);
}

/**
 * Arrow keys move and fold; a click on a chosen scope folds it too.
 * @param {() => void} redraw
 */
export function steerTree(redraw) {
  const rowOf = (/** @type {Event} */ event) =>
    /** @type {HTMLElement} */ (/** @type {Element} */ (event.target).closest(".row"));
  const fold = (/** @type {HTMLElement} */ row, /** @type {boolean} */ folds) => {
    if (row.hasAttribute("aria-expanded")) folded[folds ? "add" : "delete"](row.dataset.path || "");
    redraw();
  };
  tree.addEventListener("click", (event) => {
    const row = rowOf(event);
    if (row && row.getAttribute("aria-selected") === "true" && location.hash)
      fold(row, !folded.has(row.dataset.path || ""));
  });
  tree.addEventListener("keydown", (event) => {
    const shown = [...tree.querySelectorAll("a:not([hidden])")], at = shown.indexOf(rowOf(event));
    /** @type {Record<string, number>} */
    const moves = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: shown.length - 1 };
    const target = shown[moves[event.key]];
    if (target instanceof HTMLElement) target.focus();
    else if (event.key === "ArrowLeft" || event.key === "ArrowRight") fold(rowOf(event), event.key === "ArrowLeft");
    else return;
    event.preventDefault();
  });
  filter.addEventListener("input", redraw);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
    filter.focus();
    event.preventDefault();
  });
}
