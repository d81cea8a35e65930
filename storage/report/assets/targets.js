// Each target against its limits.
"use strict";

const RED = "#c4504f", GREEN = "#2c7a5e";
const FIGURE = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });

function describeWindow(bars, i) {
  const group = bars.group_name[i] === null ? "" : `<b>${plain(bars.group_name[i])}</b><br>`;
  const figures = ["achieved", "min", "max", "change", "max_rise", "max_fall", "penalty"].filter((name) => bars[name][i] !== null && (name !== "penalty" || bars.missed[i]));
  const when = `${TIME.startOf(bars.first_period[i])} to ${TIME.endOf(bars.last_period[i])}`;
  return [group + when, ...figures.map((name) => `${name} ${FIGURE.format(bars[name][i])}`)].join("<br>");
}

function drawTarget(index, bars) {
  const x = bars.from.map((from, i) => TIME.x((from + bars.to[i]) / 2));
  const hovertext = x.map((_, i) => describeWindow(bars, i));
  const colours = bars.missed.map((missed) => (missed ? RED : PALE_BLUE));
  const achieved = {
    type: "bar", name: "achieved", x, y: bars.achieved, marker: { color: colours }, hovertext, hoverinfo: "text",
    width: bars.from.map((from, i) => 0.88 * (TIME.at(bars.to[i]) - TIME.at(from))),
  };
  // A miss with nothing achieved has no bar to colour.
  const idle = x.map((_, i) => i).filter((i) => bars.missed[i] && bars.achieved[i] === 0);
  const marks = {
    name: "missed", mode: "markers", x: idle.map((i) => x[i]), y: idle.map(() => 0), cliponaxis: false,
    marker: { color: RED, size: 6 }, hovertext: idle.map((i) => hovertext[i]), hoverinfo: "text",
  };
  const limit = (name, color) => ({
    name, mode: "lines", line: { color, width: 2 }, hoverinfo: "skip",
    x: bars.from.flatMap((from, i) => [TIME.x(from), TIME.x(bars.to[i]), null]),
    y: bars[name].flatMap((value) => [value, value, null]),
  });
  draw(`target-${index}`, [achieved, limit("min", GREEN), limit("max", INK), marks], {
    showlegend: false, hovermode: "x", shapes: TIME.statusLine(), margin: { l: 50, r: 12, t: 8, b: 30 },
    xaxis: { ...TIME.layout(), nticks: 7, tickangle: 0 }, yaxis: { rangemode: "tozero", tickformat: ",~r" },
  });
}

DATA.targets.forEach(({ views, groups_hidden }, index) => {
  const groups = element(`target-group-${index}`);
  if (groups) {
    groups.append(...views.map(({ label }, view) => new Option(label, view)));
    if (groups_hidden) groups.append(Object.assign(new Option(`${count(groups_hidden)} more in the table targets`), { disabled: true }));
    groups.addEventListener("change", () => drawTarget(index, views[groups.value].bars));
  }
  drawTarget(index, views[0].bars);
});
