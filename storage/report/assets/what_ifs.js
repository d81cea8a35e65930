// The charts that set a mine's scenarios side by side.
"use strict";

DATA.forEach(({ time, scenarios, core }, mine) => {
  const axis = new TimeAxis(time), names = scenarios.map((run) => shortened(run.scenario));
  const colours = scenarios.map((_, i) => PALETTE[i % PALETTE.length]), y = scenarios.map((_, i) => i);
  const yaxis = { tickvals: y, ticktext: names, autorange: "reversed", showgrid: false, zeroline: false, ticklabelstandoff: 8 };
  const bars = (x, name, color) => ({ type: "bar", orientation: "h", x, y, name, marker: { color }, hovertemplate: "%{x:,.6~r}" });

  const headroom = scenarios.map((run) => run.upper_bound - run.npv);
  const error_x = { array: headroom, arrayminus: y.map(() => 0), symmetric: false, color: INK };
  draw(`npv-${mine}`, [{ ...bars(scenarios.map((run) => run.npv), "NPV", colours), error_x }], { xaxis: {}, yaxis });

  const curves = scenarios.map(({ curve }, i) => cashCurve(axis, curve.period, curve.cash, names[i], { color: colours[i], width: 2 }));
  draw(`cash-${mine}`, curves, { xaxis: axis.layout(), yaxis: {} });

  const counted = (x, name, color) => ({ ...bars(x, name, color), text: x.map((size) => (size ? count(size) : "")), textangle: 0 });
  const marginal = scenarios.map((run) => run.scheduled_activities - core);
  element(`plans-${mine}`).style.height = `${90 + 34 * scenarios.length}px`;
  draw(`plans-${mine}`, [counted(y.map(() => core), "In every plan", PALE_BLUE), counted(marginal, "Marginal", ORANGE)], {
    barmode: "stack", xaxis: { title: { text: "Activities scheduled", standoff: 4 } }, yaxis,
  });
});
