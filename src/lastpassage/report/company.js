// A company's charts, drawn when it is opened.

const companyView = document.getElementById("company");
const OUTCOMES = companyView.dataset.outcomes.split(" ");
const FLAG_SETS = companyView.dataset.flagSets.split(";");
const CONVENTION = Number(companyView.dataset.convention);
const DAY = 86400000;
const BASIS_MARKS = {
  fitted: { color: COLOUR.blue, symbol: "circle" },
  constrained: { color: COLOUR.vermilion, symbol: "diamond-open" },
};

function densityAt(curve, x) {
  if (x > curve.x.at(-1)) return 0;
  const after = Math.max(1, curve.x.findIndex((value) => value >= x));
  const share = (x - curve.x[after - 1]) / (curve.x[after] - curve.x[after - 1]) || 0;
  return curve.density[after - 1] + share * (curve.density[after] - curve.density[after - 1]);
}

function lossChart({ lgd }, figures) {
  const [mean, low, high] = [figures.mean, figures.p05, figures.p95].map(Number);
  const inside = (_, at) => lgd.x[at] > low && lgd.x[at] < high;
  const middle = {
    x: [low, ...lgd.x.filter(inside), high],
    y: [densityAt(lgd, low), ...lgd.density.filter(inside), densityAt(lgd, high)],
    name: "5th to 95th percentile", mode: "none", fill: "tozeroy", fillcolor: "rgba(0, 158, 115, 0.2)", hoverinfo: "skip",
  };
  // The axis follows the distribution, so that a narrow one is resolved; 60% joins it unless far away.
  const [first, last] = [lgd.x[0], Math.max(mean, high, lgd.x[reach(lgd, 0.999)])];
  const near = CONVENTION > first - 2 * (last - first) && CONVENTION < last + 2 * (last - first);
  const [left, right] = near ? [Math.min(first, CONVENTION), Math.max(last, CONVENTION)] : [first, last];
  const margin = Math.max(0.04 * (right - left), 1e-4);
  const shapes = [rule("vertical", mean, "mean", {})];
  if (near) shapes.push(rule("vertical", CONVENTION, "60% convention", { dash: "dash" }));
  return {
    traces: [middle, { ...lossTrace(lgd, "density", { color: COLOUR.green }), showlegend: false }],
    layout: {
      xaxis: axis("Loss on total debt", { tickformat: ".3~%", range: [left - margin, Math.min(1, right + margin)] }),
      yaxis: axis("Density", { rangemode: "tozero" }),
      shapes,
    },
  };
}

const flagLines = (code) => (FLAG_SETS[code].match(/\w+/g) ?? []).map((flag) => `<br>${flag}`).join("");

/** The stretches of a history, as lists of positions, that no gap or failed day interrupts. */
function stretches(history) {
  const found = [];
  history.expected_lgd.forEach((value, at) => {
    if (Number.isNaN(value)) return;
    if (history.joined[at]) found.at(-1).push(at);
    else found.push([at]);
  });
  return found;
}

function historyChart({ history }) {
  const dates = history.day.map((day) => new Date(day * DAY).toISOString().slice(0, 10));
  const { expected_lgd: mean, expected_lgd_low: low, expected_lgd_high: high } = history;
  const pick = (values, positions) => positions.map((at) => values[at]);
  const all = stretches(history);
  const long = all.filter((stretch) => stretch.length > 1);
  const alone = all.filter((stretch) => stretch.length === 1).flat();
  const interval = { name: "90% interval for the mean", legendgroup: "interval", hoverinfo: "skip" };
  const traces = [
    {
      ...interval, mode: "none", fill: "toself", fillcolor: "rgba(122, 133, 145, 0.22)",
      x: long.flatMap((stretch) => [...pick(dates, stretch), ...pick(dates, stretch).reverse(), null]),
      y: long.flatMap((stretch) => [...pick(high, stretch), ...pick(low, stretch).reverse(), null]),
    },
    {
      ...interval, mode: "lines", line: { color: "rgba(122, 133, 145, 0.4)", width: 5 }, showlegend: !long.length,
      x: alone.flatMap((at) => [dates[at], dates[at], null]),
      y: alone.flatMap((at) => [low[at], high[at], null]),
    },
    {
      mode: "lines", line: { color: COLOUR.grey, width: 0.8 }, showlegend: false, hoverinfo: "skip",
      x: long.flatMap((stretch) => [...pick(dates, stretch), null]),
      y: long.flatMap((stretch) => [...pick(mean, stretch), null]),
    },
  ];
  const outcomes = history.outcome.map((code) => OUTCOMES[code]);
  const where = (test) => outcomes.flatMap((outcome, at) => (test(outcome) ? [at] : []));
  for (const [basis, mark] of Object.entries(BASIS_MARKS)) {
    const days = where((outcome) => outcome === basis);
    traces.push({
      name: basis, mode: "markers", marker: { ...mark, size: dates.length > 120 ? 4.5 : 8 },
      x: pick(dates, days), y: pick(mean, days), customdata: days.map((at) => [low[at], high[at], flagLines(history.flags[at])]),
      hovertemplate: "%{x|%Y-%m-%d}<br>expected LGD %{y:.2%}<br>interval %{customdata[0]:.2%} to %{customdata[1]:.2%}%{customdata[2]}",
    });
  }
  const failed = where((outcome) => !(outcome in BASIS_MARKS));
  traces.push({
    name: "no LGD", mode: "markers", marker: { symbol: "line-ns-open", color: COLOUR.ink, size: 9 }, yaxis: "y2",
    x: pick(dates, failed), y: failed.map(() => (all.length ? 0.03 : 0.5)), text: pick(outcomes, failed),
    hovertemplate: "%{x|%Y-%m-%d}<br>%{text}",
  });
  // Over a few days Plotly would label hours.
  const [first, last] = [history.day[0], history.day.at(-1)];
  const fewDays = last - first < 10 ? { range: [(first - 2) * DAY, (last + 2) * DAY], dtick: 2 * DAY, tick0: dates.at(-1) } : {};
  return {
    traces: traces.filter((trace) => trace.x.length),
    layout: {
      xaxis: axis("As-of date", { type: "date", ...fewDays }),
      yaxis: axis("Expected LGD", { tickformat: ".1~%", ...(all.length ? { autorangeoptions: { include: [CONVENTION - 0.02, CONVENTION + 0.02] } } : { visible: false }) }),
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      shapes: all.length ? [rule("horizontal", CONVENTION, "60% convention", { dash: "dash" })] : [],
    },
  };
}

function lastPassageChart({ last_passage: curve }) {
  const chart = timeChart([curve], [timeTrace(curve, "last passage", { color: COLOUR.blue })], "Years to the last passage");
  chart.layout.showlegend = false;
  return chart;
}

function termChart({ terms }, figures) {
  const model = {
    name: "model", x: terms.horizon_years, y: terms.model_spread_bp, mode: "lines+markers", line: { color: COLOUR.blue },
    customdata: terms.model_pd.map((chance, at) => [chance, terms.lgd_given_default[at]]),
    hovertemplate: "%{x} years<br>spread %{y:,.1f} bp<br>PD %{customdata[0]:.2%}<br>LGD given default %{customdata[1]:.1%}",
  };
  const market = {
    name: "market quote", x: [5], y: [Number(figures.marketSpread)], mode: "markers",
    marker: { color: COLOUR.ink, symbol: "x", size: 9 }, hovertemplate: "5 years<br>spread %{y:,.1f} bp",
  };
  return {
    traces: [model, market],
    layout: {
      xaxis: axis("Horizon, years", { tickvals: terms.horizon_years }),
      yaxis: axis("CDS spread, bp", { rangemode: "tozero" }),
    },
  };
}

const COMPANY_CHARTS = {
  lgd: lossChart, history: historyChart, last_passage: lastPassageChart, occupation: occupationChart, terms: termChart,
};

function closeCompany() {
  for (const chart of companyView.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
  companyView.replaceChildren();
  companyView.hidden = true;
}

function openCompany(template) {
  companyView.append(template.content.cloneNode(true));
  companyView.hidden = false;
  drawAll(companyView, async () => {
    const series = await unpack(template.dataset.series);
    return (element) => COMPANY_CHARTS[element.dataset.chart](series, template.dataset);
  });
}
