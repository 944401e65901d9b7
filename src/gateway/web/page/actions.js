// The controls. Each shows what it would do before it takes anything down, and why it failed.
import { quotation } from "./ansi.js";
import { ask } from "./daemon.js";
import { byId, element, table } from "./dom.js";

/** @typedef {import("./dom.js").Child} Child */
const dialog = /** @type {HTMLDialogElement} */ (document.querySelector("dialog"));

/**
 * @param {string} title
 * @param {Child[]} body
 * @param {string} [action] the word on the button that confirms, if there is a choice
 * @returns {Promise<boolean>}
 */
function show(title, body, action = "") {
  byId("dialog-title").textContent = title;
  byId("dialog-body").replaceChildren(element("div", ...body));
  byId("confirm").textContent = action;
  byId("confirm").hidden = !action;
  byId("dismiss").textContent = action ? "Cancel" : "Close";
  dialog.returnValue = "";
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** @param {string[]} [texts] */
function list(texts = []) {
  return texts.length > 0 && element("ul", ...texts.map((text) => element("li", text)));
}

/**
 * Returns a good answer, and shows whatever went wrong.
 * @param {string} activity such as "Stopping db"
 * @param {object} request
 */
async function carryOut(activity, request) {
  const notice = element("span", `${activity}…`);
  byId("progress").append(notice);
  try {
    const answer = await ask(request), { error, errors = [], still_down: down = [] } = answer;
    const remarks = [...errors, ...down].map(({ path, message }) => `${path} ${message}`);
    const cause = error && [element("p.bad", error.message), quotation(error.lines), list(error.problems)];
    if (cause) show(`${activity} failed`, [...cause, list(remarks)]);
    else if (remarks.length) show(`${activity} is done, but`, [list(remarks)]);
    return error ? undefined : answer;
  } catch (failure) {
    show(`${activity} got no answer`, [/** @type {Error} */ (failure).message]);
    return undefined;
  } finally {
    notice.remove();
  }
}

/** @param {Member} member */
async function stop({ path, kind }) {
  const plan = await carryOut(`Planning the stop of ${path}`, { command: "stop", path, dry_run: true });
  if (!plan) return;
  const others = plan.also_stopped || [];
  const body = path === "/" ? ["Everything stops in reverse order, and the daemon exits."] : [
    kind === "scope" && "Its members stop in reverse order. ",
    others.length ? "These need it, and stop first:" : "Nothing else needs it.",
    list(others),
  ];
  if (await show(`Stop ${path}?`, body, "Stop")) carryOut(`Stopping ${path}`, { command: "stop", path });
}

/** @param {Member} member */
async function scale({ path, instances }) {
  const input = Object.assign(document.createElement("input"), { type: "number", min: "0", value: String(instances) });
  if (await show(`Scale ${path}`, [element("label", "Instances ", input)], "Scale"))
    carryOut(`Scaling ${path}`, { command: "scale", path, instances: input.valueAsNumber });
}

async function reload() {
  const plan = await carryOut("Reading the files", { command: "reload", dry_run: true });
  if (!plan) return;
  const rows = plan.changes.map(({ path, change, keys = [] }) => [change, path, keys.join(", ")]);
  const changes = rows.length ? table(["Change", "Member", "Because of"], rows) : "No member would change.";
  if (await show("Reload the configuration?", [changes, list(plan.warnings)], "Reload"))
    carryOut("Reloading", { command: "reload" });
}

/** @param {() => Member | undefined} getMember */
export function wireActions(getMember) {
  /** @type {Record<string, (member: Member) => unknown>} */
  const actions = {
    start: ({ path }) => carryOut(`Starting ${path}`, { command: "start", path }),
    restart: ({ path }) => carryOut(`Restarting ${path}`, { command: "restart", path }),
    stop,
    scale,
  };
  for (const [id, action] of Object.entries(actions))
    byId(id).addEventListener("click", () => {
      const member = getMember();
      if (member) action(member);
    });
  byId("reload").addEventListener("click", reload);
}
