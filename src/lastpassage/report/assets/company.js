// A company's charts, drawn when it is opened.

const companyView = document.getElementById("company");
const OUTCOMES = companyView.dataset.outcomes.split(" ");
const FLAG_SETS = companyView.dataset.flagSets.split(";");
const CONVENTION = Number(companyView.dataset.convention);
const NEARLY_TOTAL = 0.99;
const DAY = 86400000;
const BASIS_MARKS = {
  fitted: { color: COLOUR.blue, symbol: "circle" },
  constrained: { color: COLOUR.vermilion, symbol: "diamond-open" },
};

const lineOf = ({ colour, dash }) => ({ color: colour, dash });

/** The methods that give this company an LGD. */
const methodsOf = (figures) => METHODS.filter((method) => method.key in figures.losses);

function densityAt(curve, x) {
  if (x > curve.x.at(-1)) return 0;
  const after = Math.max(1, curve.x.findIndex((value) => value >= x));
  const share = (x - curve.x[after - 1]) / (curve.x[after] - curve.x[after - 1]) || 0;
  return curve.density[after - 1] + share * (curve.density[after] - curve.density[after - 1]);
}

function lossChart(series, figures) {
  const [traces, shapes, ends, peaks] = [[], [], [], []];
  for (const method of methodsOf(figures)) {
    const [key, line] = [method.key, lineOf(method)];
    const [lgd, [mean, low, high]] = [series[method.curve], figures.losses[key]];
    const inside = (_, at) => lgd.x[at] > low && lgd.x[at] < high;
    traces.push(
      {
        x: [low, ...lgd.x.filter(inside), high],
        y: [densityAt(lgd, low), ...lgd.density.filter(inside), densityAt(lgd, high)],
        name: `${key}: 5th to 95th percentile`, mode: "none", fill: "tozeroy", fillcolor: `${method.colour}30`, hoverinfo: "skip",
        legendgroup: key, showlegend: false,
      },
      { ...lossTrace(lgd, method.label, line), legendgroup: key },
    );
    shapes.push({ ...rule("vertical", mean, `${key} mean`, { color: line.color, dash: "dot", width: 1.6 }), legendgroup: key });
    ends.push(lgd.x[0], mean, high, lgd.x[reach(lgd, 0.999)]);
    peaks.push(...lgd.density.filter((_, at) => lgd.x[at] < NEARLY_TOTAL));
  }
  // The axis follows the distributions, so that a narrow one is resolved; 60% joins it unless far away.
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const near = CONVENTION > first - 2 * (last - first) && CONVENTION < last + 2 * (last - first);
  const [left, right] = near ? [Math.min(first, CONVENTION), Math.max(last, CONVENTION)] : [first, last];
  const margin = Math.max(0.04 * (right - left), 1e-4);
  if (near) shapes.push(rule("vertical", CONVENTION, "60% convention", { dash: "dash" }));
  // A long tail of deep falls piles up at a total loss, and that pole must not flatten the rest.
  const body = Math.max(0, ...peaks);
  const cut = body > 0 && traces.some((trace) => Math.max(...trace.y) > 2 * body);
  return {
    traces,
    layout: {
      annotations: cut ? [cornerNote("the peak at 100% runs off the top")] : [],
      xaxis: axis("Loss on total debt", { tickformat: ".3~%", range: [left - margin, Math.min(1, right + margin)] }),
      yaxis: axis("Density", cut ? { range: [0, 1.3 * body] } : { rangemode: "tozero" }),
      shapes,
    },
  };
}

/** A day's marks, for its hover. */
function markLines(history, at) {
  const marks = [...(history.outdated[at] ? ["outdated"] : []), ...(FLAG_SETS[history.flags[at]].match(/\w+/g) ?? [])];
  return marks.map((mark) => `<br>${mark}`).join("");
}

/** The stretches of one method's history, as lists of positions, that nothing interrupts. */
function stretches(history, key) {
  const found = [];
  history[key].forEach((value, at) => {
    if (Number.isNaN(value)) return;
    if (history[`${key}_joined`][at]) found.at(-1).push(at);
    else found.push([at]);
  });
  return found;
}

const pick = (values, positions) => positions.map((at) => values[at]);

function lineTrace(history, dates, method) {
  const all = stretches(history, method.key);
  const along = (value) => all.flatMap((stretch) => [...stretch.map((at) => value(at, stretch)), null]);
  return {
    name: method.label, mode: "lines+markers", line: { color: method.colour, width: 2.5 },
    marker: { symbol: method.symbol, line: { width: 0 }, opacity: 1, size: along((_, stretch) => (stretch.length === 1 ? 8 : 0)).map(Number) },
    x: along((at) => dates[at]), y: along((at) => history[method.key][at]), text: along((at) => markLines(history, at)),
    hovertemplate: "%{x|%Y-%m-%d}<br>expected LGD %{y:.2%}%{text}",
  };
}

function outdatedBands({ day, outdated }) {
  const bands = [];
  outdated.forEach((marked, at) => {
    if (!marked) return;
    if (!outdated[at - 1]) bands.push({ x0: (day[at] - 0.5) * DAY, showlegend: !bands.length });
    bands.at(-1).x1 = (day[at] + 0.5) * DAY;
  });
  const look = { type: "rect", name: "outdated", yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 }, fillcolor: "rgba(240, 228, 66, 0.45)" };
  return bands.map((band) => ({ ...look, ...band }));
}

/** For a method with an interval: its band, and a mark for each day's basis or failure. */
function bandTraces(history, dates, { key, interval: ends }, anyLgd) {
  const [mean, low, high] = [key, ...ends].map((name) => history[name]);
  const all = stretches(history, key);
  const long = all.filter((stretch) => stretch.length > 1);
  const alone = all.filter((stretch) => stretch.length === 1).flat();
  const interval = { name: `${key}: 90% interval for the mean`, legendgroup: "interval", hoverinfo: "skip" };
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
      name: `${key}: ${basis}`, mode: "markers", marker: { ...mark, size: dates.length > 120 ? 4.5 : 8 },
      x: pick(dates, days), y: pick(mean, days), customdata: days.map((at) => [low[at], high[at], markLines(history, at)]),
      hovertemplate: "%{x|%Y-%m-%d}<br>expected LGD %{y:.2%}<br>interval %{customdata[0]:.2%} to %{customdata[1]:.2%}%{customdata[2]}",
    });
  }
  const failed = where((outcome) => !(outcome in BASIS_MARKS));
  traces.push({
    name: `${key}: no LGD`, mode: "markers", marker: { symbol: "line-ns-open", color: COLOUR.ink, size: 9 }, yaxis: "y2",
    x: pick(dates, failed), y: failed.map(() => (anyLgd ? 0.03 : 0.5)), text: pick(outcomes, failed),
    hovertemplate: "%{x|%Y-%m-%d}<br>%{text}",
  });
  return traces;
}

function historyChart({ history }) {
  const dates = history.day.map((day) => new Date(day * DAY).toISOString().slice(0, 10));
  const anyLgd = METHODS.some(({ key }) => history[key].some(Number.isFinite));
  const traces = METHODS.flatMap((method) => (method.interval.length ? bandTraces : lineTrace)(history, dates, method, anyLgd));
  // Over a few days Plotly would label hours.
  const [first, last] = [history.day[0], history.day.at(-1)];
  const fewDays = last - first < 10 ? { range: [(first - 2) * DAY, (last + 2) * DAY], dtick: 2 * DAY, tick0: dates.at(-1) } : {};
  return {
    traces: traces.filter((trace) => trace.x.length),
    layout: {
      xaxis: axis("As-of date", { type: "date", ...fewDays }),
      yaxis: axis("Expected LGD", { tickformat: ".1~%", ...(anyLgd ? { autorangeoptions: { include: [CONVENTION - 0.02, CONVENTION + 0.02] } } : { visible: false }) }),
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      shapes: [...outdatedBands(history), ...(anyLgd ? [rule("horizontal", CONVENTION, "60% convention", { dash: "dash" })] : [])],
    },
  };
}

function lastPassageChart({ last_passage: curve }) {
  const chart = timeChart([curve], [timeTrace(curve, "last passage", { color: COLOUR.blue })], "Years to the last passage");
  chart.layout.showlegend = false;
  return chart;
}

/** The market's PDs or spreads against each method's. One can be ten times the others. */
function horizonChart({ terms }, figures, quantity, title, { tickformat, shown }) {
  const trace = (name, y, look) => ({ name, x: terms.horizon_years, y, hovertemplate: `%{x} years<br>${shown}`, ...look });
  const market = terms[`market_${quantity}`];
  const methods = methodsOf(figures).filter((method) => method.terms);
  const own = (method) => terms[method.terms[quantity]];
  const traces = [
    ...methods.map((method) => trace(method.label, own(method), { mode: "lines+markers", line: lineOf(method) })),
    trace(figures.market, market, { mode: "markers", marker: { color: COLOUR.ink, symbol: "x", size: 9 } }),
  ];
  const highest = (values) => Math.max(0, ...values.filter(Number.isFinite));
  const [tallest, ...others] = [...methods].sort((one, other) => highest(own(other)) - highest(own(one)));
  const [most, top] = [highest(own(tallest)), 2 * highest([market, ...others.map(own)].flat())];
  const cut = most > 1.5 * top;
  const peak = quantity === "pd" ? `${(100 * most).toFixed(0)}%` : `${Math.round(most).toLocaleString("en")} bp`;
  return {
    traces,
    layout: {
      xaxis: axis("Horizon, years", { tickvals: terms.horizon_years }),
      yaxis: axis(title, { tickformat, ...(cut ? { range: [-0.03 * top, top] } : { rangemode: "tozero" }) }),
      annotations: cut ? [cornerNote(`${tallest.title} runs off the top, to ${peak}`)] : [],
    },
  };
}

const COMPANY_CHARTS = {
  lgd: lossChart, history: historyChart, last_passage: lastPassageChart, occupation: occupationChart,
  pd: (series, figures) => horizonChart(series, figures, "pd", "Default probability", { tickformat: ".1~%", shown: "PD %{y:.2%}" }),
  terms: (series, figures) => horizonChart(series, figures, "spread_bp", "CDS spread, bp", { tickformat: ",", shown: "spread %{y:,.1f} bp" }),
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
    return (element) => COMPANY_CHARTS[element.dataset.chart](series, JSON.parse(template.dataset.figures));
  });
}
