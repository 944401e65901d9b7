// Builds elements. Every string becomes a text node, so no name or line can become markup.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @param {string} description a tag and its classes, as in "span.dim.wide"
 * @param {...Child} children
 */
export function element(description, ...children) {
  const [tag, ...classes] = description.split(".");
  const made = document.createElement(tag);
  made.className = classes.join(" ");
  for (const child of children) if (child) made.append(child);
  return made;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * Leaves an unchanged element alone, which keeps a selection and spares the layout.
 * @param {Element} target
 * @param {string} text
 * @param {string} [className]
 */
export function setText(target, text, className) {
  if (target.textContent !== text) target.textContent = text;
  if (className !== undefined && target.className !== className) target.className = className;
}

/**
 * @param {string} path
 * @param {string} [tab]
 */
export function addressOf(path, tab) {
  return `#${path.split("/").map(encodeURIComponent).join("/")}${tab ? `?${tab}` : ""}`;
}

/**
 * @param {string} path
 * @param {string} [text]
 * @param {string} [tab]
 */
export function link(path, text = path, tab) {
  const made = element("a", text);
  made.setAttribute("href", addressOf(path, tab));
  return made;
}

/**
 * @param {string[]} heads
 * @param {Child[][]} rows
 */
export function table(heads, rows) {
  const body = element("tbody");
  for (const row of rows) body.append(element("tr", ...row.map((cell) => element("td", cell))));
  const head = element("tr", ...heads.map((text) => element("th", text)));
  return element("table", element("thead", head), body);
}
