// A pair is always played whole and in its order, and only then can it be judged.

const sounds = [...document.querySelectorAll("audio")];
const pairs = sounds.length / 2;
/** @type {number[]} */
const choices = [];
let heard = false;
let playing = "";
let saved = false;

/** @param {string} id */
const button = (id) => /** @type {HTMLButtonElement} */ (document.getElementById(id));

function show() {
  const done = choices.length === pairs;
  const state = done ? "That was the last pair. Please save your answers." : `Pair ${choices.length + 1} of ${pairs}`;
  button("state").textContent = playing ? `${state}: the ${playing} voice` : state;
  button("play").disabled = done || playing !== "";
  button("first").disabled = button("second").disabled = !heard || playing !== "";
  button("back").disabled = choices.length === 0 || playing !== "";
  button("save").disabled = !done;
}

async function play() {
  try {
    for (const [place, name] of ["first", "second"].entries()) {
      const sound = sounds[2 * choices.length + place];
      playing = name;
      show();
      await sound.play();
      await new Promise((resolve) => (sound.onended = () => setTimeout(resolve, place ? 0 : 400)));
    }
    heard = true;
  } finally {
    playing = "";
    show();
  }
}

/** @param {number} choice 1 or 2, or 0 to take the last one back. */
function choose(choice) {
  if (choice) choices.push(choice);
  else choices.pop();
  heard = saved = false;
  show();
  button(choices.length === pairs ? "save" : "play").focus();
}

function save() {
  const answers = { format_version: 1, test: document.body.dataset.test, choices };
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([JSON.stringify(answers)], { type: "application/json" }));
  link.download = `answers-${Math.random().toString(36).slice(2, 10)}.json`;
  link.click();
  saved = true;
}

button("play").onclick = play;
button("first").onclick = () => choose(1);
button("second").onclick = () => choose(2);
button("back").onclick = () => choose(0);
button("save").onclick = save;
addEventListener("beforeunload", (event) => choices.length && !saved && event.preventDefault());
show();
