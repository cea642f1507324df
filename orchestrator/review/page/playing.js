/** @type {AudioContext | undefined} */
let speaker;
/** @type {AudioBufferSourceNode | null} */
let playing = null;

function stopPlaying() {
  const source = playing;
  [playing, state.playhead] = [null, null];
  source?.stop();
  draw();
}

/** The view follows the sound.
 * @param {number} start @param {number} end */
async function play(start, end) {
  stopPlaying();
  const response = await request("samples", { recording: state.recording, start, end });
  const samples = Float32Array.from(new Int16Array(await response.arrayBuffer()), value => value / 32768);
  if (!samples.length) return;
  const context = speaker ??= new AudioContext(), buffer = new AudioBuffer({ length: samples.length, sampleRate: RATE });
  buffer.copyToChannel(samples, 0);
  const source = playing = new AudioBufferSourceNode(context, { buffer }), began = context.currentTime;
  source.connect(context.destination);
  source.onended = () => playing === source && stopPlaying();
  source.start();
  (function follow() {
    if (playing !== source) return;
    const time = state.playhead = Math.min(start + context.currentTime - began, end);
    if (time > state.end + 0.01 || time < state.start) show(time, time + state.end - state.start).catch(() => {});
    draw();
    requestAnimationFrame(follow);
  })();
}

/** With nothing selected, it plays on from the cursor. */
function playSelection() {
  return playing ? stopPlaying() : play(state.from, state.to > state.from ? state.to : state.from + LONGEST_VIEW);
}
