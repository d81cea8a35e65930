// The spread of the replays' NPV.
"use strict";

function drawRisk({ shares, edges, marks }) {
  const money = new Money(edges), at = money.scaled(edges);
  const bars = {
    type: "bar", y: shares, x: shares.map((_, i) => (at[i] + at[i + 1]) / 2), width: 0.92 * (at[1] - at[0]),
    marker: { color: PALE_BLUE }, hovertemplate: `%{y:.1%} of the replays<br>near ${money.hover("x")}<extra></extra>`,
  };
  const lines = Object.entries(marks).map(([text, npv]) => {
    const isPlan = text === "plan", color = isPlan ? ORANGE : INK;
    return { text, color, x: npv / money.unit, top: isPlan ? 1.07 : 1, dash: isPlan ? "solid" : "dot" };
  });
  draw("risk-chart", [bars], {
    margin: { l: 50, r: 12, t: 42, b: 30 }, xaxis: money.axis, yaxis: { tickformat: ".0%" },
    shapes: lines.map(({ x, color, dash }) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, dash, width: 1.5 } })),
    annotations: lines.map(({ x, top, color, text }) => ({ x, text, yref: "paper", y: top, yanchor: "bottom", showarrow: false, font: { color } })),
  });
}

if (DATA.risk) drawRisk(DATA.risk);
