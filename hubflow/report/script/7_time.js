// Supply, demand and stock, period by period.
function drawTime(chart) {
  const x = time.periods.map((_, at) => at);
  const series = (name, y, more) => ({
    name, x, y, type: "bar", hoverinfo: "text",
    hovertext: y.map((value, at) => `${name} in ${asText(time.periods[at])}: ${figure(value)}`),
    ...more,
  });
  const line = (color) => ({ type: "scatter", mode: "lines+markers", line: { color, width: 3 } });
  const met = time.demand.map((demand, at) => demand - time.shortage[at]);
  const traces = [
    series("Supply used", time.supply, { offsetgroup: "supply", marker: { color: "#5b8fc4" } }),
    series("Demand met", met, { offsetgroup: "demand", marker: { color: "#7dbb9c" } }),
    time.shortage.some(Boolean) && series("Shortage", time.shortage, { offsetgroup: "demand", base: met, marker: { color: colours.unserved } }),
    time.hasStock && series("Stock at the end", time.stock, line(colours.full)),
    time.transit.some(Boolean) && series("In transit at the end", time.transit, line("#8461b5")),
    time.late.some(Boolean) && series("Late at the end", time.late, line(colours.unserved)),
  ];
  const tickvals = x.filter((at) => at % Math.ceil(x.length / (chart.clientWidth / 70)) === 0);
  Plotly.newPlot(
    chart,
    traces.filter(Boolean),
    {
      font: FONT,
      margin: { l: 10, r: 0, t: 30, b: 10 },
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      dragmode: false,
      xaxis: { tickvals, ticktext: tickvals.map((at) => asText(time.periods[at])), automargin: true, fixedrange: true },
      yaxis: { tickformat: ",~r", automargin: true, fixedrange: true },
    },
    { responsive: true, displayModeBar: false },
  );
}
