// What lies under the pointer. Plotly knows only of points, so a lane between two would have no tip.
const SITE_REACH = 9; // pixels
const LANE_REACH = 4;
const MOST_IN_A_TIP = 5;

function distanceTo([x, y], [x0, y0], [x1, y1]) {
  const along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
  const share = Math.min(1, Math.max(0, along));
  return Math.hypot(x - x0 - share * (x1 - x0), y - y0 - share * (y1 - y0));
}

function pointerAt(event) {
  const { left, top } = map.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// The nearest first. Sites in one place are all there.
function sitesAt(point) {
  const away = (site) => distanceTo(point, ...Array(2).fill(pixels([sites.x[site], sites.y[site]])));
  const near = placedSites.map((site) => [site, away(site)]).filter(([, distance]) => distance < SITE_REACH);
  near.sort((one, other) => one[1] - other[1]);
  return near.filter(([, distance]) => distance < near[0][1] + 1).map(([site]) => site);
}

// Those whose line covers the point, the widest first, or else the nearest.
function lanesAt(point, { drawn }) {
  const found = drawn.map((lane) => {
    const points = pointsOf(lane).map(pixels);
    const away = Math.min(...points.slice(1).map((end, at) => distanceTo(point, points[at], end)));
    return { lane, outside: away - Math.max(laneWidth(lane, drawn) / 2, 1.5) };
  });
  const nearest = Math.max(0, Math.min(LANE_REACH, ...found.map(({ outside }) => outside)));
  return found.filter(({ outside }) => outside <= nearest).map(({ lane }) => lane);
}

function showTip(event, now) {
  const [tip, point] = [document.getElementById("tip"), pointerAt(event)];
  const here = sitesAt(point).slice(0, MOST_IN_A_TIP);
  const lanes = lanesAt(point, now).filter((lane) => !here.includes(lane.from) && !here.includes(lane.to));
  const lines = [
    ...here.flatMap((site) => [element("strong", {}, siteTitle(site)), ...siteLines(site, now)]),
    ...lanes.slice(0, MOST_IN_A_TIP).map((lane) => `${sites.name[lane.from]} → ${sites.name[lane.to]}: ${amount(lane.quantity)}`),
    ...(lanes.length > MOST_IN_A_TIP ? [`and ${lanes.length - MOST_IN_A_TIP} smaller lanes`] : []),
  ];
  tip.replaceChildren(...lines.map((line) => element("div", {}, line)));
  tip.hidden = !lines.length || event.buttons > 0;
  tip.style.left = `${Math.max(0, Math.min(point[0] + 14, map.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${point[1] + 14}px`;
}
