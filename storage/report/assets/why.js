// A click on an activity, anywhere in the page, tells why it is where it is.
"use strict";

const MOST_DROPPED_LISTED = 3000, CLEARANCE = 24, MARGIN = 16;
let explanations;

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function activityLink(row) {
  const link = tag("button", { type: "button", className: "link" }, ACTIVITIES.id[row]);
  link.dataset.row = row;
  return link;
}

const namedLink = (row) => [activityLink(row), " ", tag("small", {}, ACTIVITIES.name?.[row] ?? "")];

// The panel opens in the larger space above or below what was clicked, which is at this height in the window.
function keepClearOf(y) {
  const isAbove = y > innerHeight / 2, room = (isAbove ? y : innerHeight - y) - CLEARANCE - MARGIN;
  Object.assign(element("why").style, { top: isAbove ? `${MARGIN}px` : "auto", bottom: isAbove ? "auto" : `${MARGIN}px`, maxHeight: `${room}px` });
}

async function explain(row) {
  const entries = await (explanations ??= unpack(DATA.explanations));
  const chain = new Set([row]);
  for (const each of chain) if (entries[each][2] !== null) chain.add(entries[each][2]);
  const step = (each) => tag("li", {}, ...namedLink(each), " · ", tag("small", {}, datesOf(each)), tag("br"), entries[each][1]);
  element("why-text").replaceChildren(
    tag("h3", {}, ACTIVITIES.id[row], " ", tag("small", {}, ACTIVITIES.name?.[row] ?? "")),
    ...entries[row][0].map((sentence) => tag("p", {}, sentence)),
    ...(chain.size > 1 ? [tag("h3", {}, "The chain back to the start"), tag("ol", {}, ...[...chain].map(step))] : []),
  );
  element("why").hidden = false;
  element("why").scrollTop = 0;
}

document.addEventListener("click", ({ target }) => {
  const link = target.closest("[data-row]");
  if (!link) return;
  if (!link.closest("#why")) keepClearOf(link.getBoundingClientRect().top + link.offsetHeight / 2);
  explain(Number(link.dataset.row));
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && (element("why").hidden = true));
element("why-close").addEventListener("click", () => (element("why").hidden = true));
element("gantt-chart").on("plotly_click", ({ points: [{ customdata }], event }) => {
  if (customdata === undefined) return;
  keepClearOf(event.clientY);
  explain(customdata);
});

for (const cell of document.querySelectorAll("[data-activity]")) cell.prepend(...namedLink(Number(cell.dataset.activity)));

document.querySelectorAll("#dropped details").forEach((details, index) => {
  const rows = DATA.dropped[index], more = rows.length - MOST_DROPPED_LISTED;
  const items = () => [...rows.slice(0, MOST_DROPPED_LISTED).map(namedLink), ...(more > 0 ? [[`and ${count(more)} more in the workbook`]] : [])];
  details.addEventListener("toggle", () => details.append(tag("ul", {}, ...items().map((item) => tag("li", {}, ...item)))), { once: true });
  details.open = rows.length <= 12;
});
