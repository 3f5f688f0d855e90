// Draws the map and the periods with Plotly, from the page's own data.
(() => {
  "use strict";
  const { sites, rows, products, periods, legs, mostLanes, colours, land, time } = JSON.parse(
    document.getElementById("data").textContent,
  );
  const [SOURCE, HUB, SINK] = [0, 1, 2];
  const [INBOUND, OUTBOUND, DIRECT, TRANSFER, FEED] = [0, 1, 2, 3, 4];
  const TIERS = ["source", "hub", "sink"];
  const FEW_LANES = 30;
  const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#374151" };
  const map = document.getElementById("map");
  const everySite = sites.name.map((_, site) => site).filter((site) => sites.x[site] !== null);

  // Plotly reads some tags and entities in its texts.
  const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const figure = (value) =>
    value.toLocaleString("en", value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
  const legOf = (from, to) =>
    (sites.tier[from] === SOURCE ? [FEED, INBOUND, DIRECT] : [FEED, TRANSFER, OUTBOUND])[sites.tier[to]];

  function addFilter(name, choices) {
    if (choices.length < (name === "Product" && rows.product.includes(-1) ? 1 : 2)) return () => true;
    const label = document.createElement("label");
    const select = document.createElement("select");
    select.id = name.toLowerCase();
    select.append(new Option("All", ""), ...choices.map(([value, text]) => new Option(text, value)));
    select.addEventListener("change", draw);
    label.append(name, select);
    document.getElementById("filters").append(label);
    return (value) => select.value === "" || Number(select.value) === value;
  }
  const hasProduct = addFilter("Product", products);
  const hasLeg = addFilter("Leg", legs);
  const hasPeriod = addFilter("Period", periods);

  // The lanes that pass the filters, the busiest first, and what each site sends, receives and lacks.
  function traffic() {
    const perSite = () => sites.name.map(() => 0);
    const [sent, received, unmet] = [perSite(), perSite(), perSite()];
    const byEnds = new Map();
    rows.quantity.forEach((quantity, row) => {
      const [from, to] = [rows.from[row], rows.to[row]];
      if (!hasProduct(rows.product[row]) || !hasPeriod(rows.period[row])) return;
      if (from < 0) {
        unmet[to] += quantity;
        return;
      }
      sent[from] += quantity;
      received[to] += quantity;
      const key = from * sites.name.length + to;
      if (!byEnds.has(key)) byEnds.set(key, { from, to, leg: legOf(from, to), quantity: 0 });
      byEnds.get(key).quantity += quantity;
    });
    const all = [...byEnds.values()].sort((one, other) => other.quantity - one.quantity);
    const server = sites.name.map(() => -1);
    for (const lane of all) if (server[lane.to] < 0) server[lane.to] = lane.from;
    const volume = sent.map((quantity, site) => Math.max(quantity, received[site]));
    return { lanes: all.filter((lane) => hasLeg(lane.leg)), sent, received, unmet, server, volume };
  }

  function pointOn({ from, to, leg }, along) {
    const rise = land ? along : along * along * (3 - 2 * along);
    const bulge = !land && leg >= TRANSFER ? 0.15 * Math.sin(Math.PI * along) : 0;
    return [
      sites.x[from] + (sites.x[to] - sites.x[from]) * along + bulge,
      sites.y[from] + (sites.y[to] - sites.y[from]) * rise,
    ];
  }

  // A trace has one colour and one width, so lanes that look alike share one.
  function laneTraces(lanes, server) {
    const widest = lanes.length > 300 ? 7 : 11;
    const faint = lanes.filter((lane) => lane.leg === INBOUND).length > FEW_LANES ? 0.22 : 0.4;
    const steps = land ? 1 : 14;
    const traces = new Map();
    for (const lane of lanes) {
      const exact = Math.max((widest * lane.quantity) / lanes[0].quantity, lanes.length > 300 ? 0.5 : 1);
      const width = 2 ** (Math.round(3 * Math.log2(exact)) / 3);
      const color = { [INBOUND]: colours.inbound, [TRANSFER]: colours.transfer }[lane.leg] ?? sites.colour[lane.from];
      // In a crowd, a sink's main lane stands out and its others recede.
      const isMinor = lanes.length > 300 && sites.tier[lane.to] === SINK && server[lane.to] !== lane.from;
      const opacity = lane.leg === INBOUND ? faint : isMinor ? 0.12 : 0.75;
      const key = `${color} ${width} ${opacity}`;
      if (!traces.has(key)) {
        traces.set(key, { x: [], y: [], mode: "lines", hoverinfo: "skip", line: { color, width }, opacity, name: "lanes" });
      }
      const trace = traces.get(key);
      for (let step = 0; step <= steps; step++) {
        const [x, y] = pointOn(lane, step / steps);
        trace.x.push(x);
        trace.y.push(y);
      }
      trace.x.push(null);
      trace.y.push(null);
    }
    return [...traces.values()].sort((one, other) => one.opacity - other.opacity);
  }

  function laneHover(lanes) {
    const shares = lanes.length > 1000 ? [0.5] : [0.25, 0.5, 0.75];
    const spots = lanes.flatMap((lane) => shares.map((share) => [lane, pointOn(lane, share)]));
    return {
      name: "lane hover",
      x: spots.map(([, point]) => point[0]),
      y: spots.map(([, point]) => point[1]),
      mode: "markers",
      marker: { size: 3, opacity: 0 },
      hoverinfo: "text",
      hovertext: spots.map(
        ([lane]) => `${asText(sites.name[lane.from])} → ${asText(sites.name[lane.to])}<br>${figure(lane.quantity)}`,
      ),
    };
  }

  function siteHover(site, { sent, received, unmet, server }) {
    const isServed = sites.tier[site] === SINK && server[site] >= 0;
    return [
      `<b>${asText(sites.name[site])}</b> (${TIERS[sites.tier[site]]})`,
      received[site] && `receives ${figure(received[site])}`,
      isServed && `most from ${asText(sites.name[server[site]])}`,
      sent[site] && `sends ${figure(sent[site])}`,
      unmet[site] && `unmet demand ${figure(unmet[site])}`,
      !sent[site] && !received[site] && !unmet[site] && "no flow",
    ].filter(Boolean).join("<br>");
  }

  function siteTrace(name, members, now, marker) {
    return {
      name,
      x: members.map((site) => sites.x[site]),
      y: members.map((site) => sites.y[site]),
      mode: "markers",
      hoverinfo: "text",
      hovertext: members.map((site) => siteHover(site, now)),
      marker: { opacity: 1, ...marker },
    };
  }

  function tierTrace(tier, now) {
    const { volume, server } = now;
    const members = everySite.filter((site) => sites.tier[site] === tier).sort((a, b) => volume[b] - volume[a]);
    const most = largest(members.map((site) => volume[site])) || 1;
    const across = Math.min(17, Math.max(5, 110 / Math.sqrt(members.length)));
    const colourOf = (site) => sites.colour[tier === SINK && server[site] >= 0 ? server[site] : site];
    return siteTrace(TIERS[tier], members, now, {
      symbol: ["square", "diamond", "circle"][tier],
      size: members.map((site) => across * Math.sqrt(Math.max(volume[site] / most, across > 12 ? 0.14 : 0.35))),
      color: members.map((site) => (volume[site] ? colourOf(site) : "#fff")),
      line: {
        width: across > 6 ? 1 : 0,
        color: members.map((site) => (!volume[site] ? colours.idle : tier === HUB ? "#111827" : "#fff")),
      },
    });
  }

  function landTraces() {
    if (!land) return [];
    const outline = ([x, y], color) => ({ x, y, mode: "lines", hoverinfo: "skip", line: { color, width: 0.7 }, name: "land" });
    return [
      { ...outline(land.countries, land.colours.border), fill: "toself", fillcolor: land.colours.land },
      outline(land.states, land.colours.state),
    ];
  }

  function layout() {
    const bare = { visible: false };
    const common = {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      font: FONT,
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#9ca3af", font: FONT, align: "left" },
      dragmode: "pan",
      uirevision: "kept", // a filter keeps the zoom
    };
    if (!land) {
      const counts = TIERS.map((_, tier) => sites.tier.filter((own) => own === tier).length);
      const ticktext = counts.map((count, tier) => (count ? `${figure(count)} ${TIERS[tier]}${count > 1 ? "s" : ""}` : ""));
      const xaxis = { range: [-0.35, 2.35], tickvals: [0, 1, 2], ticktext, showgrid: false, zeroline: false, fixedrange: true };
      return { ...common, margin: { ...common.margin, t: 26, b: 28 }, xaxis, yaxis: { ...bare, range: [-0.02, 1.02] } };
    }
    // Both ranges are given in the map's own proportions, so that neither is cut to fit.
    const [xs, ys] = [sites.x, sites.y].map((axis) => everySite.map((site) => axis[site]).sort((a, b) => a - b));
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
  function labels({ volume, unmet, lanes }) {
    const [[left, right], [bottom, top]] = [map.layout.xaxis.range, map.layout.yaxis.range];
    const pixels = (x, y) => [((x - left) / (right - left)) * map.clientWidth, ((y - bottom) / (top - bottom)) * map.clientHeight];
    const isInside = ([x0, y0, x1, y1]) => x0 > 0 && y0 > 0 && x1 < map.clientWidth && y1 < map.clientHeight;
    const taken = everySite
      .filter((site) => sites.tier[site] !== SINK && volume[site] && land)
      .map((site) => pixels(sites.x[site], sites.y[site]))
      .map(([x, y]) => [x - 4, y - 4, x + 4, y + 4]);
    const placed = [];
    function place(text, [x, y], shifts, color) {
      const [across, up] = pixels(x, y);
      const half = [...text].reduce((sum, letter) => sum + (letter > "\u2e80" ? 5.8 : 3.2), 2);
      return shifts.some(([side, yshift]) => {
        const xshift = side * (half + 9);
        const box = [across + xshift - half, up + yshift - 7.5, across + xshift + half, up + yshift + 7.5];
        const meets = (other) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
        if (!isInside(box) || taken.some(meets)) return false;
        taken.push(box);
        const font = { size: 11, color };
        return placed.push({ x, y, xshift, yshift, text: asText(text), showarrow: false, font, bgcolor: "rgba(255,255,255,0.7)", borderpad: 0 });
      });
    }
    const hubCount = sites.tier.filter((tier) => tier === HUB).length;
    const size = (site) => volume[site] + unmet[site];
    const order = everySite.filter((site) => size(site) || !land);
    order.sort((a, b) => (sites.tier[a] === SINK) - (sites.tier[b] === SINK) || size(b) - size(a));
    for (const site of order) {
      if (placed.length >= (land ? 45 : 110)) break;
      const letters = [...sites.name[site]];
      const name = letters.length > 22 ? `${letters.slice(0, 21).join("")}…` : sites.name[site];
      const onMap = [[0, 16], [0, -16], [1, 0], [-1, 0]];
      const byTier = [[[-1, 0]], [hubCount > 12 ? [1, 0] : [0, 17]], [[1, 0]]];
      place(name, [sites.x[site], sites.y[site]], land ? onMap : byTier[sites.tier[site]], sites.tier[site] === SINK ? "#6b7280" : "#111827");
    }
    for (const lane of lanes.length <= FEW_LANES ? lanes : []) {
      [0.72, 0.5, 0.28, 0.85].some((share) => place(figure(lane.quantity), pointOn(lane, share), [[0, 0]], "#374151"));
    }
    return placed;
  }

  function writeKey({ lanes, unmet }) {
    const shown = lanes.length > mostLanes ? `the ${figure(mostLanes)} largest of ${figure(lanes.length)}` : figure(lanes.length);
    document.getElementById("key").textContent = [
      "■ source, ◆ hub, ● sink, each sized by volume, and hollow if unused.",
      "A sink has the colour of the site that sends it most.",
      legs.some(([leg]) => leg === INBOUND) && "Lanes from sources to hubs are grey.",
      unmet.some(Boolean) && "A red ✕ marks unmet demand.",
      `Lanes drawn: ${shown}${lanes.length ? `; the widest carries ${figure(lanes[0].quantity)}` : ""}.`,
      "Hover for figures, drag to move, use + and − to zoom, and double-click to go back.",
      land && `${land.credit}.`,
    ].filter(Boolean).join(" ");
  }

  const CONFIG = {
    responsive: true,
    displaylogo: false,
    displayModeBar: true,
    doubleClick: "reset",
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "zoom2d", "pan2d", "resetScale2d", "toImage"]],
  };
  let now;
  const relabel = () => Plotly.relayout(map, { annotations: labels(now) });

  async function draw() {
    now = traffic();
    const lanes = now.lanes.slice(0, mostLanes);
    const short = everySite.filter((site) => now.unmet[site]);
    const cross = { symbol: "x-thin", size: short.length > 100 ? 5 : 9, line: { width: 2, color: colours.unserved } };
    const traces = [
      ...landTraces(),
      ...laneTraces(lanes, now.server),
      laneHover(lanes),
      ...[SINK, HUB, SOURCE].map((tier) => tierTrace(tier, now)),
      siteTrace("unmet", short, now, cross),
    ];
    await Plotly.react(map, traces, layout(), CONFIG);
    writeKey(now);
    await relabel();
  }

  function drawTime(element) {
    const x = time.periods.map((_, at) => at);
    const series = (name, y, more) => ({
      name, x, y, type: "bar", hoverinfo: "text",
      hovertext: y.map((value, at) => `${name} in ${asText(time.periods[at])}: ${figure(value)}`),
      ...more,
    });
    const met = time.demand.map((demand, at) => demand - time.shortage[at]);
    const traces = [
      series("Supply used", time.supply, { offsetgroup: "supply", marker: { color: "#5b8fc4" } }),
      series("Demand met", met, { offsetgroup: "demand", marker: { color: "#7dbb9c" } }),
      time.shortage.some(Boolean) && series("Shortage", time.shortage, { offsetgroup: "demand", base: met, marker: { color: colours.unserved } }),
      time.hasStock && series("Stock at the end", time.stock, { type: "scatter", mode: "lines+markers", line: { color: "#e08a1e", width: 3 } }),
    ];
    const tickvals = x.filter((at) => at % Math.ceil(x.length / 14) === 0);
    Plotly.newPlot(
      element,
      traces.filter(Boolean),
      {
        font: FONT,
        margin: { l: 10, r: 0, t: 30, b: 10 },
        legend: { orientation: "h", y: 1.12 },
        xaxis: { tickvals, ticktext: tickvals.map((at) => asText(time.periods[at])), automargin: true, fixedrange: true },
        yaxis: { tickformat: ",~r", automargin: true, fixedrange: true },
      },
      { responsive: true, displayModeBar: false },
    );
  }

  draw().then(() => map.on("plotly_relayout", (change) => "annotations" in change || relabel()));
  if (time && document.getElementById("time")) drawTime(document.getElementById("time"));
})();
