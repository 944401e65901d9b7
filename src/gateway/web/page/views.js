// The tabs that show one answer of the daemon: history, what a member owns, and the timeline.
import { quotation } from "./ansi.js";
import { element, link, table } from "./dom.js";
import { clock, describeExit, duration, size } from "./format.js";

const MOST_ROWS = 200;
/** @type {Record<string, string>} */
const REASONS = { scope: "with its scope", request: "on request" };

/** @param {Run} run */
function outcome({ running, error, exit, stopped_by: stoppedBy, lines }) {
  if (running) return element("span.good", "● running");
  if (error) return element("div", element("span.bad", `✕ ${error.message}`), quotation(lines));
  return stoppedBy ? `was stopped (${stoppedBy})` : exit && describeExit(exit);
}

/** @param {Answer} answer */
function history({ members }) {
  const runs = members.flatMap(({ path, runs = [] }) => runs.map((run) => ({ path, run })));
  runs.sort((a, b) => b.run.time_ms - a.run.time_ms);
  const isScope = members.length > 1;
  const rows = runs.slice(0, MOST_ROWS).map(({ path, run }) => [
    element("span", clock(run.time_ms), isScope && " ", isScope && link(path, path, "history")),
    duration(run.duration_ms),
    run.file ? `${run.file} changed` : REASONS[run.reason] || run.reason,
    outcome(run),
  ]);
  return [rows.length ? table(["Began", "Lasted", "Why", "How it ended"], rows) : "It has not run yet."];
}

/** @param {Answer} answer */
function inspect({ members }) {
  const [{ argv, origin }] = members, isScope = members.length > 1;
  const rows = members.flatMap(({ path, processes = [], resources = [] }) => [
    ...processes.map(({ pid, name, role, cpu_ms, memory_bytes }) =>
      ["process", `${pid} ${name} (${role}), ${duration(cpu_ms)} of CPU, ${size(memory_bytes)}`]),
    ...resources.map(({ type, name }) => [type, name]),
  ].map((row) => (isScope ? [link(path, path, "owns"), ...row] : row)));
  const heads = [...(isScope ? ["Member"] : []), "Kind", "What"];
  const quote = (/** @type {string} */ word) => (/^[^\s"']+$/.test(word) ? word : JSON.stringify(word));
  return [
    argv && element("div.quotation", argv.map(quote).join(" ")),
    element("p.dim", `Declared by ${origin}`),
    rows.length ? table(heads, rows.slice(0, MOST_ROWS)) : "It owns nothing now.",
    rows.length > MOST_ROWS && element("p.dim", `and ${rows.length - MOST_ROWS} more`),
  ];
}

/**
 * @param {string} title
 * @param {{ path: string, from: number, to: number }[]} spans in microseconds
 */
function chart(title, spans) {
  const first = Math.min(...spans.map(({ from }) => from));
  const whole = Math.max(...spans.map(({ to }) => to)) - first || 1;
  return spans.length > 0 && element(`section.chart.${title.split(" ")[1]}`,
    element("h3", `${title}, ${duration(whole / 1000)}`),
    ...spans.map(({ path, from, to }) => {
      const bar = element("i");
      bar.style.marginLeft = `${((from - first) / whole) * 100}%`;
      bar.style.width = `${((to - from) / whole) * 100}%`;
      return element("div", link(path, path, "timeline"), element("span", bar), duration((to - from) / 1000));
    }));
}

/** @param {Answer} answer */
function timeline({ members, now_us: now }) {
  const starts = members.flatMap(({ path, started_us: from, ready_us, gone_us }) =>
    from === null ? [] : [{ path, from, to: ready_us || (gone_us && gone_us > from ? gone_us : now) }]);
  const stops = members.flatMap(({ path, signalled_us: from, gone_us }) =>
    from === null ? [] : [{ path, from, to: gone_us && gone_us >= from ? gone_us : now }]);
  stops.sort((a, b) => a.from - b.from);
  // A restart hours later would squeeze the scope's own start into one line, as would an early stop.
  const [{ ready_us: ready, signalled_us: signalled }] = members;
  const later = starts.filter(({ from }) => ready !== null && from > ready).map(({ path }) => path);
  return [
    chart("Last start", starts.filter(({ from }) => ready === null || from <= ready)),
    later.length > 0 && element("p.dim.chart", `Started again since: ${later.join(", ")}`),
    chart("Last stop", stops.filter(({ from }) => signalled === null || from >= signalled)) ||
      element("p.dim", "Nothing has been stopped yet."),
  ];
}

/** @type {Record<string, { command: string, render: (answer: Answer) => import("./dom.js").Child[] }>} */
export const views = {
  history: { command: "history", render: history },
  owns: { command: "inspect", render: inspect },
  timeline: { command: "timeline", render: timeline },
};
