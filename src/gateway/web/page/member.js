// The pane of the member that the address names, as in #app/web?history.
import { ask } from "./daemon.js";
import { byId, element, link, setText } from "./dom.js";
import { followLogs } from "./logs.js";
import { views } from "./views.js";
import { look, note } from "./format.js";

const TABS = ["logs", ...Object.keys(views)];
let drawn = "";

export function chosen() {
  const [path, tab] = location.hash.slice(1).split("?");
  const decoded = new URLSearchParams(`path=${path.replace(/[+&]/g, encodeURIComponent)}`).get("path");
  return { path: decoded || "/", tab: TABS.includes(tab) ? tab : "logs" };
}

/**
 * @param {Member | undefined} member
 * @param {number} age
 */
export function drawMember(member, age) {
  const { path, tab } = chosen();
  const { text, tone } = member ? look(member) : { text: "no such member", tone: "dim" };
  document.body.classList.toggle("has-member", location.hash.length > 1);
  setText(byId("member-path"), path);
  setText(byId("member-state"), text, `badge ${tone}`);
  setText(byId("member-note"), member ? note(member, age) : "", tone === "bad" ? "bad" : "dim");
  byId("actions").hidden = !member;
  byId("scale").hidden = !member || member.instances === undefined;
  if (drawn === `${path}?${tab}`) return;
  drawn = `${path}?${tab}`;
  byId("tabs").replaceChildren(...TABS.map((name) => {
    const made = link(path, name, name);
    made.setAttribute("aria-current", String(name === tab));
    return made;
  }));
  byId("logs").hidden = tab !== "logs";
  byId("view").hidden = tab === "logs";
  byId("view").replaceChildren();
}

export async function refreshTab() {
  const { path, tab } = chosen(), view = views[tab], target = byId("view");
  followLogs(view ? "" : path);
  if (!view) return;
  const answer = await ask({ command: view.command, path });
  const content = element("div", ...(answer.error ? [answer.error.message] : view.render(answer)));
  if (drawn === `${path}?${tab}` && !content.isEqualNode(target.firstChild)) target.replaceChildren(content);
}
