// Draws a plan's map and chart. Plotly reads its labels as markup, so users' text is escaped for it.

const hours = data.users.map((_, hour) => hour);
let chosenSite = null;

const asText = (label) => label.replace(/[&<>$]/g, (mark) => `&#${mark.charCodeAt(0)};`);

// Colours

const BANDS = [
  { from: 90, label: "90% or more", colour: "#eaf3ec" },
  { from: 80, label: "80–89%", colour: "#fdeec0" },
  { from: 70, label: "70–79%", colour: "#f8bd7f" },
  { from: 0, label: "under 70%", colour: "#e57f62" },
];
const UNCOUNTED = { label: "margin, or no users", colour: "#d9dce0" };

function bandOf(site, hour) {
  const share = data.areaCoverage[hour][site];
  return share === null || !data.counted[site] ? UNCOUNTED : BANDS.find((band) => share >= band.from);
}

function colourOf(antennas) {
  if (antennas === 0) return "white";
  const rank = data.steps.length > 1 ? data.steps.indexOf(antennas) / (data.steps.length - 1) : 1;
  return `hsl(210, 75%, ${Math.round(76 - 58 * rank)}%)`;
}

// Outlines, which are the same in every hour

const isLarge = data.names.length > 500;
const corners = isLarge ? 8 : 24;
const circle = Array.from({ length: corners }, (_, corner) => (360 * corner) / corners);
const arc = isLarge ? [-28, 0, 28] : [-28, -14, 0, 14, 28];
const areaPaths = data.areas.map(pathOf);
const regionPath = data.region.map(pathOf).join("");
const discPaths = data.names.map((_, site) => pathOf(around(site, circle, 0.6)));
const wedgePaths = data.cellSites.map((site, cell) => {
  const bearings = arc.map((offset) => data.bearings[cell] + offset);
  return pathOf([data.positions[site], ...around(site, bearings, 1)]);
});
const cellsOf = data.names.map(() => []);
data.cellSites.forEach((site, cell) => cellsOf[site].push(cell));

// The map of one hour

function areaShapes(hour) {
  const paths = new Map([...BANDS, UNCOUNTED].map((band) => [band, []]));
  areaPaths.forEach((path, site) => paths.get(bandOf(site, hour)).push(path));
  const filled = [...paths].filter(([, parts]) => parts.length);
  return filled.map(([band, parts]) => shape(parts.join(""), band.colour, "white", isLarge ? 0.3 : 1.2));
}

function cellShapes(hour) {
  const antennas = data.antennas[hour];
  const paths = new Map([0, ...data.steps].map((step) => [step, []]));
  cellsOf.forEach((cells, site) => {
    const first = antennas[cells[0]];
    if (!data.ownBearings[site] && cells.every((cell) => antennas[cell] === first)) {
      paths.get(first).push(discPaths[site]);
    } else {
      cells.forEach((cell) => paths.get(antennas[cell]).push(wedgePaths[cell]));
    }
  });
  const filled = [...paths].filter(([, parts]) => parts.length);
  return filled.map(([step, parts]) =>
    shape(parts.join(""), colourOf(step), "#6b7885", step ? 0 : isLarge ? 0.4 : 0.8),
  );
}

function shapesOf(hour) {
  // Areas reach beyond the region, so all that lies outside it is painted over.
  const far = 4 * Math.max(...data.size);
  const surroundings = pathOf([[-far, -far], [far, -far], [far, far], [-far, far]]);
  return [
    ...(byId("show-areas").checked ? areaShapes(hour) : []),
    shape(surroundings + regionPath, "white", "white", 0, "evenodd"),
    shape(regionPath, "rgba(0,0,0,0)", "#8a96a1", 1),
    ...(byId("show-cells").checked ? cellShapes(hour) : []),
  ];
}

function describeHour(hour) {
  const counted = data.antennas[hour].filter((_, cell) => data.counted[data.cellSites[cell]]);
  const awake = counted.filter((antennas) => antennas > 0).length;
  const coverage = data.coverage[hour];
  byId("hour-label").textContent = data.clock ? data.clock[hour] : `Hour ${hour}`;
  byId("hour-summary").textContent = [
    `${number(awake)} of ${number(counted.length)} cells awake`,
    `${number(data.users[hour])} active users`,
    ...(coverage === null ? [] : [`${coverage.toFixed(1)}% served`]),
    ...(data.losing[hour] === null ? [] : [`${data.losing[hour]}% lose over 10 dB`]),
    `${power(data.watts.plan[hour])}, against ${power(data.watts.alwaysOn[hour])} always on`,
  ].join(" · ");
}

function describeSite(site, hour) {
  const cells = cellsOf[site].map((cell) => {
    const antennas = data.antennas[hour][cell];
    const state = antennas ? `${antennas} antennas` : "asleep";
    return data.bearings[cell] === null ? state : `${data.bearings[cell]}°: ${state}`;
  });
  const assumed = !data.ownBearings[site] && cells.length > 1 ? " (bearings assumed)" : "";
  const share = data.areaCoverage[hour][site];
  let area = `${share}% of its area's users are served, and ${data.areaCoverageAllOn[hour][site]}% with all on.`;
  if (share === null) area = "Its area has no users.";
  if (!data.counted[site]) area = "It is in the margin, and counts in no total.";
  const name = document.createElement("b");
  name.textContent = data.names[site];
  byId("site").replaceChildren(name, ` · ${cells.join(", ")}${assumed}. ${area}`);
}

function choose(site) {
  chosenSite = site;
  describeSite(site, slider.valueAsNumber);
}

function showHour() {
  const hour = slider.valueAsNumber;
  describeHour(hour);
  if (chosenSite !== null) describeSite(chosenSite, hour);
  Plotly.relayout(map, { shapes: shapesOf(hour) });
}

// The chart

function drawPower() {
  const ways = [
    ["alwaysOn", "Always on", "#566573", "dot"],
    ["noSleep", "Only antennas off", "#d9822b", "dash"],
    ["plan", "This plan", "#0b5394", "solid"],
  ];
  const traces = ways.map(([way, name, color, dash]) => ({
    name,
    x: hours,
    y: data.watts[way].map((watts) => watts / wattsPerUnit),
    hovertemplate: `%{y:,.4~r} ${unit}`,
    marker: { color },
    ...(hours.length === 1
      ? { type: "bar" }
      : { mode: hours.length > 48 ? "lines" : "lines+markers", line: { color, dash, width: 2 } }),
  }));
  const dtick = hours.length <= 8 ? 1 : hours.length <= 30 ? 3 : 24 * Math.ceil(hours.length / 200);
  const clock = data.clock && {
    // An alias also names the hour under the pointer.
    labelalias: Object.fromEntries(data.clock.map((label, hour) => [hour, asText(label)])),
    tickformat: "d",
    range: [-0.5, hours.length - 0.5],
  };
  plotPower(traces, { title: { text: clock ? "Local time" : "Hour" }, dtick, ...clock });
}

// The page opens at the quietest hour, when most cells sleep.
slider.value = data.users.indexOf(Math.min(...data.users));
const stride = Math.ceil(data.steps.length / 8); // an edited plan may have any number of steps
const keyed = data.steps.filter((_, rank) => (data.steps.length - 1 - rank) % stride === 0);
for (const step of [0, ...keyed]) addKey("cell-keys", colourOf(step), step || "asleep");
for (const band of [...BANDS, UNCOUNTED]) addKey("area-keys", band.colour, band.label);
drawMap(data.positions, choose);
showHour();
drawPower();
for (const id of ["hour", "show-cells", "show-areas"]) byId(id).addEventListener("input", showHour);
linkToMap(choose);
