"use strict";
// What every chart shares. Plotly reads markup in its labels, so a user's text is never given to it unescaped.

const COLOUR = {
  blue: "#0072b2", vermilion: "#d55e00", green: "#009e73", orange: "#e69f00", sky: "#56b4e9", purple: "#cc79a7",
  ink: "#1b2530", grey: "#7a8591", grid: "#e9edf1",
};
// Each method's names, columns and look, from its description.
const METHODS = JSON.parse(document.body.dataset.methods);
const FLOORS = [
  ["occupation_floor_zero", "floor 0", { color: COLOUR.blue, width: 3 }],
  ["occupation_floor_two_thirds", "floor 2α/3", { color: COLOUR.orange, dash: "dash" }],
  ["occupation_floor_near", "floor α − 0.001", { color: COLOUR.green, dash: "dot" }],
];
const PRINT_WIDTH = { half: 330, whole: 680 };

/** The inverse of `packed` in page.py: `{group: {name: numbers}}`. */
async function unpack(text) {
  const deflated = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const lineEnd = bytes.indexOf(10);
  const planes = bytes.subarray(lineEnd + 1);
  const count = planes.length / 4;
  const bits = new Uint32Array(count);
  for (let at = 0; at < count; at++) {
    const step = planes[at] | (planes[count + at] << 8) | (planes[2 * count + at] << 16) | (planes[3 * count + at] << 24);
    bits[at] = (at ? bits[at - 1] : 0) + step;
  }
  const numbers = new Float32Array(bits.buffer);
  const groups = {};
  let first = 0;
  for (const [group, name, length] of JSON.parse(new TextDecoder().decode(bytes.subarray(0, lineEnd)))) {
    (groups[group] ??= {})[name] = Array.from(numbers.subarray(first, (first += length)));
  }
  for (const loss of METHODS.map(({ curve }) => groups[curve])) if (loss) loss.x = loss.x.map((recovery) => 1 - recovery);
  return groups;
}

function loadPlotly() {
  if (window.Plotly) return;
  const script = document.createElement("script");
  script.textContent = document.getElementById("plotly-source").textContent;
  document.head.append(script);
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8 }, automargin: true, zeroline: false,
    gridcolor: COLOUR.grid, showline: true, linecolor: COLOUR.grey, ...more,
  };
}

function draw(element, { traces, layout }) {
  loadPlotly();
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: COLOUR.ink },
    margin: { l: 52, r: 16, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    modebar: { orientation: "v" },
    showlegend: true,
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["autoScale2d", "resetScale2d"]] };
  return Plotly.newPlot(element, traces, { ...shared, ...layout }, config);
}

/** Draws each `.chart` under `root`. `aria-busy` says when they are all there. */
async function drawAll(root, chartsOf) {
  const elements = [...root.querySelectorAll(".chart")];
  root.setAttribute("aria-busy", "true");
  try {
    const chartFor = await chartsOf();
    for (const element of elements) {
      if (!element.isConnected) return;
      await draw(element, chartFor(element));
    }
  } catch (error) {
    for (const element of elements) element.textContent = "This browser cannot draw the chart. Try a current one.";
    console.error(error);
  }
  root.setAttribute("aria-busy", "false");
}

function densityTrace(curve, name, line, place) {
  return {
    x: curve.x, y: curve.density, customdata: curve.cdf, name, mode: "lines", line: { width: 2, ...line },
    hovertemplate: `${place}<br>density %{y:.3~g}<br>chance of this or less %{customdata:.1%}<extra>${name}</extra>`,
  };
}

const lossTrace = (curve, name, line) => densityTrace(curve, name, line, "loss %{x:.2%}");
const timeTrace = (curve, name, line) => densityTrace(curve, name, line, "%{x:.3~g} years");

/** A line across the whole plot, which the legend names. */
function rule(direction, at, name, line) {
  const ends = direction === "vertical" ? { x0: at, x1: at, yref: "paper", y0: 0, y1: 1 } : { y0: at, y1: at, xref: "paper", x0: 0, x1: 1 };
  return { type: "line", ...ends, name, showlegend: true, line: { color: COLOUR.ink, width: 1.2, ...line } };
}

function cornerNote(text) {
  return { text, xref: "paper", yref: "paper", x: 1, y: 1, xanchor: "right", showarrow: false, bgcolor: "#fff" };
}

/** The first grid point by which a share of the density's own mass, atom aside, has passed. */
function reach(curve, share) {
  const [first, last] = [curve.cdf[0], curve.cdf.at(-1)];
  return curve.cdf.findIndex((value) => value >= first + share * (last - first));
}

/** Densities of times. A start near the barrier gives a pole at zero, which must not flatten the rest. */
function timeChart(curves, traces, title) {
  const live = curves.filter((curve) => curve.density.some((value) => value > 0));
  const end = Math.max(...live.map((curve) => Math.min(curve.x.at(-1), 1.2 * curve.x[reach(curve, 0.99)])));
  const peak = (curve, from) => Math.max(...curve.density.filter((value, at) => curve.x[at] >= from && isFinite(value)));
  const whole = Math.max(...live.map((curve) => peak(curve, 0)));
  const body = Math.max(...live.map((curve) => peak(curve, end / 100)));
  const cut = whole > 2 * body && body > 0;
  return {
    traces,
    layout: {
      xaxis: axis(title, end > 0 ? { range: [0, end] } : { rangemode: "nonnegative" }),
      yaxis: axis("Density, per year", cut ? { range: [0, 1.5 * body] } : { rangemode: "nonnegative", autorangeoptions: { include: 0 } }),
      annotations: cut ? [cornerNote("the peak near zero runs off the top")] : [],
    },
  };
}

function occupationChart(series) {
  const traces = FLOORS.map(([curve, name, line]) => timeTrace(series[curve], name, line));
  return timeChart(FLOORS.map(([curve]) => series[curve]), traces, "Years above the barrier");
}

// Plotly draws at a fixed width and gets no time to react to printing, so the charts are told beforehand.
function resizeCharts(widthOf) {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    const width = widthOf(element);
    Plotly.relayout(element, { width, height: width && element.clientHeight, autosize: !width });
  }
}
addEventListener("beforeprint", () => resizeCharts((chart) => PRINT_WIDTH[chart.closest(".wide") ? "whole" : "half"]));
addEventListener("afterprint", () => resizeCharts(() => null));
