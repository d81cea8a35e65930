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

// The work that an activity does in these periods, counted in periods at full pace.
function workIn(row, first, last) {
  const overlap = (from, to) => Math.max(Math.min(to, last) - Math.max(from, first - 1), 0);
  const paused = pausesOf(row).reduce((sum, [from, to]) => sum + overlap(from, to), 0);
  const slowed = (ACTIVITIES.paces[row] ?? []).reduce((sum, [from, to, pace]) => sum + (1 - pace) * overlap(from - 1, to), 0);
  return overlap(ACTIVITIES.start[row] - 1, ACTIVITIES.finish[row]) - paused - slowed;
}

// Of each of the tonnes and metres, what falls in these periods. What was done before a re-plan falls before it.
function amountsIn(row, first, last) {
  const share = (from, to) => {
    const whole = workIn(row, from, to);
    return whole > 0 ? workIn(row, Math.max(first, from), Math.min(last, to)) / whole : Number(ACTIVITIES.start[row] > ACTIVITIES.finish[row]);
  };
  const status = TIME.status ?? 1, before = share(-Infinity, status - 1), after = share(status, Infinity);
  return ACTIVITIES.amounts.map(({ planned, actual }) => after * planned[row] + before * (actual?.[row] ?? 0));
}

function amountCells(rows, first, last) {
  const each = rows.map((row) => amountsIn(row, first, last));
  const sums = ACTIVITIES.amounts.map((_, i) => each.reduce((sum, amounts) => sum + amounts[i], 0));
  return sums.map((sum) => tag("td", { className: "n" }, sum ? sum.toLocaleString("en", { maximumFractionDigits: Math.abs(sum) < 100 ? 1 : 0 }) : "–"));
}

function aheadRow(row, first, last) {
  const start = ACTIVITIES.start[row], finish = ACTIVITIES.finish[row], isMilestone = start > finish;
  const starts = start >= first, ends = finish <= last;
  const what = isMilestone ? "milestone" : starts && ends ? "starts and ends" : starts ? "starts" : ends ? "ends" : workIn(row, first, last) > 0 ? "runs on" : "paused";
  const percent = (periods) => Math.min(Math.max((100 * (periods - first + 1)) / (last - first + 1), 0), 100);
  const bar = (from, to, className) => tag("i", { className, style: `left: ${percent(from)}%; width: ${percent(to) - percent(from)}%` });
  const pauses = pausesOf(row).filter(([from, to]) => to >= first && from < last).map(([from, to]) => bar(from, to, "off"));
  const cells = [namedLink(row), [what], [isMilestone ? "" : TIME.startOf(start)], [TIME.endOf(finish)]].map((cell) => tag("td", {}, ...cell));
  return tag("tr", {}, ...cells, ...amountCells([row], first, last), tag("td", { className: "span" }, tag("div", {}, bar(start - 1, finish, ""), ...pauses)));
}

function drawAhead() {
  const [first, last] = aheadWindow() ?? [1, 0], { start, finish } = ACTIVITIES;
  const end = (row) => (start[row] > finish[row] && finish[row] === 0 ? 1 : finish[row]);
  const rows = byStart(SCHEDULED.filter((row) => Math.min(start[row], end(row)) <= last && end(row) >= first));
  const work = rows.filter((row) => start[row] <= finish[row]), attribute = chosen("ahead-group");
  const starting = work.filter((row) => start[row] >= first).length, ending = work.filter((row) => finish[row] <= last).length;
  const working = work.filter((row) => workIn(row, first, last) > 0).length, paused = work.length - working;
  const span = [TIME.startOf(Math.max(first, TIME.first + 1)), TIME.endOf(Math.min(last, TIME.horizon))];
  const cut = rows.length > MOST_AHEAD ? ` The first ${count(MOST_AHEAD)} are listed.` : "";
  element("ahead-count").textContent = rows.length
    ? `${capitalised(span.join(" to "))}: ${count(working)} at work, ${paused ? `${count(paused)} paused, ` : ""}${count(starting)} starting and ${count(ending)} ending.${cut}`
    : "Nothing is scheduled then.";
  const sumRow = (className, label, rows) => tag("tr", { className }, tag("td", { colSpan: 4 }, label), ...amountCells(rows, first, last), tag("td", {}));
  const listed = new Set(rows.slice(0, MOST_AHEAD));
  const groups = groupsOf(rows, attribute, Infinity).flatMap((group) => [
    sumRow("group", `${attribute.name}: ${group.label}`, group.rows),
    ...group.rows.filter((row) => listed.has(row)).map((row) => aheadRow(row, first, last)),
  ]);
  const total = rows.length && ACTIVITIES.amounts.length ? [sumRow("total", "All, in these weeks", rows)] : [];
  element("ahead-rows").replaceChildren(...total, ...groups);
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
