// Requests to the daemon, through the gateway.

const token = new URLSearchParams(location.search).get("token");

/**
 * Passes on the lines of the answer as they come, until they end.
 * Throws an error whose message says who is gone.
 * @param {object} request
 * @param {(lines: any[]) => void} onLines
 * @param {AbortSignal} [signal]
 */
export async function follow(request, onLines, signal) {
  /** @returns {never} */
  const gone = () => {
    throw new Error("The gateway does not answer.");
  };
  const response = await fetch("api", {
    method: "POST",
    body: JSON.stringify(request),
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal,
  }).catch(gone);
  if (response.status === 401)
    throw new Error("The gateway has new credentials: open the address that it printed.");
  if (!response.ok || !response.body)
    throw new Error(`The gateway refuses: ${await response.text()}`);
  document.body.classList.toggle("may-change", response.headers.get("Scoped-Read-Only") === "no");

  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value } = await reader.read().catch(gone);
    if (value === undefined) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop() || "";
    if (lines.length) onLines(lines.map((line) => JSON.parse(line)));
  }
}

/**
 * @param {object} request
 * @returns {Promise<Answer>}
 */
export async function ask(request) {
  let answer;
  await follow(request, (lines) => ([answer] = lines));
  if (!answer) throw new Error("The daemon is not running.");
  return answer;
}
