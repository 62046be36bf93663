// The paper's three figures.

// Colour and dash together, so that eight lines can be told apart in grey too.
const LINES = [
  { color: COLOUR.blue }, { color: COLOUR.orange, dash: "dash" }, { color: COLOUR.green, dash: "dot" },
  { color: COLOUR.ink }, { color: COLOUR.vermilion, dash: "dashdot" }, { color: COLOUR.sky, dash: "5px,3px" },
  { color: COLOUR.purple }, { color: COLOUR.grey, dash: "3px,2px" },
];

const YEARS_SHOWN = 20;

function peakLabel(name, curve, top) {
  const peak = Math.max(...curve.density);
  const place = { x: curve.x[curve.density.indexOf(peak)], showarrow: false };
  if (peak <= top) return { ...place, y: peak, yanchor: "bottom", text: name };
  return { ...cornerNote(`${name} peaks at ${peak.toFixed(0)}, off the top →`), ...place, xref: "x", x: curve.x[0] };
}

function lossesChart(companies) {
  // One very narrow density would flatten the other seven.
  const [highest, second] = companies.map(([, { lgd }]) => Math.max(...lgd.density)).sort((one, other) => other - one);
  const top = 1.3 * (highest > 2 * second ? second : highest);
  return {
    traces: companies.map(([name, { lgd }], at) => lossTrace(lgd, name, LINES[at])),
    layout: {
      xaxis: axis("Loss on total debt", { tickformat: ".1~%", range: [0.3, 1.005] }),
      yaxis: axis("Density", { range: [0, top] }),
      shapes: [rule("vertical", 0.6, "60% convention", { dash: "dash" })],
      annotations: companies.map(([name, { lgd }]) => peakLabel(name, lgd, top)),
    },
  };
}

function onSharedYears(chart) {
  chart.layout.xaxis.range = [0, YEARS_SHOWN];
  return chart;
}

function lastPassagesChart(companies) {
  const curves = companies.map(([, series]) => series.last_passage);
  const traces = companies.map(([name], at) => timeTrace(curves[at], name, LINES[at]));
  return timeChart(curves, traces, "Years to the last passage");
}

drawAll(document.getElementById("document"), async () => {
  const companies = [];
  for (const { dataset } of document.querySelectorAll("[data-series]")) companies.push([dataset.ticker, await unpack(dataset.series)]);
  const charts = {
    lgd: () => lossesChart(companies),
    last_passage: () => onSharedYears(lastPassagesChart(companies)),
    occupation: (ticker) => onSharedYears(occupationChart(new Map(companies).get(ticker))),
  };
  return ({ dataset }) => charts[dataset.chart](dataset.ticker);
});
