// What starts, runs and ends in the next weeks.
"use strict";

const MOST_AHEAD = 1500, DAY = 86_400_000;

// The periods that the chosen weeks touch.
function aheadWindow() {
  const days = 7 * Number(element("ahead-weeks").value), from = element("ahead-from").valueAsNumber;
  if (Number.isNaN(from)) return null;
  if (!TIME.dated) return [from, from + Math.ceil(days / TIME.days) - 1];
  const passed = (moment) => TIME.first + TIME.edges.filter((edge) => edge <= moment).length;
  return [passed(from), passed(from + days * DAY - 1)];
}

function aheadRow(row, first, last) {
  const start = ACTIVITIES.start[row], finish = ACTIVITIES.finish[row], isMilestone = start > finish;
  const starts = start >= first, ends = finish <= last;
  const what = isMilestone ? "milestone" : starts && ends ? "starts and ends" : starts ? "starts" : ends ? "ends" : "runs on";
  const percent = (periods) => Math.min(Math.max((100 * (periods - first + 1)) / (last - first + 1), 0), 100);
  const bar = (from, to, className) => tag("i", { className, style: `left: ${percent(from)}%; width: ${percent(to) - percent(from)}%` });
  const pauses = pausesOf(row).filter(([from, to]) => to >= first && from < last).map(([from, to]) => bar(from, to, "off"));
  const cells = [namedLink(row), [what], [isMilestone ? "" : TIME.startOf(start)], [TIME.endOf(finish)]].map((cell) => tag("td", {}, ...cell));
  return tag("tr", {}, ...cells, tag("td", { className: "span" }, tag("div", {}, bar(start - 1, finish, ""), ...pauses)));
}

function drawAhead() {
  const [first, last] = aheadWindow() ?? [1, 0], { start, finish } = ACTIVITIES;
  const end = (row) => (start[row] > finish[row] && finish[row] === 0 ? 1 : finish[row]);
  const rows = byStart(SCHEDULED.filter((row) => Math.min(start[row], end(row)) <= last && end(row) >= first));
  const work = rows.filter((row) => start[row] <= finish[row]), attribute = chosen("ahead-group");
  const starting = work.filter((row) => start[row] >= first).length, ending = work.filter((row) => finish[row] <= last).length;
  const span = [TIME.startOf(Math.max(first, TIME.first + 1)), TIME.endOf(Math.min(last, TIME.horizon))];
  const cut = rows.length > MOST_AHEAD ? ` The first ${count(MOST_AHEAD)} are listed.` : "";
  element("ahead-count").textContent = rows.length
    ? `${capitalised(span.join(" to "))}: ${count(work.length)} at work, ${count(starting)} starting and ${count(ending)} ending.${cut}`
    : "Nothing is scheduled then.";
  const groups = groupsOf(rows.slice(0, MOST_AHEAD), attribute, Infinity).flatMap((group) => [
    tag("tr", { className: "group" }, tag("td", { colSpan: 5 }, `${attribute.name}: ${group.label}`)),
    ...group.rows.map((row) => aheadRow(row, first, last)),
  ]);
  element("ahead-rows").replaceChildren(...groups);
}

element("ahead-group").append(...ACTIVITIES.attributes.map(({ name }, index) => new Option(name, index)));
element("ahead-group").value = ACTIVITIES.level ?? USUAL_COLOURING;
element("ahead-from").value = TIME.dated ? TIME.startOf(TIME.status ?? 1) : (TIME.status ?? 1);
element("ahead").addEventListener("change", drawAhead);
element("ahead-print").addEventListener("click", () => {
  document.body.classList.add("ahead-only");
  print();
});
addEventListener("afterprint", () => document.body.classList.remove("ahead-only"));
drawAhead();
