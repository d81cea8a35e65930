// The charts of a run's report that have no controls.
"use strict";

const TIME = new TimeAxis(DATA.time);
const MONEY = new Money(DATA.cash.curve.cash);

function drawCash({ bars, curve, grain }) {
  const part = (i) => (grain === "year" ? "" : `, ${grain} ${bars.part[i]}`);
  const columns = (y, name, color) => ({
    type: "bar", y: MONEY.scaled(y), name, marker: { color },
    x: bars.from.map((from, i) => TIME.x((from + bars.to[i]) / 2)),
    width: bars.from.map((from, i) => 0.82 * (TIME.at(bars.to[i]) - TIME.at(from))),
    customdata: bars.year.map((year, i) => `${year}${part(i)}`),
    hovertemplate: `%{customdata}<br>${MONEY.hover("y")}`,
  });
  const total = MONEY.curve(TIME, curve.period, curve.cash, "Cumulative discounted (right axis)", { color: INK, width: 2.5 });
  const [spent, penalties] = [bars.spent, bars.penalties].map((amounts) => amounts.map((cash) => -cash));
  const [left, right] = rangesWithOneZero(MONEY.scaled([...bars.earned, ...spent.map((cash, i) => cash + penalties[i])]), total.y);
  const charged = penalties.some(Boolean) ? [columns(penalties, "Penalties (not cash)", "#c4504f")] : [];
  draw("cash-chart", [columns(bars.earned, "Earned", PALE_BLUE), columns(spent, "Spent", ORANGE), ...charged, { ...total, yaxis: "y2" }], {
    barmode: "relative",
    shapes: TIME.statusLine(),
    xaxis: TIME.layout(),
    yaxis: { ...MONEY.axis, range: left, title: { text: `Cash per ${grain}`, standoff: 14 } },
    yaxis2: { ...MONEY.axis, range: right, overlaying: "y", side: "right", showgrid: false, zeroline: false, tickmode: "auto" },
  });
}

function rangesWithOneZero(...series) {
  const sizes = series.map((values) => Math.max(...values.map(Math.abs)) || 1);
  const shares = series.flatMap((values, i) => values.map((value) => value / sizes[i]));
  return sizes.map((size) => [(Math.min(0, ...shares) - 0.03) * size, (Math.max(0, ...shares) + 0.05) * size]);
}

function drawResource({ steps, prices, cumulative }, index) {
  const x = [0, ...steps.period].map((period) => TIME.x(period));
  const amounts = (values, name, line) => ({
    x, y: [cumulative ? 0 : values[0], ...values], name, mode: "lines", line: { ...line, shape: cumulative ? "linear" : "vh" },
    hovertemplate: "%{x}<br>%{y:,.5~r}",
  });
  const traces = [
    { ...amounts(steps.used, "used", { color: BLUE, width: 0.7 }), fill: "tozeroy", fillcolor: PALE_BLUE },
    amounts(steps.capacity, "capacity", { color: INK, width: 1.5 }),
  ];
  const layout = { showlegend: false, margin: { l: 50, r: 12, t: 8, b: 30 }, xaxis: { ...TIME.layout(), nticks: 7, tickangle: 0 }, yaxis: { rangemode: "tozero", tickformat: ",~r" } };
  if (prices.price.some((price) => price > 0)) {
    const windows = prices.price.map((_, i) => [prices.first_period[i] - 1, prices.last_period[i]]);
    traces.push({
      type: "bar", yaxis: "y2", name: "shadow price", y: prices.price, marker: { color: ORANGE, line: { width: 0 } },
      x: windows.map(([from, to]) => TIME.x((from + to) / 2)),
      width: windows.map(([from, to]) => TIME.at(to) - TIME.at(from)),
      customdata: windows.map(([from, to]) => `${TIME.startOf(from + 1)} to ${TIME.endOf(to)}`),
      hovertemplate: "%{customdata}<br>%{y:,.4~r} per unit",
    });
    layout.xaxis.anchor = "y2";
    layout.yaxis.domain = [0.33, 1];
    layout.yaxis2 = { domain: [0, 0.24], rangemode: "tozero", nticks: 3, tickformat: ",~r", tickfont: { color: "#a85f14" } };
  }
  draw(`resource-${index}`, traces, layout);
}

function drawFunnel(stages) {
  const sizes = stages.map(([, size]) => size);
  const color = stages.map((_, i) => (i === stages.length - 1 ? BLUE : PALE_BLUE));
  const bars = { type: "bar", orientation: "h", y: stages.map(([name]) => name), x: sizes, text: sizes.map(count), marker: { color } };
  draw("funnel-chart", [{ ...bars, hoverinfo: "skip" }], {
    margin: { l: 50, r: 12, t: 8, b: 8 }, xaxis: { visible: false }, yaxis: { autorange: "reversed", showgrid: false },
  });
}

const EPSILONS = [...new Set(DATA.curves.map((curve) => curve.epsilon).filter((epsilon) => epsilon !== null))];
const colourOfEpsilon = (epsilon) => PALETTE[EPSILONS.indexOf(epsilon) % PALETTE.length];

function drawCurves(curves) {
  const traces = curves.flatMap(({ epsilon, is_best, period, cash, model }) => {
    const name = epsilon === null ? "Best schedule" : `ε = ${epsilon}${is_best ? " (best)" : ""}`;
    const color = epsilon === null ? INK : colourOfEpsilon(epsilon);
    const lines = [MONEY.curve(TIME, period, cash, name, { color, width: is_best ? 2.5 : 1.5 })];
    if (model) lines.push({ ...MONEY.curve(TIME, period, model, `${name}, model`, { color, width: 1.2, dash: "dash" }), showlegend: false });
    return lines.map((line) => ({ ...line, legendgroup: name }));
  });
  draw("curves-chart", traces, { showlegend: true, xaxis: TIME.layout(), yaxis: MONEY.axis });
}

function drawGap({ progress, solves, end }) {
  if (end.gap === null) return explainInstead("gap-chart", "The NPV is zero, so the gap is not a percentage.");
  const hovertemplate = "%{x:.1f} s<br>%{y:.3~r}%";
  const gaps = [...progress.gap, end.gap].map((gap) => 100 * gap);
  const proven = {
    x: [...progress.seconds, Math.max(end.seconds, progress.seconds.at(-1) ?? 0)], y: gaps, name: "Proven gap", hovertemplate,
    mode: gaps.length < 30 ? "lines+markers" : "lines", line: { color: INK, width: 2.5, shape: "hv" },
  };
  const points = solves.map(({ epsilon, seconds, gap }) => ({
    x: [seconds], y: [100 * gap], name: `ε = ${epsilon}`, hovertemplate, mode: "markers", marker: { size: 11, color: colourOfEpsilon(epsilon) },
  }));
  const logarithmic = end.gap > 1e-9 && Math.max(...gaps) > 20 * gaps.at(-1);
  draw("gap-chart", [proven, ...points], {
    showlegend: true,
    xaxis: { title: { text: "Seconds", standoff: 4 }, rangemode: "tozero" },
    yaxis: { ticksuffix: "%", ...(logarithmic ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { rangemode: "tozero" }) },
  });
}

drawCash(DATA.cash);
DATA.resources.forEach(drawResource);
drawFunnel(DATA.funnel);
drawCurves(DATA.curves);
drawGap(DATA);
