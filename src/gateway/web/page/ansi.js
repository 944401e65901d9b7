// A line with a terminal's escape sequences, as styled text. All but colours and weight are dropped.
import { element } from "./dom.js";

// eslint-disable-next-line no-control-regex
const ESCAPE = /\x1b(?:\[([\d;:?]*)([ -/]*[@-~])|\][^\x07\x1b]*(?:\x07|\x1b\\)?|[ -/]*[0-~])?/g;

/** @typedef {{ colour: string, weight: string }} Style */

/** @param {number} index among a terminal's 256 colours */
function indexed(index) {
  if (index < 16) return `var(--ansi-${index % 8})`;
  const level = (/** @type {number} */ step) => (step ? 55 + 40 * step : 0), cube = index - 16;
  if (index >= 232) return `hsl(0 0% ${(index - 231) * 4}%)`;
  return `rgb(${level(Math.floor(cube / 36))} ${level(Math.floor(cube / 6) % 6)} ${level(cube % 6)})`;
}

/**
 * @param {Style} style
 * @param {number[]} codes
 */
function apply(style, codes) {
  for (let code; (code = codes.shift()) !== undefined; ) {
    if (code === 38 || code === 48) {
      const values = codes.splice(0, codes.shift() === 5 ? 1 : 3);
      if (code === 38) style.colour = values.length === 1 ? indexed(values[0]) : `rgb(${values.join(" ")})`;
    }
    if (code === 0 || code === 39) style.colour = "";
    if (code === 0 || code === 1 || code === 22) style.weight = code === 1 ? "bold" : "";
    if ((code >= 30 && code <= 37) || (code >= 90 && code <= 97)) style.colour = indexed(code % 10);
  }
}

/** @param {string} text */
export function plain(text) {
  return text.replace(ESCAPE, "");
}

/** @param {string} text */
export function styled(text) {
  const line = element("span"), style = { colour: "", weight: "" };
  let from = 0;
  const add = (/** @type {number | undefined} */ to) => {
    const part = element("span", text.slice(from, to));
    part.style.color = style.colour;
    part.style.fontWeight = style.weight;
    if (part.firstChild) line.append(part);
  };
  for (const match of text.matchAll(ESCAPE)) {
    add(match.index);
    from = (match.index || 0) + match[0].length;
    if (match[2] === "m") apply(style, match[1].split(/[;:]/).map(Number));
  }
  add(undefined);
  return line;
}

/** @param {Line[]} [lines] */
export function quotation(lines = []) {
  return lines.length > 0 && element("div.quotation", ...lines.map(({ text }) => element("div", styled(text))));
}
