"use strict";

// Users' text reaches the page only as textContent, so it can never be markup.
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function dataOf(holder) {
  return JSON.parse(holder.querySelector("script").textContent);
}

// Only the rows in view are built, which keeps the page quick with any number of recordings.
function buildTable(holder) {
  const FIRST_ROWS = 10, MORE_ROWS = 200;
  const { columns, rows } = dataOf(holder);
  const search = add(holder, "input", {
    type: "search", placeholder: "Filter", ariaLabel: "Filter", hidden: rows.length <= FIRST_ROWS,
  });
  const table = add(holder, "table"), head = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  const more = add(holder, "button");
  const flag = columns.findIndex(([title]) => title === "Flag");
  let limit = FIRST_ROWS;

  function show() {
    const wanted = search.value.toLowerCase();
    const found = rows.filter(row => row.some(cell => String(cell ?? "").toLowerCase().includes(wanted)));
    body.replaceChildren();
    for (const row of found.slice(0, limit)) {
      const line = add(body, "tr", { className: row[flag] ? "flagged" : "" });
      columns.forEach(([, decimals], index) => add(line, "td", decimals === null
        ? { textContent: row[index], dir: "auto" }
        : { textContent: row[index]?.toFixed(decimals) ?? "–", className: "number" }));
    }
    more.hidden = found.length <= limit;
    more.textContent = `Show more (${limit} of ${found.length})`;
  }

  function sort(heading, index) {
    const sign = heading.ariaSort === "descending" ? 1 : -1;
    for (const other of head.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    rows.sort((a, b) => (a[index] === null) - (b[index] === null)
      || sign * ((a[index] > b[index]) - (a[index] < b[index])));
    show();
  }

  columns.forEach(([title, decimals], index) => {
    const heading = add(head, "th", { className: decimals === null ? "" : "number" });
    add(heading, "button", { textContent: title, title: "Sort", onclick: () => sort(heading, index) });
  });
  search.oninput = show;
  more.onclick = () => { limit += MORE_ROWS; show(); };
  show();
}

document.querySelectorAll(".table").forEach(buildTable);
