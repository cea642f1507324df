"use strict";

/** @typedef {[number, number, string]} Interval */
/** @typedef {{name: string, ours: boolean, segments: Interval[], locks: number[]}} Tier */
/** @typedef {{recording: string, kind?: string, text?: string, detail?: string, tier?: string, state?: string,
 *   start?: number | null, end?: number | null, confidence?: number | null, faults?: number}} Row */
/** @typedef {{revision: string, duration: number, tiers: Tier[], faults: Row[], notices: string[], excluded: boolean}} View */
/** @typedef {{recording: string, step: string, start: number, end: number}} Undo */

const RATE = 16000, LONGEST_VIEW = 120, SHORTEST_VIEW = 0.02;
const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const state = {
  recording: "",
  /** The times in view, and those that are selected. */
  start: 0, end: 1, from: 0, to: 0,
  tier: 0,
  /** @type {View} */
  view: { revision: "", duration: 0, tiers: [], faults: [], notices: [], excluded: false },
  samples: new Int16Array(0),
  /** @type {HTMLCanvasElement | null} */
  spectrogram: null,
  /** The times that the samples and the spectrogram cover. */
  loaded: [0, 1],
  /** @type {Row | null} */
  fault: null,
  /** @type {number | null} */
  playhead: null,
  /** @type {{time: number, to: number} | null} */
  drag: null,
};

/** @param {string} id */
function element(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** Users' text reaches the page only as textContent or on the canvas, so it can never be markup.
 * @param {string} text @param {boolean} [wrong] */
function say(text, wrong = false) {
  Object.assign(element("message"), { textContent: text, className: wrong ? "error" : "" });
}

/** @param {string} what @param {Record<string, string | number>} query @param {object} [body] */
async function request(what, query, body) {
  const parameters = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  const sending = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const response = await fetch(`api/${what}?${parameters}`, { headers: { "X-Token": TOKEN }, ...sending })
    .catch(() => { throw new Error("The editor's server does not answer, so this was not saved. Start it again."); });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: `The server failed (${response.status}).` }));
  throw new Error(error);
}

let turn = Promise.resolve(), waiting = 0;

/** Actions run one after another, so that each edit builds on the last one's answer.
 * @param {() => unknown} action */
function act(action) {
  document.body.ariaBusy = String(++waiting > 0);
  turn = turn.then(action).then(() => {}, error => say(error.message, true))
    .finally(() => { document.body.ariaBusy = String(--waiting > 0); });
}
