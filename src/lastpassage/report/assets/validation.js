// The plots of the three tests.

// Colour, dash and marker together, so that the methods can be told apart in grey too.
const LOOKS = {
  ...Object.fromEntries(METHODS.map(({ key, label, colour, symbol }) => [key, { name: label, color: colour, symbol }])),
  flat: { name: "Flat hazard", color: COLOUR.grey, dash: "dash", symbol: "x" },
};

function methodTrace(method, more) {
  const { name, color, dash, symbol } = LOOKS[method];
  return { name, mode: "lines+markers", line: { color, dash, width: 2 }, marker: { color, symbol, size: 7 }, ...more };
}

function bars(method, points, middle, low, high) {
  return {
    array: points.map((point) => Math.max(0, point[high] - point[middle])),
    arrayminus: points.map((point) => Math.max(0, point[middle] - point[low])),
    color: `${LOOKS[method].color}66`, thickness: 1.5, width: 0,
  };
}

function lossesChart({ defaults }, method) {
  const cases = defaults.filter((each) => each[method]);
  const forecasts = cases.map((each) => each[method]);
  const share = { tickformat: ".0%", range: [-0.02, 1.02] };
  const diagonal = { type: "line", x0: 0, y0: 0, x1: 1, y1: 1, name: "Perfect", showlegend: true, line: { color: COLOUR.ink, width: 1 } };
  const trace = methodTrace(method, {
    mode: "markers", x: cases.map((each) => each.realised_lgd), y: forecasts.map((each) => each.lgd),
    error_y: bars(method, forecasts, "lgd", "p05", "p95"), customdata: cases.map((each) => each.line),
    hovertemplate: "line %{customdata}<br>realised %{x:.1%}<br>predicted %{y:.1%}<extra></extra>",
  });
  return {
    traces: [trace],
    layout: {
      xaxis: axis("Realised loss", share), yaxis: axis("Predicted loss", share),
      shapes: [diagonal, rule("horizontal", 0.6, "Flat 60%", { dash: "dash", color: COLOUR.grey })],
    },
  };
}

function byTenor(curves, figure, more, yaxis, shapes = []) {
  const years = curves.flat.tenors.map((tenor) => tenor.tenor_years);
  const traces = Object.keys(LOOKS).filter((method) => method in curves).map((method) => {
    const { tenors } = curves[method];
    return methodTrace(method, {
      x: years, y: tenors.map((tenor) => tenor[figure]), customdata: tenors.map((tenor) => tenor.n),
      hovertemplate: "%{x} years: %{y:.3f}<br>%{customdata:,} quotes", ...more(method, tenors),
    });
  });
  return { traces, layout: { xaxis: axis("Tenor, years", { tickvals: years }), yaxis, shapes } };
}

const missesChart = ({ curves }) =>
  byTenor(curves, "median_miss", () => ({}), axis("Miss over the five-year quote", { rangemode: "tozero" }));

const ratiosChart = ({ curves }) =>
  byTenor(
    curves, "median_ratio",
    (method, tenors) => ({ error_y: bars(method, tenors, "median_ratio", "lower_quartile", "upper_quartile") }),
    axis("Model over market", { rangemode: "tozero" }), [rule("horizontal", 1, "Market", { width: 1 })],
  );

function movesChart({ steadiness }, days) {
  const span = steadiness.spans.find((each) => each.trading_days === Number(days));
  const x = steadiness.sizes.map((size) => 100 * size);
  const hovertemplate = "%{y:.2%} exceed %{x:.2~f} points";
  return {
    traces: METHODS.map(({ key }) => key).filter((method) => span[method].n).map((method) => methodTrace(method, { x, y: span[method].shares_over, hovertemplate })),
    layout: {
      xaxis: axis("Size of the move, points of LGD", { type: "log", tickvals: [0.1, 0.5, 1, 2, 5, 10, 20, 50] }),
      yaxis: axis("Share of moves that are larger", { tickformat: ".0%", range: [-0.02, 1.02] }),
    },
  };
}

const validation = document.getElementById("document");
drawAll(validation, () => {
  const figures = JSON.parse(validation.dataset.figures);
  const charts = { losses: lossesChart, misses: missesChart, ratios: ratiosChart, moves: movesChart };
  return ({ dataset }) => charts[dataset.chart](figures, dataset.of);
});
