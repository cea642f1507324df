/** @type {{done: Undo[], undone: Undo[]}} */
const steps = { done: [], undone: [] };
/** The revision of each recording as this tab last knew it.
 * @type {Map<string, string>} */
const revisions = new Map();
let selectedWord = "";

/** @param {View} view */
function adopt(view) {
  // What was done here can no longer be undone once someone else has built on it.
  if ((revisions.get(state.recording) ?? view.revision) !== view.revision) {
    steps.done = steps.done.filter(step => step.recording !== state.recording);
    steps.undone = steps.undone.filter(step => step.recording !== state.recording);
  }
  revisions.set(state.recording, view.revision);
  state.view = view;
  state.tier = Math.max(0, Math.min(state.tier, view.tiers.length - 1));
  element("exclude").textContent = view.excluded ? "Include recording again" : "Exclude recording";
  showSteps();
  if (view.notices.length) say(`${state.recording}: ${view.notices.join("; ")}`, true);
}

function showSteps() {
  element("undo").disabled = !steps.done.length;
  element("redo").disabled = !steps.undone.length;
}

function selection() {
  return { tier: state.view.tiers[state.tier]?.name ?? "", start: state.from, end: state.to };
}

/** @param {number} from @param {number} to */
async function select(from, to) {
  Object.assign(state, { from, to });
  draw();
  if (to < state.start || from > state.end) await scrollView((from + to - state.start - state.end) / 2);
  const { text, word, phones } = await (await request("wording", { recording: state.recording, ...selection() })).json();
  selectedWord = word;
  element("text").value = text;
  Object.assign(element("phones"), { value: phones, disabled: !word });
  element("word").textContent = word ? `Phones of ${word}` : "Phones";
}

/** Select the interval at a time, fetching it if it is out of view.
 * @param {number} time */
async function selectAt(time) {
  if (time < 0 || time > state.view.duration) return;
  if (time < state.start || time > state.end) await scrollView(time - (state.start + state.end) / 2);
  const interval = state.view.tiers[state.tier]?.segments.find(([start, end]) => start <= time && time < end);
  if (interval) await select(interval[0], interval[1]);
}

/** Send an edit, and show the state that the server then has, whether or not it took it.
 * @param {object} change @param {Undo[]} [stack] */
async function edit(change, stack) {
  const { recording, start, end } = state;
  try {
    const body = { revision: revisions.get(recording) ?? "", ...change };
    const { revision, undo, note } = await (await request("edit", { recording }, body)).json();
    revisions.set(recording, revision);
    (stack ?? steps.done).push({ recording, step: undo, start, end });
    if (!stack) steps.undone = [];
    say(note ? `Saved. ${note}.` : "Saved.");
  } finally {
    showSteps();
    await Promise.allSettled([show(start, end), list.kind === "search" || loadList()]);
  }
}

/** @param {"done" | "undone"} from */
async function takeBack(from) {
  const last = steps[from].at(-1);
  if (!last) return;
  showFault(null);
  await openPlace(last.recording, last.start, last.end).catch(() => {});
  if (steps[from].at(-1) !== last) throw new Error(`${last.recording} was changed elsewhere, so this cannot be taken back.`);
  await edit({ action: "undo", step: last.step }, from === "done" ? steps.undone : steps.done);
  steps[from].pop();
  showSteps();
  await select(state.from, state.to).catch(() => {});
}

/** @param {number} time @param {number} to */
async function moveBoundary(time, to) {
  const inside = (state.from + state.to) / 2, selected = [state.from, state.to].includes(time);
  await edit({ action: "move", tier: selection().tier, start: time, end: Math.round(to * 1e4) / 1e4 });
  if (selected) await selectAt(time === state.from ? state.to - 1e-4 : state.from + 1e-4);
  else await selectAt(inside);
  afterCorrection();
}

/** @param {object} change */
async function realign(change) {
  await edit({ ...selection(), ...change });
  await selectAt((state.from + state.to) / 2);
  afterCorrection();
  canvas.focus();
}

/** A fault that has left the queue makes room for the next one, to which N then goes. */
function afterCorrection() {
  const { fault } = state, same = (/** @type {Row} */ row) => JSON.stringify(row) === JSON.stringify(fault);
  if (!fault || list.kind !== "faults") return;
  const place = list.rows.findIndex(same);
  list.current = place < 0 ? list.current - 0.5 : list.offset + place;
  if (place < 0) showFault(null);
  drawList();
}

/** @param {object} change */
async function decide(change) {
  await edit(change);
  if (list.kind !== "faults" || !state.fault) return;
  showFault(null);
  await goTo(Math.ceil(list.current));
}

function acceptFault() {
  if (!state.fault) return;
  const { kind, text, start, end } = state.fault;
  return decide({ action: "accept", fault: { kind, text, start, end } });
}
