// The mine in 3D, at the time on the slider.
"use strict";

const PLAY_STEPS = 60, PLAY_MILLISECONDS = 150;

function showMine(places) {
  const { start, finish } = ACTIVITIES, slider = element("mine-time"), button = element("mine-play");
  const point = new Map(places.row.map((row, index) => [row, index]));
  const groups = colouredGroups(ACTIVITIES.attributes[USUAL_COLOURING]).map((group) => ({ ...group, rows: group.rows.filter((row) => point.has(row)) }));
  const labels = places.row.map((row) => (start[row] === null ? `<b>${plain(ACTIVITIES.id[row])}</b><br>left out` : describe(row)));
  const scene = sceneAround(places);

  function cloud(rows, name, marker) {
    const pick = (values) => rows.map((row) => values[point.get(row)]);
    return { type: "scatter3d", mode: "markers", name, marker, x: pick(places.x), y: pick(places.y), z: pick(places.z), hovertext: pick(labels), hoverinfo: "text" };
  }

  function drawMine() {
    const now = Number(slider.value);
    const begun = (row) => start[row] !== null && Math.min(start[row], finish[row]) <= now, underWay = (row) => begun(row) && finish[row] > now;
    const working = (row) => underWay(row) && !pausesOf(row).some(([from, to]) => from < now && now <= to);
    const traces = groups.map(({ label, rows, color }) => {
      const shown = rows.filter(begun);
      return cloud(shown, shortened(label), { color, opacity: 1, size: shown.map((row) => (working(row) ? 17 : 6)), line: { width: 0 } });
    });
    traces.push(cloud(places.row.filter((row) => !begun(row)), "not begun", { color: GREY, size: 1.6 }));
    const active = SCHEDULED.filter(underWay).length, done = SCHEDULED.filter(begun).length - active;
    const paused = active - SCHEDULED.filter(working).length;
    element("mine-now").textContent = `${now ? `End of ${TIME.endOf(now)}` : "Start"}: ${count(done)} finished, ${count(active)} under way${paused ? ` (${count(paused)} paused)` : ""}`;
    return draw("mine-chart", traces, { scene: structuredClone(scene), uirevision: "kept", showlegend: true, margin: { l: 0, r: 0, t: 30, b: 0 } });
  }

  let timer = null, waiting = false;
  function pause() {
    clearTimeout(timer);
    timer = null;
    button.textContent = "Play";
  }
  function advance() {
    slider.value = Number(slider.value) + Math.ceil(TIME.horizon / PLAY_STEPS);
    drawMine();
    if (slider.value === slider.max) pause();
    else timer = setTimeout(advance, PLAY_MILLISECONDS);
  }
  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = "Pause";
    advance();
  });
  slider.addEventListener("input", () => {
    pause();
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      drawMine();
    });
  });
  zoomOnlyAfterClick(element("mine-chart"));
  slider.value = Math.round(SCHEDULED.reduce((last, row) => Math.max(last, finish[row]), 0) / 2);
  drawMine();
}

// Otherwise the chart would catch the wheel of someone who is scrolling past it.
function zoomOnlyAfterClick(chart) {
  let clicked = false;
  chart.addEventListener("pointerdown", () => (clicked = true), true);
  chart.addEventListener("pointerleave", () => (clicked = false));
  chart.addEventListener("wheel", (event) => clicked || event.stopPropagation(), { capture: true, passive: true });
}

// Mines are long and thin, so each side is stretched to fill the view.
function sceneAround(places) {
  const bounds = ["x", "y", "z"].map((axis) => [axis, Math.min(...places[axis]), Math.max(...places[axis])]);
  const scene = { aspectmode: "manual", aspectratio: { x: 2.4, y: 1.4, z: 1.05 }, dragmode: "turntable", camera: { eye: { x: 0.5, y: -2.3, z: 0.75 }, center: { x: 0, y: 0, z: -0.2 } } };
  for (const [axis, low, high] of bounds) {
    const margin = 0.03 * (high - low) || 1;
    scene[`${axis}axis`] = { range: [low - margin, high + margin], title: { text: axis }, gridcolor: "#e1e6eb", zeroline: false, showspikes: false, nticks: 6, tickformat: ",~r" };
  }
  return scene;
}

if (DATA.places) {
  if (document.createElement("canvas").getContext("webgl")) {
    showMine(DATA.places);
  } else {
    document.querySelector(".player").remove();
    explainInstead("mine-chart", "The 3D view needs WebGL, which this browser has switched off.");
  }
}
