// Mined against milled, the stocks, and each plant's cut-off.
"use strict";

function showOre({ edges, material, grade, mined, milled, dumped, stocks, cut_offs }) {
  const middles = edges.slice(1).map((to, i) => TIME.x((edges[i] + to) / 2)), ends = edges.slice(1).map((to) => TIME.x(to));
  const last = Math.max(mined.amount.findLastIndex(Boolean), milled.amount.findLastIndex(Boolean), 0);
  const hovertemplate = "%{x}<br>%{y:,.5~r}";
  const line = (x, y, name, style) => ({ x, y, name, hovertemplate, mode: "lines+markers", marker: { size: 4 }, line: style });
  const axis = (title) => ({ tickformat: ",~r", rangemode: "tozero", title: { text: plain(title), standoff: 8 } });
  const layout = (left, right) => ({
    showlegend: true, shapes: TIME.statusLine(), xaxis: TIME.layout(0, edges[last + 1]), yaxis: axis(left),
    ...(right && { yaxis2: { ...axis(right), overlaying: "y", side: "right", showgrid: false, tickmode: "auto" } }),
  });
  const onRight = (traces) => (grade ? traces.map((trace) => ({ ...trace, yaxis: "y2" })) : []);

  const bars = [["Mined", mined, "#d3d9df"], ["Milled", milled, "#6fa0cf"], ["Dumped", dumped, "#c9b79c"]]
    .filter(([, { amount }]) => amount.some(Boolean))
    .map(([name, { amount }, color]) => ({ type: "bar", name, x: middles, y: amount, marker: { color }, hovertemplate }));
  const grades = [line(middles, mined.grade, "Mined grade", { color: INK, width: 1.5 }), line(middles, milled.grade, "Milled grade", { color: ORANGE })];
  draw("milled-chart", [...bars, ...onRight(grades)], { ...layout(material, grade), barmode: "group" });

  if (stocks.length) {
    const colour = (i) => PALETTE[i % PALETTE.length];
    const areas = stocks.map(({ name, amount }, i) => ({
      x: ends, y: amount, name: shortened(name), legendgroup: `${i}`, hovertemplate, mode: "lines", stackgroup: "stock", line: { width: 0 }, fillcolor: `${colour(i)}55`,
    }));
    const means = stocks.map((stock, i) => ({ ...line(ends, stock.grade, shortened(stock.name), { color: colour(i) }), legendgroup: `${i}`, showlegend: false }));
    draw("stocks-chart", [...areas, ...onRight(means)], layout(material, grade));
  }

  cut_offs.forEach((chart, index) => {
    const lines = [
      line(middles, chart.cut_off, "Cut-off", { color: BLUE, width: 2.5, shape: "hvh" }),
      line(middles, chart.feed, "Mean feed", { color: ORANGE, width: 1.5 }),
      line(middles, chart.best_withheld, "Best withheld", { color: GREY, width: 1.5, dash: "dot" }),
      line(middles, chart.lowest_reclaimed, "Lowest reclaimed", { color: PALETTE[2], width: 1.5, dash: "dot" }),
    ];
    draw(`cut-off-${index}`, lines.filter(({ y }) => y.some((value) => value !== null)), layout(chart.measure));
  });
}

if (DATA.ore) showOre(DATA.ore);
