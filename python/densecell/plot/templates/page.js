// What the reports' scripts share. All shapes of one colour form one path, so a map of ten thousand
// cells has a dozen elements. A place is an index into `data.positions` and `data.radii`, in km.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");
const slider = byId("hour");
const font = { family: "system-ui, sans-serif", color: "#1b2733" };

const number = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });
const mostWatts = Math.max(...Object.values(data.watts).flat());
const [unit, wattsPerUnit] = mostWatts >= 2e6 ? ["MW", 1e6] : mostWatts >= 2e3 ? ["kW", 1e3] : ["W", 1];
const power = (watts) => `${number(watts / wattsPerUnit)} ${unit}`;

function addKey(legend, colour, label) {
  const key = document.createElement("span");
  key.className = "key";
  key.appendChild(document.createElement("i")).style.background = colour;
  key.append(label);
  byId(legend).append(key);
}

const pathOf = (points) => (points.length ? `M${points.join("L")}Z` : "");

function around(place, bearings, scale) {
  const [x, y] = data.positions[place];
  const radius = scale * data.radii[place];
  return bearings.map((degrees) => {
    const angle = (degrees * Math.PI) / 180;
    return [(x + radius * Math.sin(angle)).toFixed(4), (y + radius * Math.cos(angle)).toFixed(4)];
  });
}

function shape(path, fillcolor, color, width, fillrule = "nonzero") {
  return { type: "path", path, fillcolor, fillrule, line: { color, width } };
}

function drawMap(positions, choose) {
  const axis = (size) => ({
    range: [-0.55 * size, 0.55 * size],
    ticksuffix: " km",
    tickfont: { size: 10, color: "#566573" },
    nticks: 6,
    automargin: true,
    showgrid: false,
    zeroline: false,
  });
  const targets = {
    x: positions.map(([x]) => x),
    y: positions.map(([, y]) => y),
    mode: "none",
    hoverinfo: "none",
  };
  const layout = {
    font,
    margin: { l: 0, r: 0, t: 28, b: 0 }, // so that the buttons cover no site
    xaxis: axis(data.size[0]),
    yaxis: { ...axis(data.size[1]), scaleanchor: "x", tickangle: -90 },
    hovermode: "closest",
    hoverdistance: 40,
    // A finger scrolls the page until it picks the tool that pans.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "pan",
  };
  Plotly.newPlot(map, [targets], layout, {
    responsive: true,
    displaylogo: false,
    displayModeBar: true,
    modeBarButtons: [["pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    doubleClick: "reset",
  });
  for (const event of ["plotly_hover", "plotly_click"]) {
    map.on(event, ({ points }) => choose(points[0].pointIndex));
  }
}

function linkToMap(choose) {
  for (const button of document.querySelectorAll("[data-site]")) {
    button.addEventListener("click", () => {
      const place = Number(button.dataset.site);
      const [x, y] = data.positions[place];
      const reach = 8 * data.radii[place];
      choose(place);
      Plotly.relayout(map, { "xaxis.range": [x - reach, x + reach], "yaxis.range": [y - reach, y + reach] });
      byId("map-panel").scrollIntoView();
    });
  }
}

function plotChart(id, traces, xaxis, yaxis, hovermode) {
  const axis = { fixedrange: true, automargin: true, zeroline: false };
  const layout = {
    font,
    margin: { l: 0, r: 8, t: 8, b: 0 },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, rangemode: "tozero", ...yaxis },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode,
    dragmode: false,
  };
  Plotly.newPlot(id, traces, layout, { responsive: true, displayModeBar: false });
}

function plotPower(traces, xaxis) {
  plotChart("power", traces, xaxis, { title: { text: `Power (${unit})`, standoff: 8 } }, "x unified");
}
