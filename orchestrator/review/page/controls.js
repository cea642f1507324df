const GRAB_PIXELS = 5, NUDGE = 0.005, FINE_NUDGE = 0.001;
/** Where a selection in the sound began.
 * @type {number | null} */
let anchor = null;

/** @param {PointerEvent} event */
function under(event) {
  const number = Math.floor((event.offsetY - TOP) / TIER), tier = state.view.tiers[number];
  const edges = tier?.ours ? tier.segments.map(([start]) => start).filter(start => start > 0) : [];
  const [edge] = edges.sort((a, b) => Math.abs(toX(a) - event.offsetX) - Math.abs(toX(b) - event.offsetX));
  return { number, tier, edge: Math.abs(toX(edge) - event.offsetX) <= GRAB_PIXELS ? edge : undefined, time: toTime(event.offsetX) };
}

canvas.addEventListener("pointerdown", event => {
  const { number, tier, edge, time } = under(event);
  canvas.setPointerCapture(event.pointerId);
  if (tier) state.tier = number;
  if (edge !== undefined) state.drag = { time: edge, to: edge };
  else if (tier) act(() => selectAt(time));
  else [anchor, state.from, state.to] = [time, time, time];
  draw();
});
canvas.addEventListener("pointermove", event => {
  const { edge, time: pointed } = under(event), time = Math.min(Math.max(pointed, 0), state.view.duration);
  canvas.style.cursor = state.drag || edge !== undefined ? "col-resize" : "default";
  if (state.drag) state.drag.to = time;
  else if (anchor !== null) [state.from, state.to] = [Math.min(anchor, time), Math.max(anchor, time)];
  else return;
  draw();
});

/** @param {PointerEvent} event */
function release(event) {
  const { drag } = state, selecting = anchor !== null;
  [state.drag, anchor] = [null, null];
  if (drag && event.type === "pointerup" && Math.abs(toX(drag.to) - toX(drag.time)) >= 2) act(() => moveBoundary(drag.time, drag.to));
  else if (drag) act(() => selectAt(drag.time + 1e-5));
  else if (selecting) act(() => select(state.from, state.to));
}

canvas.addEventListener("pointerup", release);
canvas.addEventListener("pointercancel", release);
canvas.addEventListener("dblclick", () => act(() => play(state.from, state.to)));
canvas.addEventListener("wheel", event => {
  event.preventDefault();
  const amount = Math.max(-100, Math.min(100, event.deltaX + event.deltaY)) / 400;
  (event.ctrlKey ? zoom(2 ** (2 * amount), toTime(event.offsetX)) : scrollView(amount * (state.end - state.start))).catch(() => {});
}, { passive: false });

/** @param {number} step */
function changeTier(step) {
  state.tier = Math.max(0, Math.min(state.tier + step, state.view.tiers.length - 1));
  return selectAt(state.from + 1e-5);
}

/** @param {string} id */
function editField(id) {
  element(id).focus();
  element(id).select();
}

/** @type {Record<string, () => unknown>} */
const BUTTONS = {
  undo: () => takeBack("done"),
  redo: () => takeBack("undone"),
  accept: acceptFault,
  exclude: () => decide({ action: "exclude" }),
  skip: () => goTo(Math.floor(list.current) + 1),
  help: () => /** @type {HTMLDialogElement} */ (document.getElementById("keys")).showModal(),
  play: playSelection,
  "play-view": () => play(state.start, state.end),
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  "zoom-selection": () => show(state.from - (state.to - state.from) / 5, state.to + (state.to - state.from) / 5),
  earlier: () => loadList(list.offset - PAGE),
  later: () => loadList(list.offset + PAGE),
  learn: () => followLearning(true),
};
/** @type {Record<string, () => unknown>} */
const KEYS = {
  n: BUTTONS.skip, a: BUTTONS.accept, x: BUTTONS.exclude, "?": BUTTONS.help,
  i: BUTTONS["zoom-in"], o: BUTTONS["zoom-out"], s: BUTTONS["zoom-selection"],
  "Ctrl+i": BUTTONS["zoom-in"], "Ctrl+o": BUTTONS["zoom-out"],
  "Ctrl+z": BUTTONS.undo, "Ctrl+y": BUTTONS.redo, "Ctrl+Shift+z": BUTTONS.redo,
  p: () => goTo(Math.ceil(list.current) - 1),
  t: () => editField("text"),
  w: () => editField("phones"),
  "/": () => chooseList("search").then(() => editField("query")),
};
/** These mean something else on a button.
 * @type {Record<string, () => unknown>} */
const PICTURE_KEYS = {
  Tab: playSelection, " ": playSelection, "Shift+ ": BUTTONS["play-view"],
  Escape: () => playing ? stopPlaying() : element("play").focus(),
  ArrowLeft: () => selectAt(state.from - 1e-5),
  ArrowRight: () => selectAt(state.to + 1e-5),
  ArrowUp: () => changeTier(-1),
  ArrowDown: () => changeTier(1),
  PageUp: () => scrollView(0.8 * (state.start - state.end)),
  PageDown: () => scrollView(0.8 * (state.end - state.start)),
};
for (const [prefix, step] of /** @type {const} */ ([["Shift+", NUDGE], ["Ctrl+Shift+", FINE_NUDGE]])) {
  PICTURE_KEYS[`${prefix}ArrowLeft`] = () => moveBoundary(state.from, state.from - step);
  PICTURE_KEYS[`${prefix}ArrowRight`] = () => moveBoundary(state.from, state.from + step);
  PICTURE_KEYS[`${prefix}ArrowDown`] = () => moveBoundary(state.to, state.to - step);
  PICTURE_KEYS[`${prefix}ArrowUp`] = () => moveBoundary(state.to, state.to + step);
}

document.onkeydown = event => {
  if (event.target instanceof HTMLInputElement || document.querySelector("dialog[open]")) {
    if (event.key === "Escape" && event.target instanceof HTMLInputElement) canvas.focus();
    return;
  }
  // Some keyboards need Shift for these signs.
  const shift = event.shiftKey && !"?/".includes(event.key), key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const name = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${shift ? "Shift+" : ""}${key}`;
  const action = KEYS[name] ?? (event.target === canvas ? PICTURE_KEYS[name] : undefined);
  if (!action) return;
  event.preventDefault();
  act(action);
};
for (const [id, action] of Object.entries(BUTTONS)) element(id).onclick = () => act(action);
for (const button of document.querySelectorAll("nav button")) {
  button.addEventListener("click", () => act(() => chooseList(button.getAttribute("data-list") ?? "faults")));
}
element("text-form").onsubmit = event => {
  event.preventDefault();
  const text = element("text").value;
  act(() => realign({ action: "text", text }));
};
element("phones-form").onsubmit = event => {
  event.preventDefault();
  const phones = element("phones").value, word = selectedWord;
  act(() => realign({ action: "pronounce", word, phones }));
};
let typing = 0;
element("query").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(() => act(() => loadList(0)), 200);
};
element("query").onkeydown = event => event.key === "Enter" ? act(() => loadList(0).then(() => goTo(0))) : undefined;
element("scroll").oninput = () => scrollView(Number(element("scroll").value) - state.start).catch(() => {});
onresize = () => state.recording && show(state.start, state.end).catch(() => {});

act(async () => {
  showSteps();
  await chooseList("faults");
  if (!list.total) await chooseList("recordings");
  await followLearning();
  await goTo(0);
});
