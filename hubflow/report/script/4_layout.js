// Where things stand on the map, and the names that there is room for.
const LETTER = 6.4; // pixels, of a label
const isNarrow = () => map.clientWidth < 600;
const textWidth = (text) => [...text].reduce((sum, letter) => sum + (letter > "\u2e80" ? 11.6 : LETTER), 4);
const siteLabels = () => shortened(sites.name, land ? 25 : Math.max(9, Math.floor((0.25 * map.clientWidth) / LETTER)));

function pixels([x, y]) {
  const { margin, xaxis, yaxis } = map.layout;
  const share = (value, [low, high]) => (value - low) / (high - low);
  const height = map.clientHeight - margin.t - margin.b;
  return [share(x, xaxis.range) * map.clientWidth, margin.t + (1 - share(y, yaxis.range)) * height];
}

function layout() {
  const bare = { visible: false };
  const common = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    font: FONT,
    hovermode: false,
    dragmode: isNarrow() || matchMedia("(pointer: coarse)").matches ? false : "pan", // a swipe scrolls the page
    uirevision: "kept", // a filter keeps the zoom
  };
  if (!land) {
    const counts = TIERS.map((_, tier) => sites.tier.filter((own) => own === tier).length);
    const ticktext = counts.map((count, tier) => (count ? `${figure(count)} ${TIERS[tier]}${count > 1 ? "s" : ""}` : ""));
    const widths = siteLabels().map(textWidth);
    const [left, right] = [SOURCE, SINK].map((tier) =>
      Math.min(0.36 * map.clientWidth, 32 + largest(widths.filter((_, site) => sites.tier[site] === tier))),
    );
    const unit = (map.clientWidth - left - right) / 2;
    const xaxis = { range: [-left / unit, 2 + right / unit], tickvals: [0, 1, 2], ticktext, showgrid: false, zeroline: false, fixedrange: true };
    return { ...common, margin: { ...common.margin, t: 26, b: 28 }, xaxis, yaxis: { ...bare, range: [-0.02, 1.02] } };
  }
  // Both ranges are given in the map's own proportions, so that neither is cut to fit.
  const [xs, ys] = [sites.x, sites.y].map((axis) => placedSites.map((site) => axis[site]).sort((a, b) => a - b));
  const shape = (map.clientWidth / map.clientHeight) * land.stretch;
  const half = 0.57 * Math.max((xs.at(-1) - xs[0]) / shape, ys.at(-1) - ys[0], 0.5);
  const around = (axis, reach) => [-reach, reach].map((side) => (axis[0] + axis.at(-1)) / 2 + side);
  return {
    ...common,
    plot_bgcolor: land.colours.sea,
    xaxis: { ...bare, range: around(xs, half * shape) },
    yaxis: { ...bare, range: around(ys, half), scaleanchor: "x", scaleratio: land.stretch },
  };
}

// Names, and the quantities of a small network, wherever the present zoom leaves room.
function labels({ volume, unmet, drawn }) {
  const isInside = ([x0, y0, x1, y1]) => x0 > 0 && y0 > 0 && x1 < map.clientWidth && y1 < map.clientHeight;
  const taken = placedSites
    .filter((site) => sites.tier[site] !== SINK && volume[site] && land)
    .map((site) => pixels([sites.x[site], sites.y[site]]))
    .map(([x, y]) => [x - 4, y - 4, x + 4, y + 4]);
  const placed = [];
  function place(text, [x, y], shifts, color) {
    const [[across, down], half] = [pixels([x, y]), textWidth(text) / 2];
    return shifts.some(([side, yshift]) => {
      const xshift = side * (half + 12);
      const box = [across + xshift - half, down - yshift - 7.5, across + xshift + half, down - yshift + 7.5];
      const meets = (other) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
      if (!isInside(box) || taken.some(meets)) return false;
      taken.push(box);
      const font = { size: 11, color };
      return placed.push({ x, y, xshift, yshift, text: asText(text), showarrow: false, font, bgcolor: "rgba(255,255,255,0.7)", borderpad: 0 });
    });
  }
  const around = [[0, 19], [0, -19], [1, 0], [-1, 0]];
  const hubCount = sites.tier.filter((tier) => tier === HUB).length;
  const byTier = [[[-1, 0], ...around], hubCount > 12 ? [[1, 0], [-1, 0]] : around, [[1, 0], [-1, 0]]];
  const size = (site) => volume[site] + Math.abs(unmet[site]);
  const partners = new Set(drawn.flatMap((lane) => [lane.from, lane.to])).add(focus);
  const order = placedSites.filter((site) => partners.has(site) || (focus < 0 && (size(site) || !land || sites.tier[site] !== SINK)));
  order.sort((a, b) => (b === focus) - (a === focus) || (sites.tier[a] === SINK) - (sites.tier[b] === SINK) || size(b) - size(a));
  const names = siteLabels();
  for (const site of order) {
    if (placed.length >= (land ? 45 : 110)) break;
    const tier = sites.tier[site];
    place(names[site], [sites.x[site], sites.y[site]], land ? around : byTier[tier], tier === SINK ? "#6b7280" : "#111827");
  }
  for (const lane of drawn.length <= FEW_LANES ? drawn : []) {
    [0.72, 0.5, 0.28, 0.85].some((share) => place(amount(lane.quantity), pointOn(lane, share), [[0, 0]], "#374151"));
  }
  return placed;
}
