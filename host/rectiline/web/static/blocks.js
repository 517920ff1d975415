// A result's blocks: the same that the terminal and a report show.

import { el } from "./dom.js";

const SIGNS = { pass: "✓ ", fail: "✕ " };
const heading = (block) => block.heading && el("h2", {}, block.heading);
const caption = (block) => block.caption && el("p", { class: "caption" }, block.caption);

export const facts = (items) => el("dl", {}, items.map(([label, text]) => [el("dt", {}, label), el("dd", {}, text)]));

function table({ header, rows, numeric, tones }) {
  const kind = (column) => numeric[column] && "number";
  const cell = (text, column) => el("td", { class: kind(column), "data-label": header[column] }, text);
  return el(
    "table",
    { class: header.length > 3 && "wide" },
    el("thead", {}, el("tr", {}, header.map((text, column) => el("th", { class: kind(column) }, text)))),
    el("tbody", {}, rows.map((row, place) => el("tr", { class: tones[place] }, row.map(cell)))),
  );
}

const KINDS = {
  Verdict: (block) =>
    el("div", { class: `verdict ${block.tone}` }, el("strong", {}, SIGNS[block.tone], block.heading), el("p", {}, block.text)),
  Facts: (block) => [heading(block), facts(block.items)],
  Notes: (block) => [heading(block), block.paragraphs.map((text) => el("p", { class: block.warning && "note" }, text))],
  Grid: (block) => [heading(block), el("div", { class: "scrolls" }, table(block)), caption(block)],
  Plot: (block) => [
    heading(block),
    el("div", { class: block.small ? "sketch" : "plot" }, el("img", { src: block.image, alt: block.heading })),
    caption(block),
  ],
};

// Each chapter is folded, until it is wanted.
export function blocks(list) {
  const top = el("div");
  let place = top;
  for (const block of list ?? []) {
    if (block.kind === "Chapter") top.append((place = el("details", {}, el("summary", {}, block.heading))));
    else place.append(el("div", {}, KINDS[block.kind](block)));
  }
  return top;
}
