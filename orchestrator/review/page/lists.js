const PAGE = 100, CONTEXT = 1.2, USUAL_VIEW = 8;
/** @type {Record<string, string>} */
const PROBLEMS = {
  flagged: "The audio does not seem to match its text", mismatch: "Audio and text disagree here", left_out: "Not said, and left out",
  untranscribed: "Speech that the text lacks", flagged_word: "Fits its sound badly", unknown_word: "Has no pronunciation",
  doubtful_edge: "An edge may be far off", skipped: "Skipped",
};
/** `current` lies between two rows once its own has left the list.
 * @type {{kind: string, offset: number, total: number, current: number, rows: Row[]}} */
const list = { kind: "faults", offset: 0, total: 0, current: -1, rows: [] };

/** @param {Row} row */
function linesOf(row) {
  const where = `${row.recording}${typeof row.start === "number" ? ` at ${row.start.toFixed(2)} s` : ""}`;
  if (row.kind) return [`${PROBLEMS[row.kind]}${row.text && row.kind !== "untranscribed" ? `: ${row.text.slice(0, 60)}` : ""}`, where];
  return row.text ? [row.text, where] : [where, [row.state, row.faults ? `${row.faults} open` : ""].filter(Boolean).join(" · ")];
}

function drawList() {
  element("rows").replaceChildren(...list.rows.map((row, k) => {
    const item = document.createElement("li"), button = item.appendChild(document.createElement("button"));
    linesOf(row).forEach((textContent, line) =>
      button.appendChild(Object.assign(document.createElement("span"), { textContent, dir: "auto", className: line ? "note" : "" })));
    const current = list.offset + k === list.current;
    Object.assign(button, { ariaCurrent: String(current), tabIndex: current ? 0 : -1, onclick: () => act(() => goTo(list.offset + k)) });
    return item;
  }));
  document.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
  const shown = `${list.offset + 1} to ${list.offset + list.rows.length} of ${list.total.toLocaleString("en")}`;
  element("count").textContent = list.total ? shown : list.kind === "faults" ? "No fault is open." : "Nothing is found.";
  Object.assign(element("earlier"), { disabled: !list.offset, hidden: list.total <= PAGE });
  Object.assign(element("later"), { disabled: list.offset + PAGE >= list.total, hidden: list.total <= PAGE });
}

/** @param {number} offset */
async function loadList(offset = list.offset) {
  const { total, rows } = await (await request(list.kind, { offset, query: element("query").value })).json();
  if (offset && offset >= total) return loadList(offset - PAGE);
  Object.assign(list, { offset, total, rows });
  drawList();
}

/** @param {string} kind */
function chooseList(kind) {
  Object.assign(list, { kind, current: -1 });
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = String(button.getAttribute("data-list") === kind);
  Object.assign(element("query"), { hidden: kind === "faults", value: "", placeholder: kind === "search" ? "A word" : "A name" });
  return loadList(0);
}

/** @param {number} number */
async function goTo(number) {
  list.current = Math.max(0, Math.min(number, list.total - 1));
  const offset = list.current - list.current % PAGE;
  if (offset !== list.offset) await loadList(offset);
  drawList();
  const row = list.rows[list.current - list.offset];
  if (row) await openRow(row);
}

/** @param {Row | null} fault */
function showFault(fault) {
  state.fault = fault;
  element("fault").hidden = !fault;
  if (fault) element("problem").textContent = fault.kind === "skipped" ? `Skipped: ${fault.detail}` : linesOf(fault)[0];
}

/** @param {string} recording @param {number} start @param {number} end */
async function openPlace(recording, start, end) {
  stopPlaying();
  if (recording !== state.recording) {
    const view = { revision: "", duration: 0, tiers: [], faults: [], notices: [], excluded: false };
    Object.assign(state, { recording, view, samples: new Int16Array(0), spectrogram: null });
    element("name").textContent = recording;
  }
  await show(start, end);
}

/** @param {Row} row */
async function openRow(row) {
  const start = row.start ?? 0, end = row.end ?? 0, timed = typeof row.start === "number";
  showFault(row.kind ? row : null);
  say("");
  canvas.focus({ preventScroll: true });
  await openPlace(row.recording, timed ? start - CONTEXT : 0, timed ? Math.min(end + CONTEXT, start + 2 * USUAL_VIEW) : USUAL_VIEW);
  const { tiers } = state.view, words = tiers.filter(tier => tier.name.endsWith("words"));
  const own = words.find(tier => tier.name === row.tier || tier.segments.some(s => s[2] === row.text && s[0] < end && start < s[1]));
  const speaking = words.find(tier => tier.segments.some(s => s[2] && s[0] <= end + 0.3 && start <= s[1]));
  state.tier = Math.max(0, tiers.indexOf(own ?? speaking ?? words[0]));
  const word = own?.segments.find(s => s[2] === row.text && s[0] < end && start < s[1]);
  // A word that was left out has no length, so what lies around it is selected.
  const margin = timed && start === end ? 0.4 : 0;
  await (word ? select(word[0], word[1]) : select(Math.max(0, start - margin), timed ? end + margin : state.end));
}

async function followLearning(start = false) {
  const { running, lines, gain, output } = await (await request("learn", {}, start ? {} : undefined)).json();
  Object.assign(element("learn"), { disabled: running });
  element("learning").hidden = !running;
  element("learned").textContent = running ? lines.at(-1) ?? "Reading the corrections"
    : output ? `${gain || lines.at(-1)}\nThe refined TextGrids are in ${output}` : lines.slice(-4).join("\n");
  if (running) setTimeout(() => followLearning().catch(error => say(error.message, true)), 400);
}
