// Paper does not scroll, so a table that is too wide is printed in parts, each with its first column.
"use strict";

const PRINTED_WIDTH = 1140;

// The columns of each part.
function columnsThatFit(table) {
  const [labels, ...widths] = [...table.rows[0].cells].map((cell) => cell.offsetWidth), parts = [];
  let room = 0;
  widths.forEach((width, i) => {
    if (width > room) parts.push([0]), (room = PRINTED_WIDTH - labels);
    parts.at(-1).push(i + 1);
    room -= width;
  });
  return parts;
}

function partOf(table, columns) {
  const cells = (row) => (row.cells.length > 1 ? columns : [0]).map((i) => row.cells[i].cloneNode(true));
  return tag("table", { className: "part" }, ...[...table.rows].map((row) => tag("tr", { className: row.className }, ...cells(row))));
}

addEventListener("beforeprint", () => {
  for (const table of document.querySelectorAll(".scroll > table:not(.part, .in-parts)")) {
    const isGrid = [...table.rows].every((row) => [1, table.rows[0].cells.length].includes(row.cells.length));
    if (!isGrid || table.offsetWidth <= Math.max(PRINTED_WIDTH, table.parentElement.clientWidth)) continue;
    table.after(...columnsThatFit(table).map((columns) => partOf(table, columns)));
    table.classList.add("in-parts");
  }
});

addEventListener("afterprint", () => {
  for (const part of document.querySelectorAll("table.part")) part.remove();
  for (const table of document.querySelectorAll(".in-parts")) table.classList.remove("in-parts");
});
