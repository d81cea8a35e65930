// Tonnes, grade, metal, metres and money by month, quarter or year, whole or split by an attribute.
"use strict";

const MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

function showPhysicals({ quantities, months, overall, splits }) {
  const isMean = (quantity) => quantities[quantity].weight !== null;
  const title = (quantity) => (quantities[quantity].role === "money" ? capitalised(quantities[quantity].quantity) : quantities[quantity].quantity);
  const unitOf = (quantity) => (quantities[quantity].role === "money" ? "" : quantities[quantity].unit ?? "");
  const all = quantities.map((_, quantity) => quantity);

  function windows() {
    const grain = element("physicals-grain").value;
    const names = months.map(([year, month, whole, quarter]) => {
      if (grain === "month") return TIME.dated ? `${MONTH_NAMES[month - 1]} ${year}` : `${whole} M${month}`;
      return grain === "year" ? whole : `${whole} Q${quarter}`;
    });
    const labels = [...new Set(names)];
    return { labels, of: names.map((name) => labels.indexOf(name)) };
  }

  // For each line, the quantity in each window and then over the whole plan. `lineOf` maps a group to its line.
  function sums(cells, quantity, { labels, of }, lines = 1, lineOf = () => 0) {
    const [totals, weights] = [0, 1].map(() => Array.from({ length: lines }, () => Array(labels.length + 1).fill(0)));
    cells.quantity.forEach((each, i) => {
      if (each !== quantity) return;
      const line = lineOf(cells.group?.[i]);
      for (const column of [of[cells.month[i]], labels.length]) {
        totals[line][column] += cells.total[i];
        weights[line][column] += cells.weight[i];
      }
    });
    return totals.map((row, line) => row.map((total, i) => (!isMean(quantity) ? total : weights[line][i] ? total / weights[line][i] : null)));
  }

  function tableRow(label, note, values, quantity, className = "") {
    const size = Math.max(...values.map(Math.abs)), millions = quantities[quantity].role === "money" && size >= 1e6;
    const digits = millions ? 2 : size >= 1000 ? 0 : size >= 100 ? 1 : size >= 1 ? 2 : 4;
    const format = new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    const cells = values.map((value) => tag("td", { className: "n" }, Math.abs(value) > 1e-9 * size ? format.format(millions ? value / 1e6 : value) : "–"));
    return tag("tr", { className }, tag("th", {}, label, " ", tag("small", {}, millions ? "M" : note)), ...cells);
  }

  function drawTable(time, quantity, split) {
    const saysUnit = (each) => title(each).split(/[\s()[\]]+/).includes(unitOf(each));
    const note = (each) => [!saysUnit(each) && unitOf(each), isMean(each) && `mean by ${quantities[each].weight}`].filter(Boolean).join(", ");
    const whole = (each, className) => tableRow(title(each), note(each), sums(overall, each, time)[0], each, className);
    const usual = (each) => element("physicals-all").checked || quantities[each].material || !["other", "rate"].includes(quantities[each].role);
    const rows = split
      ? sums(split, quantity, time, split.labels.length, (group) => group)
        .flatMap((values, group) => (values.some(Boolean) ? [tableRow(split.labels[group], unitOf(quantity), values, quantity)] : []))
        .concat(whole(quantity, "total"))
      : all.filter(usual).map((each) => whole(each, quantities[each].quantity === "cash" ? "total" : ""));
    const head = tag("tr", {}, tag("th", {}, split?.name ?? ""), ...[...time.labels, "Whole plan"].map((label) => tag("th", { className: "n" }, label)));
    element("physicals-table").replaceChildren(head, ...rows);
  }

  // The largest groups get a colour each, and the rest share one.
  function groupLines(time, quantity, split) {
    const sizes = sums(split, quantity, time, split.labels.length, (group) => group).map((values) => Math.abs(values.at(-1)));
    const ranked = sizes.map((_, group) => group).filter((group) => sizes[group]).sort((a, b) => sizes[b] - sizes[a]);
    const named = ranked.slice(0, ranked.length > PALETTE.length ? PALETTE.length - 1 : undefined);
    const names = [...named.map((group) => split.labels[group]), `${ranked.length - named.length} others`];
    const lines = sums(split, quantity, time, names.length, (group) => (named.includes(group) ? named.indexOf(group) : named.length));
    return lines.map((values, i) => [names[i], values, PALETTE[i]]).filter(([, values]) => values.some(Boolean));
  }

  function drawChart(time, quantity, split) {
    const trace = (each, [name, values, color]) => ({
      ...(isMean(each) ? { mode: "lines+markers", line: { color } } : { type: "bar" }),
      name: shortened(name), x: time.labels, y: values.slice(0, -1), marker: { color }, hovertemplate: "%{x}<br>%{y:,.6~r}",
    });
    const whole = (each, color, suffix = "") => [title(each) + suffix, sums(overall, each, time)[0], color];
    const traces = (split ? groupLines(time, quantity, split) : [whole(quantity, PALE_BLUE)]).map((line) => trace(quantity, line));
    const axis = (each) => ({ tickformat: ",~r", rangemode: "tozero", title: { text: plain(unitOf(each)), standoff: 8 } });
    const { role, material, quantity: name } = quantities[quantity];
    const grade = quantities.findIndex((each) => each.role === "grade" && (each.weight === name || material === "ore" || role === "metal"));
    const layout = { barmode: "relative", showlegend: true, xaxis: { type: "category", nticks: 16, showgrid: false }, yaxis: axis(quantity) };
    if (!split && grade >= 0) {
      traces.push({ ...trace(grade, whole(grade, ORANGE, " (right axis)")), yaxis: "y2" });
      layout.yaxis2 = { ...axis(grade), overlaying: "y", side: "right", showgrid: false, tickmode: "auto" };
    }
    draw("physicals-chart", traces, layout);
  }

  function update() {
    const choice = [windows(), Number(element("physicals-quantity").value), splits[element("physicals-split").value]];
    drawTable(...choice);
    drawChart(...choice);
  }

  element("physicals-quantity").append(...all.map((quantity) => new Option(title(quantity), quantity)));
  element("physicals-split").append(new Option("nothing", ""), ...splits.map(({ name }, index) => new Option(name, index)));
  element("physicals-grain").value = months.length <= 12 ? "month" : months.length <= 30 ? "quarter" : "year";
  element("physicals").addEventListener("change", update);
  update();
}

if (DATA.physicals) showPhysicals(DATA.physicals);
