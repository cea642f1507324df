const LEAST_PIXELS_PER_SECOND = 520, AXIS = 16, WAVE = 54, SPECTRUM = 120, RANGE_DB = 55, AROUND_SECONDS = 0.5;
let speaker = null, stopPlaying = () => {};

function decodeMuLaw(text) {
  return Float32Array.from(atob(text), character => {
    const level = (character.charCodeAt(0) - 128) / 127;
    return 0.9 * Math.sign(level) * (256 ** Math.abs(level) - 1) / 255;
  });
}

function drawWaveform(pen, samples, width) {
  const step = samples.length / width, half = WAVE / 2;
  pen.fillStyle = "#33404f";
  for (let x = 0; x < width; x++) {
    const part = samples.subarray(x * step, (x + 1) * step + 1);
    const low = Math.min(0, ...part), high = Math.max(0, ...part);
    pen.fillRect(x, AXIS + half * (1 - high), 1, Math.max(1, half * (high - low)));
  }
}

// A wide-band spectrogram: a 6 ms Hann window, with pre-emphasis. The window is short enough for a plain DFT.
function drawSpectrogram(pen, samples, width, rate) {
  const size = Math.round(0.006 * rate), frame = new Float32Array(size), levels = new Float32Array(width * SPECTRUM);
  const basis = wave => Float32Array.from({ length: SPECTRUM * size }, (_, index) => {
    const row = Math.floor(index / size), n = index % size;
    return wave(Math.PI * n * (1 - (row + 0.5) / SPECTRUM)) * Math.sin(Math.PI * (n + 0.5) / size) ** 2;
  });
  const cosines = basis(Math.cos), sines = basis(Math.sin);
  let loudest = -40;
  for (let x = 0; x < width; x++) {
    const first = Math.round((x + 0.5) * samples.length / width - size / 2);
    for (let n = 0; n < size; n++) frame[n] = (samples[first + n] ?? 0) - 0.95 * (samples[first + n - 1] ?? 0);
    for (let row = 0; row < SPECTRUM; row++) {
      let real = 0, imaginary = 0;
      for (let n = 0; n < size; n++) {
        real += frame[n] * cosines[row * size + n];
        imaginary += frame[n] * sines[row * size + n];
      }
      levels[row * width + x] = 10 * Math.log10(real * real + imaginary * imaginary + 1e-12);
      loudest = Math.max(loudest, levels[row * width + x]);
    }
  }
  const image = pen.createImageData(width, SPECTRUM);
  levels.forEach((level, index) => {
    image.data.fill(255 * (loudest - level) / RANGE_DB, 4 * index, 4 * index + 3);
    image.data[4 * index + 3] = 255;
  });
  pen.putImageData(image, 0, AXIS + WAVE);
}

function drawMarks(pen, clip, toPixels) {
  pen.font = "11px system-ui, sans-serif";
  pen.fillStyle = "#5a6675";
  for (let time = Math.ceil(2 * clip.start) / 2; time < clip.end; time += 0.5) {
    pen.fillRect(toPixels(time), 0, 1, AXIS);
    pen.fillText(`${time.toFixed(1)} s`, toPixels(time) + 4, 11);
  }
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  for (let khz = 2; 2000 * khz < clip.rate; khz += 2) {
    const label = [`${khz} kHz`, 3, AXIS + WAVE + SPECTRUM * (1 - 2000 * khz / clip.rate) + 4];
    pen.strokeText(...label);
    pen.fillText(...label);
  }
  const phones = clip.tiers.filter(([name]) => name.endsWith("phones")).flatMap(([, segments]) => segments);
  for (const [start, , , ms] of phones) {
    const left = toPixels(start - (ms ?? 0) / 1000);
    pen.fillStyle = "rgb(255 140 0 / 30%)";
    pen.fillRect(left, AXIS, 2 * (toPixels(start) - left), WAVE);
    pen.fillStyle = "rgb(31 99 181 / 60%)";
    pen.fillRect(Math.round(toPixels(start)), AXIS, 1, WAVE + SPECTRUM);
  }
}

function playSamples(samples, rate, whenDone) {
  speaker ??= new AudioContext();
  const buffer = new AudioBuffer({ length: samples.length, sampleRate: rate });
  buffer.copyToChannel(samples, 0);
  const source = new AudioBufferSourceNode(speaker, { buffer });
  source.connect(speaker.destination);
  source.onended = whenDone;
  source.start();
  stopPlaying = () => { source.onended = null; source.stop(); whenDone(); };
}

// A clip has dozens of segments, so Tab reaches one of them, and the arrows the others.
function oneTabStop(strip, x) {
  const rows = [...strip.querySelectorAll(".tier")].map(tier => [...tier.children]).filter(row => row.length);
  const at = (row, left) => row?.findLast(button => button.offsetLeft <= left) ?? row?.[0];
  const choose = chosen => rows.flat().forEach(button => { button.tabIndex = button === chosen ? 0 : -1; });
  choose(at(rows[0], x + 1));
  strip.onkeydown = event => {
    const { target } = event, number = rows.findIndex(row => row.includes(target));
    const next = {
      ArrowLeft: target.previousElementSibling, ArrowRight: target.nextElementSibling,
      ArrowUp: at(rows[number - 1], target.offsetLeft), ArrowDown: at(rows[number + 1], target.offsetLeft),
    }[event.key];
    if (!next) return;
    event.preventDefault();
    choose(next);
    next.focus();
  };
}

function buildViewer(holder) {
  const clip = dataOf(holder), samples = decodeMuLaw(clip.audio), seconds = clip.end - clip.start;
  const viewer = add(holder, "div", { className: "viewer" }), names = add(viewer, "div", { className: "names" });
  const whole = add(add(names, "div"), "button", { textContent: "Play", disabled: !samples.length });
  for (const [name] of clip.tiers) add(names, "div", { textContent: name });
  const scroll = add(viewer, "div", { className: "scroll" }), strip = add(scroll, "div", { className: "strip" });
  const width = Math.max(1, Math.ceil(seconds * LEAST_PIXELS_PER_SECOND), scroll.clientWidth - 1);
  const toPixels = time => (time - clip.start) * width / seconds;
  const canvas = add(strip, "canvas", { width, height: AXIS + WAVE + SPECTRUM }), pen = canvas.getContext("2d");
  const playhead = add(strip, "div", { className: "playhead" });
  strip.style.width = `${width}px`;
  drawWaveform(pen, samples, width);
  drawSpectrogram(pen, samples, width, clip.rate);
  drawMarks(pen, clip, toPixels);

  function play(start, end, button) {
    stopPlaying();
    const part = samples.subarray(...[start, end].map(time => Math.round((time - clip.start) * clip.rate)));
    if (!part.length) return;
    const places = [start, end].map(time => ({ left: `${toPixels(time)}px`, visibility: "visible" }));
    const motion = playhead.animate(places, 1000 * (end - start));
    (function follow() {
      if (motion.playState !== "running") return;
      const x = playhead.offsetLeft;
      if (x < scroll.scrollLeft || x > scroll.scrollLeft + scroll.clientWidth - 10) scroll.scrollLeft = x - 10;
      requestAnimationFrame(follow);
    })();
    button?.classList.add("playing");
    whole.textContent = "Stop";
    playSamples(part, clip.rate, () => {
      motion.cancel();
      button?.classList.remove("playing");
      whole.textContent = "Play";
      stopPlaying = () => {};
    });
  }

  whole.onclick = () => whole.textContent === "Stop" ? stopPlaying() : play(clip.start, clip.end);
  canvas.onclick = event => play(clip.start + event.offsetX * seconds / width, clip.end);
  for (const [, segments] of clip.tiers) {
    const tier = add(strip, "div", { className: "tier" });
    for (const [start, end, label, ms, flagged] of segments) {
      const from = Math.max(start, clip.start), to = Math.min(end, clip.end);
      const button = add(tier, "button", {
        textContent: label,
        className: flagged || label === "[mismatch]" ? "mismatch" : "",
        title: `${label || "silence"}: ${start.toFixed(3)} s${ms === null ? "" : ` ± ${ms} ms`} to ${end.toFixed(3)} s`,
        onclick: () => play(from, to, button),
      });
      if (toPixels(to) - toPixels(from) < 8 * label.length) button.classList.add("narrow");
      button.style.left = `${Math.round(toPixels(from))}px`;
      button.style.width = `${Math.round(toPixels(to)) - Math.round(toPixels(from))}px`;
    }
  }
  if (clip.left_out.length) {
    add(names, "div", { textContent: "left out" });
    const row = add(strip, "div", { className: "tier" });
    for (const [time, words] of clip.left_out) {
      const button = add(row, "button", {
        textContent: words,
        className: "mismatch left-out",
        title: `${words}: left out at ${time.toFixed(3)} s`,
        onclick: () => play(Math.max(time - AROUND_SECONDS, clip.start), Math.min(time + AROUND_SECONDS, clip.end), button),
      });
      button.style.left = `${Math.max(0, Math.min(Math.round(toPixels(time)), width - button.offsetWidth))}px`;
    }
  }
  oneTabStop(strip, toPixels(clip.focus));
  scroll.scrollLeft = toPixels(clip.focus) - scroll.clientWidth / 2;
}

for (const holder of document.querySelectorAll(".clip")) {
  holder.ontoggle = () => holder.open && !holder.querySelector(".viewer") && buildViewer(holder);
  holder.ontoggle();
}
