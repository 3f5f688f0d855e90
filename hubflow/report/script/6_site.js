// Finding a site by its name, and the card that tells of it.
const MOST_MATCHES = 8;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const foldedNames = sites.name.map(folded);

// Whole names come first, then those that begin so.
function matches(text) {
  const wanted = folded(text);
  const rank = (site) => (foldedNames[site] === wanted ? 0 : foldedNames[site].startsWith(wanted) ? 1 : 2);
  const found = foldedNames.flatMap((name, site) => (wanted && name.includes(wanted) ? [site] : []));
  return found.sort((one, other) => rank(one) - rank(other)).slice(0, MOST_MATCHES);
}

const siteButton = (site, text, show) => element("button", { type: "button", onclick: () => show(site) }, text);

function addFinder(show) {
  const [input, list] = ["find", "matches"].map((id) => document.getElementById(id));
  input.addEventListener("input", () => {
    const found = matches(input.value);
    const exact = found.filter((site) => foldedNames[site] === folded(input.value));
    if (!input.value || exact.length) show(exact[0] ?? -1, input.value);
    const others = found.filter((site) => site !== exact[0]).map((site) => siteButton(site, siteTitle(site), show));
    list.replaceChildren(...(input.value && !found.length ? ["No site has such a name."] : others));
  });
  input.addEventListener("keydown", ({ key }) => key === "Enter" && show(matches(input.value)[0] ?? -1));
}

function laneTable(title, lanes, end, show) {
  if (!lanes.length) return [];
  const heads = showsChange ? ["Change in quantity", "Change in freight"] : ["Quantity", "Freight", "Per unit"];
  const cell = (name, text, at) => {
    const made = element(name, { className: at ? "figure" : "name" }, text);
    made.dataset.label = heads[at - 1] ?? "";
    return made;
  };
  const row = (name, cells) => element("tr", {}, ...cells.map((text, at) => cell(name, text, at)));
  const body = lanes.map((lane) => {
    const figures = [amount(lane.quantity), amount(lane.cost), figure(lane.cost / lane.quantity)];
    return row("td", [siteButton(lane[end], sites.name[lane[end]], show), ...figures.slice(0, heads.length)]);
  });
  return [element("table", {}, element("thead", {}, row("th", [title, ...heads])), element("tbody", {}, ...body))];
}

function writeCard(now, show) {
  const card = document.getElementById("site");
  card.hidden = focus < 0;
  if (card.hidden) return;
  const facts = sites.facts[focus].map(([name, value]) => `${name} ${figure(value)}`);
  card.replaceChildren(
    siteButton(-1, "Show all sites", show),
    element("h3", {}, siteTitle(focus)),
    element("p", {}, siteLines(focus, now).join(" · ")),
    element("p", { className: "facts" }, facts.length ? `In the whole plan: ${facts.join(" · ")}` : ""),
    ...laneTable("From", now.lanes.filter((lane) => lane.to === focus), "from", show),
    ...laneTable("To", now.lanes.filter((lane) => lane.from === focus), "to", show),
  );
}
