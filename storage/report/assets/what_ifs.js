// The charts that set a mine's scenarios side by side.
"use strict";

DATA.forEach(({ time, scenarios, physicals }, mine) => {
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

  const others = scenarios.slice(1);
  const moves = [["same", "Same start", GREY], ["sooner", "Sooner", PALE_BLUE], ["later", "Later", ORANGE], ["added", "Added", PALETTE[2]], ["dropped", "Dropped", PALETTE[3]]].map(([key, name, color]) => {
    const x = others.map((run) => run.plan.whole[key]);
    return { ...bars(x, name, color), y: y.slice(1), text: x.map((size) => (size ? count(size) : "")), textangle: 0 };
  });
  element(`plans-${mine}`).style.height = `${90 + 34 * others.length}px`;
  draw(`plans-${mine}`, moves, { barmode: "stack", xaxis: { title: { text: "Activities", standoff: 4 } }, yaxis });

  if (!physicals.quantities.length) return;
  const choice = element(`quantity-${mine}`);
  function drawPhysicals() {
    const { amounts, unit } = physicals.quantities[choice.value];
    const traces = amounts.map((y, i) => ({ type: "bar", x: physicals.years, y, name: names[i], marker: { color: colours[i] }, hovertemplate: "%{x}<br>%{y:,.6~r}" }));
    draw(`physicals-${mine}`, traces, { xaxis: { type: "category" }, yaxis: { tickformat: ",~r", title: { text: plain(unit ?? ""), standoff: 8 } } });
  }
  choice.value = Math.max(physicals.quantities.findIndex(({ role }) => role === "metal"), 0);
  choice.addEventListener("change", drawPhysicals);
  drawPhysicals();
});
