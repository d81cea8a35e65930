// What the charts of every page share.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const INK = "#1d2b3a", BLUE = "#2f6fad", PALE_BLUE = "#a4c2de", ORANGE = "#d9822b", GREY = "#b4bec8";
const PALETTE = [BLUE, ORANGE, "#3a9a78", "#c4504f", "#8566b0", "#4fb3cf", "#b9a02c", "#d47fb0", "#8a6144", "#5f6f80"];

const element = (id) => document.getElementById(id);
const tag = (name, properties, ...children) => {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
};
const count = (number) => number.toLocaleString("en");
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Plotly reads its labels as a subset of HTML, so users' text goes through this.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text, most = 32) => plain(text.length > most ? text.slice(0, most - 1) + "…" : text);

const MONTH_OVER_YEAR = [{ dtickrange: ["M1", "M6"], value: "%b\n%Y" }];

class TimeAxis {
  constructor(time) {
    Object.assign(this, time);
  }

  // Where on the axis this many periods, whole or not, have passed.
  at(periods) {
    const index = Math.min(Math.max(Math.floor(periods) - this.first, 0), this.edges.length - 2);
    return this.edges[index] + (periods - this.first - index) * (this.edges[index + 1] - this.edges[index]);
  }

  // Plotly shifts numbers on a date axis into the reader's time zone, but not text.
  x(periods) {
    return this.dated ? new Date(this.at(periods)).toISOString().slice(0, 19) : periods;
  }

  // The inverse of `x`, for what Plotly reports.
  periodsAt(x) {
    if (!this.dated) return x;
    const [day, time = "00"] = x.split(/[ T]/), moment = Date.parse(`${day}T${time.length > 2 ? time : time + ":00"}Z`);
    const index = Math.min(Math.max(this.edges.findLastIndex((edge) => edge <= moment), 0), this.edges.length - 2);
    return this.first + index + (moment - this.edges[index]) / (this.edges[index + 1] - this.edges[index]);
  }

  startOf(period) {
    return this.dated ? this.x(period - 1).slice(0, 10) : `${this.unit} ${period}`;
  }

  endOf(period) {
    return this.dated && period !== 0 ? new Date(this.at(period) - 1).toISOString().slice(0, 10) : this.startOf(period + this.dated);
  }

  layout(from = 0, to = this.horizon) {
    const axis = { range: [this.x(from), this.x(to)] };
    return this.dated ? { ...axis, type: "date", tickformatstops: MONTH_OVER_YEAR } : { ...axis, title: { text: capitalised(this.unit), standoff: 4 }, tickformat: ",~r" };
  }

  statusLine() {
    if (this.status === null) return [];
    const x = this.x(this.status - 1);
    return [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1, dash: "dot" } }];
  }
}

// Large sums are shown in millions, as in the tables. Plotly would switch to a "B", which languages read differently.
class Money {
  constructor(sums) {
    const large = sums.some((sum) => Math.abs(sum) >= 1e6);
    this.unit = large ? 1e6 : 1;
    this.suffix = large ? " M" : "";
    this.axis = { tickformat: ",~r", ticksuffix: this.suffix };
  }

  scaled(sums) {
    return sums.map((sum) => sum / this.unit);
  }

  hover(coordinate) {
    return `%{${coordinate}:,.5~r}${this.suffix}`;
  }

  curve(time, periods, sums, name, line) {
    const x = periods.map((period) => time.x(period));
    return { x, y: this.scaled(sums), name, line, mode: "lines", hovertemplate: `%{x}<br>${this.hover("y")}` };
  }
}

function draw(id, traces, layout) {
  const axis = { gridcolor: "#edf0f3", zerolinecolor: "#c3ccd5", automargin: true, ticklabelstandoff: 5 };
  const whole = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44525f" },
    margin: { l: 50, r: 12, t: 28, b: 30 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    hovermode: "closest",
    ...layout,
  };
  for (const name of ["xaxis", "yaxis", "yaxis2"]) {
    if (whole[name]) whole[name] = { ...axis, ...whole[name] };
  }
  // The buttons are listed, so that none which uploads a chart can appear.
  const buttons = layout.scene ? ["resetCameraDefault3d"] : ["zoom2d", "pan2d", "resetScale2d"];
  const config = { responsive: true, displaylogo: false, scrollZoom: "gl3d", modeBarButtons: [[...buttons, "toImage"]] };
  if (layout.scene) config.modeBarButtons[0].unshift("zoom3d", "pan3d", "tableRotation");
  return Plotly.react(id, traces, whole, config);
}

function explainInstead(id, sentence) {
  element(id).classList.add("empty");
  element(id).textContent = sentence;
}
