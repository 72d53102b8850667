// Draws the map and the charts of sleep rules. No cell's id is given to Plotly, which reads markup.

const STATES = [
  ["awake", "#f5c26b"],
  ["asleep up to half of this hour", "#b5d0ec"],
  ["up to 90%", "#5b9bd5"],
  ["over 90%", "#0b3d70"],
  ["coverage cell", "#9aa5b1"],
  ["may not sleep", "white"],
];
const [OURS, SINGLE, QUIET] = ["#0b5394", "#d9822b", "#566573"];
const carrier = byId("carrier");
const isShown = (cell) => data.carriers[cell] === Number(carrier.value);

// A kite that points along the cell's bearing, or a disc if it has none.
function outline(cell) {
  const bearing = data.bearings[cell];
  if (bearing === null) return pathOf(around(cell, [0, 45, 90, 135, 180, 225, 270, 315], 0.4));
  const [left, right] = around(cell, [bearing - 28, bearing + 28], 0.7);
  return pathOf([data.positions[cell], left, ...around(cell, [bearing], 1), right]);
}

const targetOf = (cell) => around(cell, [data.bearings[cell] ?? 0], data.bearings[cell] === null ? 0 : 0.6)[0];

function showHour() {
  const hour = data.hours[slider.valueAsNumber];
  const paths = STATES.map(() => []);
  data.names.forEach((_, cell) => isShown(cell) && paths[data.states[hour][cell]].push(outline(cell)));
  // Its border keeps a mark visible when it is smaller than a pixel.
  const shapes = STATES.map(([, fill], state) => shape(paths[state].join(""), fill, fill === "white" ? QUIET : fill, 0.8));
  byId("hour-label").textContent = `${String(hour).padStart(2, "0")}:00`;
  byId("hour-summary").textContent = `Cells asleep in this hour, on all carriers: ${number(data.cellsAsleep[slider.valueAsNumber])} on average.`;
  Plotly.relayout(map, { shapes: shapes.filter(({ path }) => path) });
}

function showCarrier() {
  const targets = data.names.map((_, cell) => (isShown(cell) ? targetOf(cell).map(Number) : [null, null]));
  Plotly.restyle(map, { x: [targets.map(([x]) => x)], y: [targets.map(([, y]) => y)] });
  showHour();
}

function choose(cell) {
  const [own, cover, wake] = data.rules[cell].map((load) => `${number(100 * load)}%`);
  const rule = `It sleeps below a load of ${own}, if the cells that it watches are below ${cover}, and wakes when one is above ${wake}. It saves ${number(data.kwh[cell])} kWh.`;
  const note = data.notes[data.note[cell]];
  const name = document.createElement("b");
  name.textContent = data.names[cell];
  byId("site").replaceChildren(name, ` · ${own ? rule : "It has no rule."}`, note && ` Note: ${note}.`);
  if (isShown(cell)) return;
  carrier.value = data.carriers[cell];
  showCarrier();
}

function drawPower() {
  const trace = (name, watts, line) => ({ name, line, x: data.clock, y: watts.map((each) => each / wattsPerUnit), mode: "lines", hovertemplate: `%{y:,.4~r} ${unit}` });
  const before = trace("Before", data.watts.before, { color: QUIET, dash: "dot" });
  const after = { ...trace("With the rules", data.watts.after, { color: OURS }), fill: "tonexty", fillcolor: "#0b539426" };
  plotPower([before, after], { title: { text: "Local time" }, type: "category", ticks: "outside", dtick: Math.ceil(data.clock.length / 6) });
}

function drawTrade() {
  const traces = data.compared.map(([name, kwh, ...overloads], rank) => ({
    name,
    x: overloads,
    y: [kwh, kwh],
    line: { color: rank ? SINGLE : OURS, width: 1.5 },
    marker: { size: 12, symbol: ["circle", "circle-open"], line: { width: 2, color: rank ? SINGLE : OURS } },
    hovertemplate: "%{y:,.3~r} kWh, %{x:.3f}%",
  }));
  const savings = [0, ...data.compared.map(([, kwh]) => 1.15 * kwh)];
  const limit = { name: "Limit", x: savings.map(() => data.limit), y: savings.sort((a, b) => a - b), mode: "lines", line: { color: "#a8321a", dash: "dash" }, hoverinfo: "skip" };
  const most = Math.max(data.limit, ...traces.flatMap(({ x }) => x)) || 1;
  const xaxis = { title: { text: "Overload" }, ticksuffix: "%", ticks: "outside", range: [-0.02 * most, 1.1 * most] };
  plotChart("trade", [...traces, limit], xaxis, { title: { text: "kWh saved", standoff: 8 } }, "closest");
}

if (map) {
  slider.value = data.cellsAsleep.indexOf(Math.max(...data.cellsAsleep));
  for (const [label, colour] of STATES) addKey("keys", colour, label);
  drawMap([], choose);
  showCarrier();
  slider.addEventListener("input", showHour);
  carrier.addEventListener("input", showCarrier);
  linkToMap(choose);
}
drawPower();
drawTrade();
