const AXIS = 20, WAVE = 110, SPECTRUM = 210, TIER = 38, ROWS = 128, TOP = AXIS + WAVE + SPECTRUM;
const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("view"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** @param {number} time */
function toX(time) {
  return (time - state.start) / (state.end - state.start) * canvas.clientWidth;
}

/** @param {number} x */
function toTime(x) {
  return state.start + x / canvas.clientWidth * (state.end - state.start);
}

/** @param {Uint8Array} greys */
function pictureOf(greys) {
  const picture = Object.assign(document.createElement("canvas"), { width: greys.length / ROWS, height: ROWS });
  const image = new ImageData(picture.width, ROWS);
  image.data.fill(255);
  greys.forEach((grey, k) => image.data.fill(grey, 4 * k, 4 * k + 3));
  picture.getContext("2d")?.putImageData(image, 0, 0);
  return picture;
}

/** @param {string} colour @param {number} from @param {number} to @param {number} top @param {number} height */
function band(colour, from, to, top, height) {
  pen.fillStyle = colour;
  pen.fillRect(toX(from), top, Math.max(toX(to) - toX(from), 1.5), height);
}

function drawSound() {
  const { samples, loaded: [first, last] } = state, peak = samples.reduce((a, b) => Math.max(a, Math.abs(b)), 50);
  pen.fillStyle = "#26323f";
  for (let x = 0; x < canvas.clientWidth; x++) {
    const [from, to] = [x, x + 1].map(edge => Math.max(0, Math.round((toTime(edge) - first) * RATE)));
    const part = samples.subarray(from, to + 2);
    if (!part.length) continue;
    const low = part.reduce((a, b) => Math.min(a, b)), high = part.reduce((a, b) => Math.max(a, b));
    pen.fillRect(x, AXIS + WAVE / 2 * (1 - 0.95 * high / peak), 1, Math.max(1, WAVE / 2 * 0.95 * (high - low) / peak));
  }
  if (state.spectrogram) pen.drawImage(state.spectrogram, toX(first), AXIS + WAVE, toX(last) - toX(first), SPECTRUM);
  const rough = (state.end - state.start) * 110 / canvas.clientWidth, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find(factor => factor * power >= rough) ?? 10);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "left", fillStyle: "#56626f", strokeStyle: "#fff", lineWidth: 3 });
  for (let time = Math.ceil(state.start / step) * step; time < state.end; time += step) {
    pen.fillRect(toX(time), 6, 1, AXIS - 6);
    pen.fillText(`${time.toFixed(Math.max(0, -Math.floor(Math.log10(step))))} s`, toX(time) + 4, 14);
  }
  for (const khz of [2, 4, 6]) {
    pen.strokeText(`${khz} kHz`, 3, TOP - SPECTRUM * khz / 8);
    pen.fillText(`${khz} kHz`, 3, TOP - SPECTRUM * khz / 8);
  }
}

/** @param {Tier} tier @param {number} number */
function drawTier(tier, number) {
  const top = TOP + number * TIER, chosen = number === state.tier, width = canvas.clientWidth;
  const faults = tier.name.endsWith("words") ? state.view.faults : [];
  Object.assign(pen, { font: "15px system-ui, sans-serif", textAlign: "center" });
  for (const [start, end, label] of tier.segments) {
    const wrong = label === "[mismatch]" || faults.some(f => f.text === label && (f.start ?? 0) < end && start < (f.end ?? 0));
    const selected = chosen && start === state.from && end === state.to;
    band(selected ? "#ffdf80" : wrong ? "#fbd5cd" : !label ? "#fff" : tier.ours ? "#eaf1fa" : "#f0f0f0", start, end, top, TIER);
    const left = Math.max(toX(start), 0), right = Math.min(toX(end), width);
    pen.fillStyle = wrong ? "#9c2411" : "#1c2530";
    if (right - left > 3 * label.length) pen.fillText(label, (left + right) / 2, top + 28, right - left - 3);
  }
  for (const [start] of tier.segments.length < width / 3 ? tier.segments : []) {
    const locked = tier.locks.includes(start);
    pen.fillStyle = locked ? "#12853f" : "#1f63b5";
    pen.fillRect(toX(start) - (locked ? 1.5 : 0.5), top, locked ? 3 : 1, TIER);
    if (chosen) band(locked ? "#12853faa" : "#1f63b566", start, start, AXIS, TOP - AXIS);
  }
  for (const { start } of faults.filter(fault => fault.kind === "left_out")) band("#d62e12", start ?? 0, toTime(toX(start ?? 0) + 4), top, TIER);
  Object.assign(pen, { font: `${chosen ? "bold " : ""}10px system-ui, sans-serif`, textAlign: "left", fillStyle: "#56626f" });
  pen.fillRect(0, top, width, 0.5);
  pen.fillText(tier.name, 4, top + 11);
}

function draw() {
  const height = TOP + TIER * state.view.tiers.length, scale = devicePixelRatio;
  canvas.style.height = `${height}px`;
  Object.assign(canvas, { width: canvas.clientWidth * scale, height: height * scale });
  pen.scale(scale, scale);
  drawSound();
  band("#ff5a5a26", state.from, state.to, AXIS, TOP - AXIS);
  state.view.tiers.forEach(drawTier);
  for (const time of [state.drag?.to, state.playhead]) if (typeof time === "number") band("#d62e12", time, time, 0, height);
  const length = state.to - state.from, label = state.view.tiers[state.tier]?.segments.find(s => s[0] === state.from && s[1] === state.to)?.[2];
  const text = `${label ? `${label} · ` : ""}${state.from.toFixed(4)} to ${state.to.toFixed(4)} s (${(1000 * length).toFixed(0)} ms)`;
  if (element("selection").textContent !== text) element("selection").textContent = text;
}

let loads = 0;

/** Put these times in view, at once with what is known, and then fetch the rest.
 * @param {number} start @param {number} end */
async function show(start, end) {
  const limit = state.view.duration || Infinity, length = Math.min(Math.max(end - start, SHORTEST_VIEW), LONGEST_VIEW, limit);
  state.start = Math.max(0, Math.min((start + end - length) / 2, limit - length));
  state.end = state.start + length;
  draw();
  const number = ++loads, place = { recording: state.recording, start: state.start, end: state.end };
  const [view, samples, greys] = await Promise.all([
    request("view", place).then(response => response.json()),
    request("samples", place).then(response => response.arrayBuffer()),
    request("spectrogram", { ...place, columns: Math.round(canvas.clientWidth) }).then(response => response.arrayBuffer()),
  ]);
  if (number !== loads) return;
  adopt(view);
  if (place.end > view.duration + 1e-6) return show(view.duration - length, view.duration);
  Object.assign(state, { samples: new Int16Array(samples), spectrogram: pictureOf(new Uint8Array(greys)), loaded: [place.start, place.end] });
  Object.assign(element("scroll"), { max: String(view.duration - length), value: String(state.start), disabled: view.duration <= length });
  draw();
}

/** @param {number} factor @param {number} [around] */
function zoom(factor, around = Math.min(Math.max((state.from + state.to) / 2, state.start), state.end)) {
  return show(around - (around - state.start) * factor, around + (state.end - around) * factor);
}

/** @param {number} seconds */
function scrollView(seconds) {
  return show(state.start + seconds, state.end + seconds);
}
