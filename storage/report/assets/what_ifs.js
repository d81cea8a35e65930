// The charts that set a mine's scenarios side by side.
"use strict";

DATA.forEach(({ time, scenarios, core }, mine) => {
  const axis = new TimeAxis(time), names = scenarios.map((run) => shortened(run.scenario));
  const colours = scenarios.map((_, i) => PALETTE[i % PALETTE.length]), y = scenarios.map((_, i) => i);
  const yaxis = { tickvals: y, ticktext: names, autorange: "reversed", showgrid: false, zeroline: false };
  const bars = (x, name, color) => ({ type: "bar", orientation: "h", x, y, name, marker: { color }, hovertemplate: "%{x:,}" });
  const money = new Money(scenarios.map((run) => run.npv));

  const headroom = money.scaled(scenarios.map((run) => run.upper_bound - run.npv));
  const error_x = { array: headroom, arrayminus: y.map(() => 0), symmetric: false, color: INK };
  const npv = bars(money.scaled(scenarios.map((run) => run.npv)), "NPV", colours);
  draw(`npv-${mine}`, [{ ...npv, error_x, hovertemplate: money.hover("x") }], { xaxis: money.axis, yaxis });

  const curves = scenarios.map(({ curve }, i) => money.curve(axis, curve.period, curve.cash, names[i], { color: colours[i], width: 2 }));
  draw(`cash-${mine}`, curves, { xaxis: axis.layout(), yaxis: money.axis });

  const counted = (x, name, color) => ({ ...bars(x, name, color), text: x.map((size) => (size ? count(size) : "")), textangle: 0 });
  const marginal = scenarios.map((run) => run.scheduled_activities - core);
  element(`plans-${mine}`).style.height = `${90 + 34 * scenarios.length}px`;
  draw(`plans-${mine}`, [counted(y.map(() => core), "In every plan", PALE_BLUE), counted(marginal, "Marginal", ORANGE)], {
    barmode: "stack", xaxis: { title: { text: "Activities scheduled", standoff: 4 } }, yaxis,
  });
});
