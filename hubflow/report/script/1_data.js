// The page's own data, and how its figures and names are written. The scripts share one scope, in order.
const { sites, rows, filters, showsChange, mostLanes, colours, land, time } = JSON.parse(
  document.getElementById("data").textContent,
);
const [SOURCE, HUB, SINK] = [0, 1, 2];
const [INBOUND, OUTBOUND, DIRECT, TRANSFER, FEED] = [0, 1, 2, 3, 4];
const TIERS = ["source", "hub", "sink"];
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#374151" };
const map = document.getElementById("map");
const isPlaced = (site) => sites.x[site] !== null;
const placedSites = sites.name.map((_, site) => site).filter(isPlaced);

// Plotly reads some tags and entities in its texts.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const figure = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const amount = (value) => (showsChange && value > 0 ? "+" : "") + figure(value);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

// Long names lose their middle. Those that would then read alike show where they differ.
function shortened(names, most) {
  const half = Math.floor((most - 1) / 2);
  const cut = (letters, from) => `${letters.slice(0, half).join("")}…${letters.slice(from, from + half).join("")}`;
  const spelt = names.map((name) => [...name]);
  const labels = spelt.map((letters, at) => (letters.length > most ? cut(letters, letters.length - half) : names[at]));
  const alike = new Map(labels.map((label) => [label, []]));
  labels.forEach((label, at) => alike.get(label).push(at));
  for (const group of alike.values()) {
    const differs = spelt[group[0]].findIndex((letter, at) => group.some((other) => spelt[other][at] !== letter));
    if (differs < 0) continue;
    for (const at of group) labels[at] = cut(spelt[at], differs);
    if (new Set(group.map((at) => labels[at])).size < group.length) for (const at of group) labels[at] = names[at];
  }
  return labels;
}
