// The dashboard: asks the coordinator once a second, and shows the farm and the job named after the address's #.

import { distributionChart, expectedChart, historyChart, verdict } from "./charts.js";
import { count, duration, element, length, short, whole } from "./text.js";
import { TourView } from "./tour.js";

const $ = (id) => document.getElementById(id);
const view = new TourView($("tour"));
const isRunning = (job) => job.state === "restarting" || job.state === "finishing";
const isBatch = (job) => job.method === "batch";
const sizeOf = (job) => (isBatch(job) ? `a batch of ${count(job.budget, "instance")}` : count(job.cities, "city", "cities"));
const ofBudget = (done, job) => (job.budget === null ? whole(done) : `${whole(done)} of ${short(job.budget, 4)}`);

/** What the picture is of: which job, whether that has times, and which of its tours. */
const drawn = { job: null, isTimed: false, tour: null };
let heardAt = null;

async function get(path) {
  const response = await fetch(new URL(`page/${path}`, location.origin + location.pathname), { signal: AbortSignal.timeout(15000) });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** Replaces children only if they differ, so that a click or a selection is not lost to a refresh. */
function fill(parent, children) {
  children.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (old.tagName === "A" && old.href === child.href && !old.download) patchLink(old, child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  [...parent.children].slice(children.length).forEach((old) => old.remove());
}

function patchLink(old, fresh) {
  old.ariaCurrent = fresh.ariaCurrent;
  fill(old, [...fresh.children]);
}

function stateOf(job, farm) {
  if (isRunning(job) && farm.workerCount === 0) return { className: "state waiting", textContent: "waiting for workers" };
  if (job.state === "finishing" && job.method === "proof") return { className: "state finishing", textContent: "proving" };
  if (job.work?.isMerging) return { className: "state finishing", textContent: "merging" };
  return { className: `state ${job.state}`, textContent: job.state === "restarting" ? "running" : job.state };
}

const heading = (name, state) => element("div", { className: "heading" }, element("b", { title: name }, name), element("span", state));

function showFarm(farm, selected) {
  const running = farm.jobs.filter(isRunning).length;
  $("totals").textContent = `${count(running, "job")} running · ${count(farm.workerCount, "worker")} · ${count(farm.threads, "thread")}`;
  $("no-jobs").hidden = farm.jobs.length > 0;
  fill($("jobs"), farm.jobs.map((job) => {
    const left = job.secondsLeft === null ? "" : ` · ${duration(job.secondsLeft)} left`;
    return element("a", { href: `#${job.id}`, ariaCurrent: job.id === selected ? "true" : null },
      heading(`#${job.id} ${job.name}`, stateOf(job, farm)),
      isRunning(job) ? element("progress", { value: job.progress }) : null,
      element("small", {}, `${sizeOf(job)}${isBatch(job) ? "" : ` · ${length(job.length, job.unit)}`}${left}`));
  }));
  $("no-workers").hidden = farm.workerCount > 0;
  fill($("workers"), farm.workers.map((worker) => {
    const state = worker.jobs.length > 0 ? { className: "state", textContent: `job ${worker.jobs.join(", ")}` } : { className: "state idle", textContent: "idle" };
    const speed = worker.speed > 0 ? ` · ${short(worker.speed)} tries/s` : "";
    return element("li", {}, heading(worker.name, state), element("small", {}, `${count(worker.threads, "thread")} · ${worker.kernel}${speed}`));
  }));
  $("more-workers").textContent = farm.workerCount > farm.workers.length ? `and ${whole(farm.workerCount - farm.workers.length)} more` : "";
}

function showJob(job, farm) {
  $("name").textContent = job.name || `Job ${job.id}`;
  Object.assign($("state"), stateOf(job, farm));
  const ending = isRunning(job) ? "" : ` · ${job.reason.replaceAll("_", " ")}`;
  $("about").textContent = `Job ${job.id} · ${sizeOf(job)}${isBatch(job) ? "" : ` · method ${job.method}`}${ending}`;
  Object.assign($("error"), { hidden: !job.error, textContent: job.error });
  const percent = 100 * (job.length / job.bound - 1);
  const digits = Math.min(8, Math.max(2, 1 - Math.floor(Math.log10(percent)))) || 2;
  const gap = job.bound >= job.length ? "optimal" : `at most ${(Math.ceil(10 ** digits * percent) / 10 ** digits).toFixed(digits)}%`;
  const unit = isBatch(job) ? "Instances" : "Restarts";
  const figures = [
    !isBatch(job) && ["Best length", length(job.length, job.unit)],
    job.bound > 0 && ["Lower bound", length(job.bound, job.unit)],
    job.bound > 0 && job.length !== null && ["Above optimal", gap],
    job.round === null ? [unit, ofBudget(job.restarts, job)] : ["Round", ofBudget(job.round, job)],
    job.work && ["Restarts", whole(job.work.restarts)],
    job.work?.merges > 0 && ["Merges", whole(job.work.merges)],
    job.rate > 0 && [`${unit} a second`, short(job.rate)],
    ["Time", duration(job.seconds)],
    job.secondsLeft !== null && ["Time left", duration(job.secondsLeft)],
  ];
  fill($("figures"), figures.filter(Boolean).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
  $("history").parentElement.hidden = isBatch(job);
  fill($("history"), [historyChart(job)]);
  // Rounds build on each other, so they have no distribution. And no restart beats a proof.
  const isMoot = job.round !== null || isBatch(job) || job.method === "proof" || (job.bound > 0 && job.length !== null && gap === "optimal");
  ["distribution", "expected"].forEach((id) => ($(id).parentElement.hidden = isMoot));
  fill($("distribution"), [distributionChart(job)]);
  fill($("expected"), [expectedChart(job)]);
  $("verdict").textContent = verdict(job);
}

async function showTour(job) {
  const [key, files] = [`${job.id} ${job.submitted}`, `jobs/${job.id}`];
  if (isBatch(job)) {
    if (drawn.job !== key) $("downloads").replaceChildren("Get its tours with ", element("code", {}, `tspfarm job result ${job.id} --output tours.jsonl`));
    [$("picture").hidden, $("no-picture").hidden, $("downloads").hidden, drawn.job] = [true, true, false, key];
    showSchedule(null);
    return;
  }
  if (drawn.job !== key) {
    const [about, points] = [await (await get(`${files}/about`)).json(), await (await get(`${files}/points`)).arrayBuffer()];
    [$("picture").hidden, $("no-picture").hidden] = [points.byteLength === 0, points.byteLength > 0];
    view.setCities(new Float32Array(points), about.open);
    const link = (type) => element("a", { href: `page/${files}/tour.${type}`, download: `job-${job.id}.${type}` }, `.${type}`);
    $("downloads").replaceChildren("Download the best tour:", ...about.downloads.map(link));
    Object.assign(drawn, { job: key, isTimed: about.timed, tour: null });
  }
  $("downloads").hidden = job.length === null;
  const tour = `${job.length} ${job.state}`;
  if (drawn.tour !== tour) {
    if (!$("picture").hidden) view.setOrder(new Uint32Array(await (await get(`${files}/order`)).arrayBuffer()));
    showSchedule(drawn.isTimed ? await (await get(`${files}/schedule`)).json() : null);
    drawn.tour = tour;
  }
}

/** Shows a route's times, or hides their table if `schedule` is null. */
function showSchedule(schedule) {
  $("schedule").hidden = schedule === null;
  $("schedule-totals").textContent = schedule?.totals ?? "";
  fill($("stops"), (schedule?.stops ?? []).map((stop) => {
    const cells = [`${stop.number ?? ""}`, stop.name, stop.hours, stop.arrival, stop.wait, stop.departure, stop.lateness && `late by ${stop.lateness}`];
    return element("tr", { className: stop.lateness ? "late" : "" }, ...cells.map((cell) => element("td", {}, cell)));
  }));
}

async function refresh() {
  const farm = await (await get("farm")).json();
  const wanted = farm.jobs.find((job) => `#${job.id}` === location.hash) ?? farm.jobs.find(isRunning) ?? farm.jobs[0];
  showFarm(farm, wanted?.id);
  const job = wanted && (await (await get(`jobs/${wanted.id}`)).json());
  [$("welcome").hidden, $("job").hidden] = [Boolean(job), !job];
  if (job) {
    showJob(job, farm);
    await showTour(job);
  }
}

$("zoom-in").onclick = () => view.zoom(2);
$("zoom-out").onclick = () => view.zoom(0.5);
$("zoom-fit").onclick = () => view.fit();

for (;;) {
  const next = new Promise((wake) => {
    setTimeout(wake, 1000);
    window.onhashchange = wake;
  });
  try {
    if (!document.hidden || heardAt === null) await refresh();
    [heardAt, $("away").hidden] = [new Date(), true];
  } catch (error) {
    const since = heardAt ? ` This is how things stood at ${heardAt.toLocaleTimeString()}.` : "";
    const cause = error.name === "Error" ? `The coordinator says: ${error.message}.` : "The coordinator is away.";
    Object.assign($("away"), { hidden: false, textContent: `${cause}${since} Trying again…` });
  }
  await next;
}
