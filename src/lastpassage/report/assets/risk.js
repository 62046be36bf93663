// The plots of a book's risk.

function lossesChart({ curve, expected_loss, measures }) {
  const trace = {
    x: curve.loss, y: curve.chance, mode: "lines", showlegend: false, line: { color: COLOUR.blue, width: 2.5 },
    hovertemplate: "%{y:.3~%} chance of losing more than %{x:,.4~r}<extra></extra>",
  };
  const dashes = ["dash", "dashdot", "longdash"];
  const last = measures.at(-1);
  const shapes = [
    rule("vertical", expected_loss, "Expected loss", { color: COLOUR.grey, dash: "dot" }),
    ...measures.map((each, at) => rule("vertical", each.var, `VaR ${each.level}`, { dash: dashes[at % dashes.length] })),
    rule("vertical", last.es, `ES ${last.level}`, { color: COLOUR.vermilion, width: 2 }),
  ];
  const yaxis = axis("Chance of a larger loss", { type: "log", dtick: 1, tickformat: ".4~%", range: [Math.log10((1 - last.confidence) / 20), 0] });
  return { traces: [trace], layout: { xaxis: axis("Loss"), yaxis, shapes } };
}

function largestChart({ largest }) {
  const places = largest.map((_, at) => at);
  const trace = {
    type: "bar", orientation: "h", y: places, x: largest.map((each) => each.contribution), marker: { color: COLOUR.blue },
    error_x: { array: largest.map((each) => 2 * each.error), color: COLOUR.ink, thickness: 1 },
    hovertemplate: "%{x:,.4~r}<extra></extra>",
  };
  const names = { tickvals: places, ticktext: largest.map((each) => asText(each.name, 22)), autorange: "reversed", showgrid: false };
  return { traces: [trace], layout: { xaxis: axis("Mean loss in the tail"), yaxis: axis("", names), showlegend: false } };
}

/** Plotly reads markup in its labels, and shows an entity as its character. */
function asText(name, most) {
  const short = name.length > most ? `${name.slice(0, most - 1)}…` : name;
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

const risk = document.getElementById("document");
drawAll(risk, () => {
  const figures = JSON.parse(risk.dataset.figures);
  return ({ dataset }) => ({ losses: lossesChart, largest: largestChart })[dataset.chart](figures);
});
