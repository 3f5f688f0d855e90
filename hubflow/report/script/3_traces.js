// The map's lines and markers, for Plotly.
const FEW_LANES = 30;
const MANY_LANES = 300;
const STEPS = land ? 1 : 14; // straight pieces in a lane

function pointOn({ from, to, leg }, along) {
  const rise = land ? along : along * along * (3 - 2 * along);
  const bulge = !land && leg >= TRANSFER ? 0.15 * Math.sin(Math.PI * along) : 0;
  return [
    sites.x[from] + (sites.x[to] - sites.x[from]) * along + bulge,
    sites.y[from] + (sites.y[to] - sites.y[from]) * rise,
  ];
}

const pointsOf = (lane) => Array.from({ length: STEPS + 1 }, (_, step) => pointOn(lane, step / STEPS));

function laneWidth(lane, lanes) {
  const [least, most] = lanes.length > MANY_LANES ? [0.5, 7] : [1, 11];
  const exact = Math.max(most * Math.abs(lane.quantity / lanes[0].quantity), least);
  return 2 ** (Math.round(3 * Math.log2(exact)) / 3);
}

function laneLook(lane, { drawn, server }, faint) {
  if (showsChange) return [lane.quantity > 0 ? colours.more : colours.less, 0.7];
  if (lane.leg === INBOUND) return [colours.inbound, faint];
  // In a crowd, a sink's main lane stands out and its others recede.
  const isMinor = drawn.length > MANY_LANES && sites.tier[lane.to] === SINK && server[lane.to] !== lane.from;
  return [lane.leg === TRANSFER ? colours.transfer : sites.colour[lane.from], isMinor ? 0.12 : 0.75];
}

// A trace has one colour and one width, so lanes that look alike share one.
function laneTraces(now) {
  const faint = now.drawn.filter((lane) => lane.leg === INBOUND).length > FEW_LANES ? 0.22 : 0.4;
  const traces = new Map();
  for (const lane of now.drawn) {
    const [width, [color, opacity]] = [laneWidth(lane, now.drawn), laneLook(lane, now, faint)];
    const key = `${color} ${width} ${opacity}`;
    if (!traces.has(key)) traces.set(key, { x: [], y: [], mode: "lines", line: { color, width }, opacity, name: "lanes" });
    for (const [x, y] of [...pointsOf(lane), [null, null]]) {
      traces.get(key).x.push(x);
      traces.get(key).y.push(y);
    }
  }
  return [...traces.values()].sort((one, other) => one.opacity - other.opacity);
}

function siteTrace(name, members, marker) {
  const [x, y] = [sites.x, sites.y].map((axis) => members.map((site) => axis[site]));
  return { name, x, y, mode: "markers", marker: { opacity: 1, ...marker } };
}

function tierTrace(tier, { volume, server }) {
  const members = placedSites.filter((site) => sites.tier[site] === tier).sort((a, b) => volume[b] - volume[a]);
  const most = largest(members.map((site) => volume[site])) || 1;
  const across = Math.min(17, Math.max(5, 110 / Math.sqrt(members.length)));
  const colourOf = (site) => sites.colour[tier === SINK && server[site] >= 0 ? server[site] : site];
  return siteTrace(TIERS[tier], members, {
    symbol: ["square", "diamond", "circle"][tier],
    size: members.map((site) => across * Math.sqrt(Math.max(volume[site] / most, across > 12 ? 0.2 : 0.35))),
    color: members.map((site) => (volume[site] ? colourOf(site) : "#fff")),
    line: {
      width: across > 6 || tier !== SINK ? 1 : 0,
      color: members.map((site) =>
        sites.state[site] === "closed" || (!volume[site] && tier === SINK) ? colours.idle : tier === HUB || !volume[site] ? "#111827" : "#fff",
      ),
    },
  });
}

function markTraces({ unmet }) {
  const short = placedSites.filter((site) => unmet[site] > 0);
  const full = placedSites.filter((site) => bottlenecksAt(site).length);
  return [
    siteTrace("bottlenecks", full, { symbol: "circle-open", size: 27, color: colours.full, line: { width: 2 } }),
    siteTrace("unmet", short, { symbol: "x-thin", size: short.length > 100 ? 5 : 9, line: { width: 2, color: colours.unserved } }),
  ];
}

function landTraces() {
  if (!land) return [];
  const outline = ([x, y], color) => ({ x, y, mode: "lines", line: { color, width: 0.7 }, name: "land" });
  return [
    { ...outline(land.countries, land.colours.border), fill: "toself", fillcolor: land.colours.land },
    outline(land.states, land.colours.state),
  ];
}
