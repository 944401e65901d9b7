// Numbers and states as people read them.

/** @type {Record<string, [symbol: string, tone: string]>} */
const LOOKS = {
  running: ["●", "good"], active: ["●", "good"], done: ["✓", "good"],
  starting: ["◐", "busy"], waiting: ["◌", "busy"], stopping: ["◑", "busy"], disposing: ["◑", "busy"],
  backoff: ["↻", "bad"], failed: ["✕", "bad"],
};

/** @param {number} ms */
export function duration(ms) {
  const seconds = Math.floor(ms / 1000), minutes = Math.floor(ms / 60e3);
  const hours = Math.floor(minutes / 60);
  if (ms < 1000) return `${ms < 10 ? +ms.toFixed(1) : Math.round(ms)}ms`;
  if (seconds < 10) return `${(ms / 1000).toFixed(1)}s`;
  if (minutes < 1) return `${seconds}s`;
  if (hours < 1) return `${minutes}m ${seconds % 60}s`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

/** @param {number} bytes */
export function size(bytes) {
  const mebibytes = bytes / 2 ** 20;
  if (mebibytes >= 1024) return `${(mebibytes / 1024).toFixed(1)} GB`;
  return `${mebibytes.toFixed(mebibytes < 10 ? 1 : 0)} MB`;
}

/** @param {number} ms since 1970 */
export function clock(ms) {
  return new Date(ms).toTimeString().slice(0, 8);
}

/** @param {Exit} exit */
export function describeExit(exit) {
  return exit.signal ? `was killed by signal ${exit.signal}` : `exited with status ${exit.code}`;
}

/**
 * What is wrong with it, or "".
 * @param {Member} member
 */
export function problem({ state, unhealthy, last_failure: failure }) {
  if (unhealthy) return unhealthy;
  if (state !== "failed" && state !== "backoff") return "";
  return failure ? failure.message : "has failed";
}

/**
 * The state, with a symbol so that it can be told without colour.
 * @param {Member} member
 */
export function look(member) {
  const [symbol, tone] = member.unhealthy ? ["▲", "bad"] : LOOKS[member.state] || ["○", "dim"];
  return { text: `${symbol} ${member.state}`, tone };
}

/**
 * Why it has failed, what it waits for, or what it last said.
 * @param {Member} member
 * @param {number} age of the member's figures, in milliseconds
 */
export function note(member, age) {
  const { waiting, next_run_ms: next } = member;
  const left = (/** @type {number} */ ms) => duration(Math.max(0, ms - age));
  const parts = [problem(member)];
  if (waiting)
    parts.push(`waiting for ${waiting.for}${waiting.left_ms ? ` (${left(waiting.left_ms)} left)` : ""}`);
  else if (next !== undefined) parts.push(`next run in ${left(next)}`);
  else if (member.standby) parts.push("starts at the first connection");
  else parts.push(member.status_text || "");
  return parts.filter(Boolean).join(" · ");
}
