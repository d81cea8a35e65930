// The Gantt chart: a row per activity for a few, bars packed into each group for many, and a summary for very many.
"use strict";

const ACTIVITIES = DATA.activities;
const SCHEDULED = ACTIVITIES.id.map((_, row) => row).filter((row) => ACTIVITIES.start[row] !== null);
const MOST_OWN_ROWS = 60, MOST_BARS = 10000, MOST_GROUPS = 40, MOST_LANES = 450, SUMMARY_STEPS = 150, MOST_PAUSES = 50000;
const MOST_LABELLED_LANES = 160, MOST_LABELS = 1500, MOST_FOUND = 20, LABELLED_HEIGHT = 18, LETTER_WIDTH = 6.2;
const IS_PACED = Object.keys(ACTIVITIES.paces).length > 0, PALE = "rgba(240,243,246,.8)";
const USUAL_COLOURING = ACTIVITIES.attributes.findIndex(({ labels }) => labels.length <= 2 * PALETTE.length);

// The rows by an attribute's labels. Past `most` groups, the smallest are merged.
function groupsOf(rows, attribute, most) {
  const groups = attribute.labels.map((label, code) => ({ label, code, rows: [] }));
  for (const row of rows) groups[attribute.codes[row]].rows.push(row);
  const found = groups.filter((group) => group.rows.length);
  if (found.length <= most) return found;
  const rest = new Set([...found].sort((a, b) => b.rows.length - a.rows.length).slice(most - 1));
  const merged = { label: `${count(rest.size)} others`, code: null, rows: [...rest].flatMap((group) => group.rows) };
  return [...found.filter((group) => !rest.has(group)), merged];
}

// Colours follow the whole schedule, so a filter does not change them.
function colouredGroups(attribute) {
  return groupsOf(SCHEDULED, attribute, PALETTE.length).map((group, i) => ({ ...group, color: PALETTE[i] }));
}

// The windows of time off and the splits within an activity, each as the periods elapsed when it begins and ends.
function pausesOf(row) {
  const off = ACTIVITIES.time_off[ACTIVITIES.calendar?.[row]] ?? [], start = ACTIVITIES.start[row], work = ACTIVITIES.paces[row] ?? [];
  const until = work.length ? work[0][0] : ACTIVITIES.finish[row];
  const breaks = off.filter(([first, last]) => last > start && first < until && start + 1 < until).map(([first, last]) => [Math.max(first - 1, start), Math.min(last, until - 1)]);
  const gaps = work.slice(1).map(([first], i) => [work[i][1], first - 1]).filter(([from, to]) => from < to);
  return [...breaks, ...gaps];
}

function meanPace(work) {
  const sum = (term) => work.reduce((total, [first, last, pace]) => total + (last - first + 1) * term(pace), 0);
  return sum((pace) => pace) / sum(() => 1);
}

function datesOf(row) {
  const { start, finish } = ACTIVITIES;
  return start[row] > finish[row] ? `milestone, ${TIME.endOf(finish[row])}` : `${TIME.startOf(start[row])} to ${TIME.endOf(finish[row])}`;
}

function titleOf(row) {
  const id = ACTIVITIES.id[row], name = ACTIVITIES.name?.[row];
  return name && name !== id ? `${id} ${name}` : id;
}

function describe(row) {
  const { id, name, value } = ACTIVITIES;
  const off = pausesOf(row).reduce((sum, [from, to]) => sum + to - from, 0);
  const paused = off ? `, paused for ${count(off)} ${TIME.unit}${off > 1 ? "s" : ""}` : "";
  const pace = ACTIVITIES.paces[row] ? `<br>works at ${Math.round(100 * meanPace(ACTIVITIES.paces[row]))}% of full pace` : "";
  return `<b>${plain(id[row])}</b> ${plain(name?.[row] ?? "")}<br>${datesOf(row)}${paused}${pace}<br>value ${NUMBER.format(value[row])}`;
}
const NUMBER = new Intl.NumberFormat("en");

const byStart = (rows) => [...rows].sort((a, b) => ACTIVITIES.start[a] - ACTIVITIES.start[b]);

// Each activity takes the first lane that is free.
function packed(rows) {
  const lanes = [];
  for (const row of byStart(rows)) {
    const lane = lanes.find((lane) => ACTIVITIES.finish[lane.at(-1)] < ACTIVITIES.start[row]);
    if (lane) lane.push(row);
    else lanes.push([row]);
  }
  return lanes;
}

// The periods that the reader has zoomed in on, or null.
let zoom = null;

// A bar carries its id and name, or its id alone, where that fits.
function labeller([from, to]) {
  const pixels = (element("gantt-chart").clientWidth - 130) / (to - from);
  return (row) => {
    const left = Math.max(ACTIVITIES.start[row] - 1, from), right = Math.min(ACTIVITIES.finish[row], to);
    const fitting = [titleOf(row), ACTIVITIES.id[row]].find((text) => (right - left) * pixels >= LETTER_WIDTH * text.length);
    return { text: plain(fitting ?? ""), at: (left + right) / 2 };
  };
}

function barChart(groups, ownRows, span) {
  const lanes = groups.reduce((sum, group) => sum + group.lanes.length, 0);
  const bars = groups.reduce((sum, group) => sum + group.rows.length, 0);
  const labelled = !ownRows && bars <= MOST_LABELS && lanes <= (zoom ? MOST_LABELLED_LANES : 620 / LABELLED_HEIGHT);
  const laneHeight = labelled ? LABELLED_HEIGHT : Math.max(2, Math.min(18, (ownRows ? 1100 : 620) / lanes));
  const y = new Map(), tickvals = [], ticktext = [], shapes = TIME.statusLine();
  let top = 0;
  groups.forEach((group, index) => {
    const height = Math.max(20, group.lanes.length * laneHeight + 8);
    group.lanes.forEach((lane, i) => {
      const middle = top + height / 2 + (i - (group.lanes.length - 1) / 2) * laneHeight;
      for (const row of lane) y.set(row, middle);
      if (ownRows) tickvals.push(middle), ticktext.push(`${i ? "" : `<b>${shortened(group.label)}</b>   `}${shortened(titleOf(lane[0]), 48)}`);
    });
    if (!ownRows) tickvals.push(top + height / 2), ticktext.push(shortened(group.label));
    if (index % 2) shapes.push({ type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, y0: top, y1: top + height, fillcolor: "rgba(29,43,58,.04)", line: { width: 0 } });
    top += height;
  });
  const traces = colouredGroups(chosen("gantt-colour")).flatMap((group) => barTraces(group, y, laneHeight, labelled && labeller(span)));
  const isText = ({ mode }) => mode === "text";
  return { traces: [...traces.filter((trace) => !isText(trace)), ...paceTraces(y, laneHeight), ...pauseTraces(y, laneHeight), ...traces.filter(isText)], shapes, height: top, yaxis: { tickvals, ticktext, range: [top, 0] } };
}

const longest = (spans) => (spans.length > MOST_PAUSES ? spans.sort((a, b) => b.to - b.from - (a.to - a.from)).slice(0, MOST_PAUSES) : spans);

// One line, broken between the pauses, is far quicker to draw than a bar for each. Past a limit, the longest are drawn.
function pauseTraces(y, laneHeight) {
  const all = [...y.keys()].flatMap((row) => pausesOf(row).map(([from, to]) => ({ from, to, y: y.get(row) })));
  const pauses = longest(all);
  if (!pauses.length) return [];
  return [{
    name: IS_PACED ? "time off or split (pale)" : "time off (pale)", mode: "lines", hoverinfo: "skip", line: { color: PALE, width: 0.8 * laneHeight, simplify: false },
    x: pauses.flatMap(({ from, to }) => [TIME.x(from), TIME.x(to), null]), y: pauses.flatMap(({ y }) => [y, y, null]),
  }];
}

// The top of a bar is veiled, so that what keeps its colour is as high as its pace.
function paceTraces(y, laneHeight) {
  const slow = [...y.keys()].flatMap((row) => (ACTIVITIES.paces[row] ?? []).filter(([, , pace]) => pace < 1).map(([first, last, pace]) => {
    const top = y.get(row) - 0.4 * laneHeight;
    return { from: first - 1, to: last, top, bottom: top + 0.8 * laneHeight * (1 - pace) };
  }));
  const veils = longest(slow);
  if (!veils.length) return [];
  return [{
    name: "slowed (the colour's height is the pace)", mode: "none", hoverinfo: "skip", fill: "toself", fillcolor: PALE, line: { simplify: false },
    x: veils.flatMap(({ from, to }) => [...[from, to, to, from].map((periods) => TIME.x(periods)), null]),
    y: veils.flatMap(({ top, bottom }) => [top, top, bottom, bottom, null]),
  }];
}

function barTraces({ label, rows, color }, y, laneHeight, labelOf) {
  const { start, finish } = ACTIVITIES;
  const shown = rows.filter((row) => y.has(row));
  const work = shown.filter((row) => start[row] <= finish[row]), milestones = shown.filter((row) => start[row] > finish[row]);
  const trace = (rows) => ({ name: shortened(label), legendgroup: color, y: rows.map((row) => y.get(row)), customdata: rows, hovertext: rows.map(describe), hoverinfo: "text" });
  const bars = {
    ...trace(work), type: "bar", orientation: "h", width: 0.8 * laneHeight,
    marker: { color, line: { color: "white", width: laneHeight > 4 ? 0.4 : 0 } },
    base: work.map((row) => TIME.x(start[row] - 1)), x: work.map((row) => TIME.at(finish[row]) - TIME.at(start[row] - 1)),
  };
  const labels = labelOf ? work.map(labelOf) : [];
  const texts = {
    mode: "text", text: labels.map(({ text }) => text), x: labels.map(({ at }) => TIME.x(at)), y: bars.y,
    textfont: { size: 10, color: ACTIVITIES.calendar || IS_PACED ? "black" : "white" }, legendgroup: color, showlegend: false, hoverinfo: "skip",
  };
  const diamonds = {
    ...trace(milestones), mode: "markers", marker: { color, symbol: "diamond", size: 9 }, showlegend: !work.length, cliponaxis: false,
    x: milestones.map((row) => TIME.x(finish[row])),
  };
  return [bars, diamonds, texts].filter((trace) => trace.x.length);
}

function summaryChart(groups) {
  const step = Math.ceil((TIME.horizon - TIME.first) / SUMMARY_STEPS), edges = [];
  for (let edge = TIME.first; edge < TIME.horizon; edge += step) edges.push(edge);
  edges.push(TIME.horizon);
  const z = groups.map(({ rows }) => {
    const worked = edges.slice(1).fill(0);
    const tally = (from, to, sign) => {
      for (let i = Math.floor((from - TIME.first) / step); edges[i] < to; i++) worked[i] += sign * (Math.min(to, edges[i + 1]) - Math.max(from, edges[i]));
    };
    for (const row of rows) {
      tally(ACTIVITIES.start[row] - 1, ACTIVITIES.finish[row], 1);
      for (const [from, to] of pausesOf(row)) tally(from, to, -1);
    }
    return worked.map((periods, i) => periods / (edges[i + 1] - edges[i]) || null);
  });
  const heatmap = {
    type: "heatmap", x: edges.map((edge) => TIME.x(edge)), z, ygap: 4, zmin: 0, colorscale: [[0, "#dbe8f4"], [1, "#123f6b"]], hoverongaps: false,
    colorbar: { title: { text: "At work", side: "right" }, thickness: 12, outlinewidth: 0 }, hovertemplate: "%{x}<br>%{z:.1f} at work<extra></extra>",
  };
  const yaxis = { tickvals: groups.map((_, i) => i), ticktext: groups.map(({ label }) => shortened(label)), range: [groups.length - 0.5, -0.5] };
  return { traces: [heatmap], shapes: TIME.statusLine(), height: Math.max(160, groups.length * 28), yaxis };
}

const chosen = (id) => ACTIVITIES.attributes[element(id).value];

const searched = () => element("gantt-search").value.trim().toLowerCase();
const isCalled = (row, search) => titleOf(row).toLowerCase().includes(search);

// What is left out has no bar, so a search lists it.
function listLeftOut() {
  const search = searched();
  const rows = search ? [...ACTIVITIES.id.keys()].filter((row) => ACTIVITIES.start[row] === null && isCalled(row, search)) : [];
  const links = rows.slice(0, MOST_FOUND).flatMap((row, i) => [i ? ", " : "", ...namedLink(row)]), more = rows.length - MOST_FOUND;
  element("gantt-left-out").replaceChildren("Left out of the plan: ", ...links, more > 0 ? ` and ${count(more)} more` : "");
  element("gantt-left-out").hidden = !rows.length;
}

function matchingRows() {
  const filter = chosen("gantt-filter"), code = element("gantt-value").value, search = searched();
  const inView = (row) => !zoom || (ACTIVITIES.start[row] - 1 <= zoom[1] && ACTIVITIES.finish[row] >= zoom[0]);
  return SCHEDULED.filter((row) => inView(row) && (code === "" || filter.codes[row] === Number(code)) && (!search || isCalled(row, search)));
}

function spanOf(rows) {
  const from = rows.reduce((first, row) => Math.min(first, ACTIVITIES.start[row] - 1), Infinity);
  const to = rows.reduce((last, row) => Math.max(last, ACTIVITIES.finish[row]), -Infinity);
  return from < to ? [from, to] : [TIME.first, TIME.horizon];
}

function drawGantt() {
  const rows = matchingRows(), ownRows = rows.length <= MOST_OWN_ROWS, span = zoom ?? spanOf(rows);
  const groups = groupsOf(rows, chosen("gantt-group"), MOST_GROUPS);
  let summarised = rows.length > MOST_BARS;
  if (!summarised) {
    for (const group of groups) group.lanes = ownRows ? byStart(group.rows).map((row) => [row]) : packed(group.rows);
    summarised = groups.reduce((sum, group) => sum + group.lanes.length, 0) > MOST_LANES;
  }
  const { traces, shapes, height, yaxis } = summarised ? summaryChart(groups) : barChart(groups, ownRows, span);
  const hint = summarised ? "That is too many to draw, so the shade shows how many are at work. Filter to see each one." : "Click a bar to see why it is there. Drag across the chart to zoom in, which labels the bars.";
  element("gantt-count").textContent = `${count(rows.length)} of ${count(SCHEDULED.length)} scheduled activities. ${rows.length ? hint : ""}`;
  listLeftOut();
  element("gantt-whole").hidden = !zoom;
  element("gantt-chart").style.height = `${height + 90}px`;
  draw("gantt-chart", traces, {
    shapes, height: height + 90, barmode: "overlay", showlegend: !summarised, margin: { l: 50, r: 12, t: 40, b: 50 },
    xaxis: TIME.layout(...span), yaxis: { ...yaxis, showgrid: false, zeroline: false, fixedrange: true },
  });
}

function listFilterValues() {
  const present = groupsOf(SCHEDULED, chosen("gantt-filter"), Infinity);
  element("gantt-value").replaceChildren(new Option("all", ""), ...present.map(({ label, code }) => new Option(label, code)));
}

for (const id of ["gantt-group", "gantt-colour", "gantt-filter"]) {
  element(id).append(...ACTIVITIES.attributes.map(({ name }, index) => new Option(name, index)));
  element(id).value = USUAL_COLOURING;
}
element("gantt-filter").addEventListener("change", listFilterValues);
for (const id of ["gantt-group", "gantt-colour", "gantt-filter", "gantt-value"]) element(id).addEventListener("change", drawGantt);
let typing;
element("gantt-search").addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(drawGantt, 200);
});
listFilterValues();
drawGantt();

// Redrawn once Plotly has finished with the gesture.
function zoomTo(periods) {
  zoom = periods;
  setTimeout(drawGantt);
}
element("gantt-whole").addEventListener("click", () => zoomTo(null));
element("gantt-chart").on("plotly_doubleclick", () => zoomTo(null));
element("gantt-chart").on("plotly_relayout", (change) => {
  if ("xaxis.range[0]" in change) zoomTo(element("gantt-chart").layout.xaxis.range.map((x) => TIME.periodsAt(x)));
  else if ("xaxis.range" in change || "xaxis.autorange" in change) zoomTo(null);
});
