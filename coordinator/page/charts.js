// The three small charts of a job, as SVG.

import { count, duration, element, short } from "./text.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [340, 170, 64, 326, 10, 148];
/** The height between the best length and the rest of the history chart. */
const BEST_ROW = 20;

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.textContent = text;
  return made;
}

/** Round values between two others. */
function evenTicks(low, high) {
  const rough = (high - low) / 4;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((step) => step >= rough);
  return Array.from({ length: 5 }, (_, i) => (Math.ceil(low / step) + i) * step).filter((tick) => tick <= high);
}

function tenfoldTicks(low, high) {
  const first = Math.ceil(Math.log10(low) - 1e-9);
  const powers = Math.floor(Math.log10(high) + 1e-9) - first + 1;
  const ticks = Array.from({ length: powers }, (_, i) => 10 ** (first + i)).filter((_, i) => powers < 7 || i % 2 === 0);
  return ticks.length > 0 ? ticks : [low, high];
}

/** A scale that holds all the values, from pixel `from` to pixel `to`. */
function axis(values, from, to, { logarithmic = false, pad = 0.06, label } = {}) {
  const warp = logarithmic ? Math.log : (value) => value;
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (logarithmic) {
    high = Math.max(high, 2 * low);
  } else {
    const margin = (high - low) * pad || (high > low ? 0 : Math.abs(high) / 1000 || 1);
    [low, high] = [low - margin, high + margin];
  }
  const digits = Math.min(9, Math.max(2, Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + 2));
  return {
    at: (value) => from + ((to - from) * (warp(value) - warp(low))) / (warp(high) - warp(low)),
    ticks: (logarithmic ? tenfoldTicks : evenTicks)(low, high),
    label: label ?? ((value) => short(value, digits)),
  };
}

function chart(description, x, y, marks) {
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description });
  for (const tick of y.ticks) {
    svg.append(shape("path", { class: "grid", d: `M${LEFT} ${y.at(tick)}H${RIGHT}` }));
    svg.append(shape("text", { x: LEFT - 6, y: y.at(tick) + 4, "text-anchor": "end" }, y.label(tick)));
  }
  x.ticks.forEach((tick) => svg.append(shape("text", { x: x.at(tick), y: HEIGHT - 6, "text-anchor": "middle" }, x.label(tick))));
  svg.append(...marks);
  return svg;
}

const nothing = (why) => element("p", { className: "quiet" }, why);

/** The length over time, as its excess over the best so far. That is on a logarithmic scale, so that late gains show. */
export function historyChart(job) {
  if (job.history.length === 0) return nothing("No tour has been reported yet.");
  const best = job.history.at(-1)[1];
  const percent = (length) => (100 * (length - best)) / (Math.abs(best) || 1);
  // The first rough tours would crowd all the rest.
  const close = job.history.filter(([, length]) => percent(length) <= 20);
  const points = [...close, [job.seconds, best]].map(([seconds, length]) => [Math.max(seconds, 0.001), percent(length)]);
  const excesses = points.map(([, excess]) => excess).filter((excess) => excess > 0);
  const x = axis(points.map(([seconds]) => seconds), LEFT, RIGHT, { logarithmic: true, label: duration });
  const span = excesses.length > 0 ? excesses : [0.01, 1];
  const scale = axis(span, BOTTOM - BEST_ROW, TOP, { logarithmic: true, label: (excess) => `+${short(excess, 2)}%` });
  // The best length itself is off that scale, and gets a row of its own below it.
  const y = { at: (excess) => (excess > 0 ? scale.at(excess) : BOTTOM), ticks: [0, ...scale.ticks], label: (excess) => (excess > 0 ? scale.label(excess) : "best") };
  const steps = points.map(([seconds, excess], i) => (i === 0 ? `M${x.at(seconds)} ${y.at(excess)}` : `H${x.at(seconds)}V${y.at(excess)}`));
  const marks = [shape("path", { class: "curve", d: steps.join("") }), shape("circle", { class: "bar", cx: x.at(points.at(-1)[0]), cy: BOTTOM, r: 3 })];
  return chart("Length over time, in per cent above the best so far", x, y, marks);
}

export function distributionChart(job) {
  if (job.bins.length === 0) return nothing("No restart has ended yet.");
  const x = axis([job.bins[0][0], job.bins.at(-1)[1]], LEFT, RIGHT);
  // Each bar takes the same whole number of bins, or some would be taller by chance.
  const pitch = Math.min(...job.bins.slice(1).map((bin, i) => x.at(bin[1]) - x.at(job.bins[i][1])), 8);
  const width = pitch * Math.ceil((job.restarts < 500 ? 12 : 5) / pitch);
  const bars = new Map();
  for (const [, high, restarts] of job.bins) {
    const bar = Math.floor((x.at(high) - x.at(job.bins[0][1]) + pitch / 2) / width);
    bars.set(bar, (bars.get(bar) ?? 0) + restarts);
  }
  const y = axis([0, Math.max(4, ...bars.values())], BOTTOM, TOP, { pad: 0 });
  const marks = [...bars].map(([bar, restarts]) => {
    const height = Math.max(1.5, BOTTOM - y.at(restarts));
    return shape("rect", { class: "bar", x: x.at(job.bins[0][0]) + bar * width, y: BOTTOM - height, width: width - 1, height });
  });
  return chart("How many restarts ended at each length", x, y, marks);
}

export function expectedChart(job) {
  if (job.expected.length < 2) return nothing("This needs a few finished restarts.");
  const x = axis(job.expected.map(([restarts]) => restarts), LEFT, RIGHT, { logarithmic: true, label: (value) => short(value) });
  const y = axis(job.expected.map(([, length]) => length), BOTTOM, TOP);
  const points = job.expected.map(([restarts, length]) => `${x.at(restarts)},${y.at(length)}`).join(" ");
  return chart("Expected best length by the number of restarts", x, y, [shape("polyline", { class: "curve", points })]);
}

export function verdict(job) {
  if (job.expected.length < 2) return "";
  const [restarts, best] = job.expected.at(-1);
  const [fewer, before] = job.expected.findLast(([budget]) => budget <= restarts / 10) ?? job.expected[0];
  const gain = best === 0 ? 0 : (100 * (before - best)) / Math.abs(best);
  return `The expected best of so many restarts. Going from ${short(fewer)} to ${short(restarts)} gained ${gain.toFixed(2)}%, and the best length was found ${job.hits === 1 ? "only once" : count(job.hits, "time")}.`;
}
