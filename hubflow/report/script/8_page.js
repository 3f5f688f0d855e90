// Draws the page, and draws it again whenever the reader chooses something.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  displayModeBar: true,
  doubleClick: "reset",
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
let now;
const relabel = () => Plotly.relayout(map, { annotations: labels(now) });

function writeKey({ lanes, drawn, unmet }) {
  const shown = figure(drawn.length) + (lanes.length > drawn.length ? ` of ${figure(lanes.length)}` : "");
  const widest = drawn.length ? `; the widest ${showsChange ? "changes by" : "carries"} ${amount(drawn[0].quantity)}` : "";
  document.getElementById("key").textContent = [
    `■ source, ◆ hub, ● sink, each sized by ${showsChange ? "its change" : "volume, and hollow if idle or closed"}.`,
    showsChange ? "Blue lanes carry more than in the base, and orange ones less." : "A sink has the colour of the site that sends it most.",
    !showsChange && drawn.some((lane) => lane.leg === INBOUND) && "Lanes from sources to hubs are grey.",
    placedSites.some((site) => bottlenecksAt(site).length) && "An orange ring marks a bottleneck.",
    unmet.some((quantity) => quantity > 0) && `A red ✕ marks ${showsChange ? "more " : ""}unmet demand.`,
    `Lanes drawn: ${shown}${widest}.`,
    "Point at a lane or site for its figures, click a site for its lanes alone, and use + and − to zoom.",
    land && `${land.credit}.`,
  ].filter(Boolean).join(" ");
}

async function draw() {
  now = traffic();
  writeKey(now);
  writeCard(now, show);
  const tiers = [SINK, HUB, SOURCE].map((tier) => tierTrace(tier, now));
  await Plotly.react(map, [...landTraces(), ...laneTraces(now), ...tiers, ...markTraces(now)], layout(), CONFIG);
  await relabel();
}

// The history keeps what was chosen, for Back. Left to the browser, only the controls would come back.
function choose() {
  const values = Object.fromEntries(Object.entries(controls).map(([name, select]) => [name, select.value]));
  if (location.protocol !== "about:") history.replaceState({ values, focus }, "");
  return draw();
}

function show(site, typed = sites.name[site] ?? "") {
  focus = site;
  document.getElementById("find").value = typed;
  document.getElementById("matches").replaceChildren();
  return choose();
}

for (const { name, choices } of filters) {
  const options = choices.map(([value, text]) => new Option(text, value));
  controls[name] = element("select", { id: name, autocomplete: "off", onchange: choose }, ...options);
  const earlier = history.state?.values?.[name];
  if (options.some((option) => option.value === earlier)) controls[name].value = earlier;
  document.getElementById("filters").append(element("label", {}, name[0].toUpperCase() + name.slice(1), controls[name]));
}
addFinder(show);

let pressed = [0, 0];
map.addEventListener("mousemove", (event) => map.layout && showTip(event, now));
map.addEventListener("mouseleave", () => (document.getElementById("tip").hidden = true));
map.addEventListener("pointerdown", (event) => (pressed = pointerAt(event)));
// While Plotly waits for a drag it covers the map, so the release is heard from above.
document.addEventListener("pointerup", (event) => {
  const here = distanceTo(pointerAt(event), pressed, pressed) < 4 ? sitesAt(pressed) : [];
  if (here.length) show(here[(here.indexOf(focus) + 1) % here.length]);
});

const earlierFocus = history.state?.focus;
show(earlierFocus < sites.name.length ? earlierFocus : -1).then(() =>
  map.on("plotly_relayout", (change) => "annotations" in change || relabel()),
);
if (time && document.getElementById("time")) drawTime(document.getElementById("time"));
