// What the reader has chosen, and the flows that pass.
const controls = {};
let focus = -1; // the site whose lanes alone are shown

const chosen = (name) => (controls[name]?.value ? Number(controls[name].value) : null);
const passes = (name, value) => chosen(name) === null || chosen(name) === value;
const legOf = (from, to) =>
  (sites.tier[from] === SOURCE ? [FEED, INBOUND, DIRECT] : [FEED, TRANSFER, OUTBOUND])[sites.tier[to]];

// The lanes, the busiest first, and what each site sends, receives and lacks.
function traffic() {
  const perSite = () => sites.name.map(() => 0);
  const [sent, received, unmet] = [perSite(), perSite(), perSite()];
  const wanted = Object.keys(controls).filter((name) => name in rows && chosen(name) !== null);
  const tests = wanted.map((name) => [rows[name], chosen(name)]);
  const byEnds = new Map();
  rows.quantity.forEach((quantity, row) => {
    const [from, to] = [rows.from[row], rows.to[row]];
    if (!tests.every(([column, value]) => column[row] === value)) return;
    if (from < 0) {
      unmet[to] += quantity;
      return;
    }
    sent[from] += quantity;
    received[to] += quantity;
    const key = from * sites.name.length + to;
    if (!byEnds.has(key)) byEnds.set(key, { from, to, leg: legOf(from, to), quantity: 0, cost: 0 });
    byEnds.get(key).quantity += quantity;
    byEnds.get(key).cost += rows.cost[row];
  });
  const all = [...byEnds.values()].sort((one, other) => Math.abs(other.quantity) - Math.abs(one.quantity));
  const server = sites.name.map(() => -1);
  for (const lane of all) if (server[lane.to] < 0) server[lane.to] = lane.from;
  const volume = sent.map((quantity, site) => Math.max(Math.abs(quantity), Math.abs(received[site])));
  const lanes = all.filter((lane) => passes("leg", lane.leg) && (focus < 0 || lane.from === focus || lane.to === focus));
  const drawn = lanes.filter((lane) => isPlaced(lane.from) && isPlaced(lane.to)).slice(0, mostLanes);
  return { lanes, drawn, sent, received, unmet, server, volume };
}

// The kinds of limit at a site where more would save money, in the period that is shown.
function bottlenecksAt(site) {
  const kinds = (sites.bottlenecks[site] ?? []).filter(([, period]) => passes("period", period));
  return [...new Set(kinds.map(([kind]) => kind))];
}

function siteLines(site, { sent, received, unmet, server }) {
  const [stock, period, kinds] = [sites.stock[site], chosen("period"), bottlenecksAt(site)];
  const ofAll = chosen("product") === null ? "" : " of all products";
  return [
    received[site] && `receives ${amount(received[site])}`,
    !showsChange && sites.tier[site] === SINK && server[site] >= 0 && `most from ${sites.name[server[site]]}`,
    sent[site] && `sends ${amount(sent[site])}`,
    unmet[site] && `unmet demand ${amount(unmet[site])}`,
    !sent[site] && !received[site] && !unmet[site] && (showsChange ? "no change in all" : "no flow"),
    stock && period === null && `stock${ofAll} up to ${figure(largest(stock))}`,
    stock && period !== null && `stock${ofAll} at the end ${figure(stock[period])}`,
    kinds.length && `bottleneck: ${kinds.join(", ")}`,
  ].filter(Boolean);
}

const siteTitle = (site) => `${sites.name[site]} (${[sites.state[site], TIERS[sites.tier[site]]].filter(Boolean).join(" ")})`;
