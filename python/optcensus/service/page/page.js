"use strict";
// Everything from the server goes into the page as text, never as markup.

const element = (id) => document.getElementById(id);
const put = (id, text) => (element(id).textContent = text);
const whole = (count) => count.toLocaleString("en");
const runsOf = (count) => `${whole(count)} ${count === 1 ? "run" : "runs"}`;
const percent = (share) => `${Number((100 * share).toPrecision(12))}%`;
const short = (count) => count.toLocaleString("en", { notation: "compact" });
let pages = 1;

async function request(path) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (!response.ok) throw response;
  return response;
}

const get = async (path) => (await request(path)).json();
const figure = (value) => (value === null ? "" : String(Number(value.toPrecision(10))));

function targetOf(rule) {
  const targets = (rule.rules ?? []).map(targetOf).concat(rule.unseen_mass).filter(Boolean);
  return targets.length ? Math.min(...targets) : null;
}

// It is rounded so as to claim less.
function howOften(ratio) {
  if (ratio === null || ratio > 1 / 1.1) return "not ruled out yet";
  const times = 1 / ratio + 1e-9;
  return `reached at least ${whole(times < 10 ? Math.floor(10 * times) / 10 : Math.floor(times))} times less often`;
}

function describeBest(status) {
  if (status.best_value === null) return "";
  const margin = status.best_margin ? `to within ${figure(status.best_margin)}` : "exactly";
  const runs = status.best_run ? `${whole(status.best_hits)} of ${runsOf(status.runs)}` : "a run that is not counted yet";
  return `the ${status.maximize ? "highest" : "lowest"}, reached ${margin} by ${runs}`;
}

function describeBetter(status, confidence) {
  if (status.better_ratio !== null && status.better_ratio <= 1 / 1.1) {
    return `than the best value, if at all, at ${confidence} confidence`;
  }
  return status.better_chance === null ? "" : `at most ${percent(status.better_chance)} in the next run, at ${confidence} confidence`;
}

function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  Object.entries(attributes).forEach(([key, value]) => node.setAttribute(key, value));
  node.textContent = text;
  return node;
}

// Runs go along a logarithmic axis, and so do the values.
function draw(id, runs, lines, label) {
  const values = Object.values(lines).flat().map(Math.log10);
  const low = Math.floor(Math.min(0, ...values));
  const high = Math.max(low + 1, Math.ceil(Math.max(...values)));
  const last = Math.max(1, Math.log10(runs.at(-1) ?? 1));
  const x = (power) => 56 + (366 * power) / last;
  const y = (power) => 214 - (204 * (power - low)) / (high - low);
  const parts = [];
  for (let power = low; power <= high; power++) {
    parts.push(shape("line", { x1: 56, x2: 422, y1: y(power), y2: y(power) }));
    parts.push(shape("text", { x: 50, y: y(power) + 4, "text-anchor": "end" }, label(10 ** power)));
  }
  for (let power = 0; power <= last; power++) {
    parts.push(shape("text", { x: x(power), y: 234, "text-anchor": "middle" }, short(10 ** power)));
  }
  for (const [style, line] of Object.entries(lines)) {
    const points = line.map((value, at) => `${x(Math.log10(runs[at]))},${y(Math.log10(value))}`);
    parts.push(shape("polyline", { class: style, points: points.join(" ") }));
  }
  element(id).replaceChildren(...parts);
}

// Runs go along a logarithmic axis, and the value along a plain one.
function drawBest(runs, values, lastRun) {
  element("best-figure").hidden = !values.length;
  if (!values.length) return;
  const [low, high] = [Math.min(values[0], values.at(-1)), Math.max(values[0], values.at(-1))];
  const last = Math.max(1, Math.log10(lastRun));
  const x = (run) => 76 + (346 * Math.log10(run)) / last;
  const y = (value) => (high > low ? 204 - (184 * (value - low)) / (high - low) : 112);
  const parts = [];
  for (const value of new Set([low, (low + high) / 2, high])) {
    parts.push(shape("line", { x1: 76, x2: 422, y1: y(value), y2: y(value) }));
    parts.push(shape("text", { x: 70, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(7))));
  }
  for (let power = 0; power <= last; power++) {
    parts.push(shape("text", { x: x(10 ** power), y: 234, "text-anchor": "middle" }, short(10 ** power)));
  }
  const steps = values.map((value, at) => `${x(runs[at])},${y(value)} ${x(runs[at + 1] ?? lastRun)},${y(value)}`);
  element("best-chart").replaceChildren(...parts, shape("polyline", { class: "first", points: steps.join(" ") }));
}

function showLeaders(optima) {
  element("leaders").replaceChildren();
  for (const { value, hits, first_run, solution, waiting } of optima) {
    const row = element("leaders").insertRow();
    for (const text of [figure(value), waiting ? "waiting" : whole(hits), whole(first_run), JSON.stringify(solution).slice(0, 120)]) {
      row.insertCell().textContent = text;
    }
  }
}

function showStudy(status, history) {
  const [target, confidence] = [targetOf(status.settings.stop), percent(status.confidence)];
  put("name", status.name);
  // The figures lead with the question that was asked.
  element("figures").classList.toggle("counts-first", target !== null);
  element("with-target").hidden = target === null;
  put("verdict", status.verdict);
  element("verdict").classList.toggle("done", status.should_stop && !status.is_overturned);
  put("outlook", status.outlook ? `Outlook, a guess: ${status.outlook}.` : "");
  element("outlook").hidden = !status.outlook;
  put("stall", status.blocked_by?.cause ?? "");
  element("stall").hidden = !status.blocked_by;
  element("export").href = `v1/studies/${encodeURIComponent(status.name)}/export?format=csv`;
  element("export").download = `${status.name}.csv`;
  put("runs", whole(status.runs));
  put("runs-detail", `${whole(status.failed)} failed, ${whole(status.waiting)} waiting`);
  put("found", whole(status.found));
  put("found-detail", `of at least ${whole(status.anytime_lower_bound)}, at ${confidence} confidence`);
  put("unseen", status.unseen_mass < 1 ? `at most ${percent(status.unseen_mass)}` : "no bound yet");
  put("unseen-detail", `at ${confidence} confidence${target ? `; target ${percent(target)}` : ""}`);
  put("best-value", status.best_value === null ? "none yet" : Number(status.best_value.toPrecision(10)));
  put("better", howOften(status.better_ratio));
  put("better-detail", describeBetter(status, confidence));
  put("best-detail", describeBest(status));
  put("best", status.best === null ? "" : JSON.stringify(status.best).slice(0, 120));
  put("notes", status.notes.map((note) => `Note: ${note}.`).join(" "));
  drawBest(history.best_runs, history.best_values, status.runs);
  // The bound is dashed and drawn last, since it ends on the other line.
  draw("found-chart", history.runs, { first: history.found, second: history.anytime_lower_bound }, short);
  const goal = target ? history.runs.map(() => target) : [];
  draw("unseen-chart", history.runs, { second: goal, first: history.unseen_mass }, percent);
}

function stateOf(status) {
  if (status.is_overturned) return "stopped too soon";
  return status.should_stop ? "stopped" : "running";
}

// Entries are changed in place, so that a refresh takes neither the focus nor a click.
function showList(studies, chosen) {
  const list = element("studies");
  while (list.children.length > studies.length) list.lastChild.remove();
  studies.forEach((status, at) => {
    if (!list.children[at]) {
      const link = list.appendChild(document.createElement("li")).appendChild(document.createElement("a"));
      link.append(document.createElement("span"), document.createElement("small"));
    }
    const link = list.children[at].firstChild;
    link.href = `#${encodeURIComponent(status.name)}`;
    link.ariaCurrent = status.name === chosen?.name ? "true" : null;
    link.firstChild.textContent = status.name;
    link.lastChild.textContent = `${stateOf(status)}, ${runsOf(status.runs)}`;
  });
}

async function refresh() {
  try {
    let [studies, next] = [[], ""];
    for (let page = 0; page < pages && next !== null; page++) {
      const answer = await get(`v1/studies?after=${encodeURIComponent(next)}`);
      [studies, next] = [studies.concat(answer.studies), answer.next];
    }
    const name = location.hash.slice(1) || studies[0]?.name;
    const path = `v1/studies/${encodeURIComponent(name)}`;
    const chosen = name && (await get(path).catch((error) => (error.status === 404 ? null : Promise.reject(error))));
    showList(studies, chosen);
    if (chosen) {
      const [history, best] = await Promise.all([get(`${path}/history`), get(`${path}/best`)]);
      showStudy(chosen, history);
      showLeaders(best.optima);
    }
    const absence = name ? `There is no study called ${name}.` : "No studies yet. Create one with POST /v1/studies.";
    put("notice", chosen ? "" : absence);
    [element("login").hidden, element("main").hidden] = [true, false];
    [element("study").hidden, element("more").hidden] = [!chosen, next === null];
  } catch (error) {
    const isLocked = error.status === 401;
    if (isLocked) [element("login").hidden, element("main").hidden] = [false, true];
    const refused = sessionStorage.getItem("token") ? "That token was refused." : "";
    put("notice", isLocked ? refused : "The server does not answer. These figures may be old.");
  }
}

element("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", element("token").value.trim().replace(/[^!-~]/g, "?"));
  refresh();
});
// A link cannot carry the token, so the file is fetched and then handed to the browser.
element("export").addEventListener("click", async (event) => {
  if (!sessionStorage.getItem("token")) return;
  event.preventDefault();
  const href = URL.createObjectURL(await (await request(element("export").href)).blob());
  Object.assign(document.createElement("a"), { href, download: element("export").download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
element("more").addEventListener("click", () => refresh(pages++));
addEventListener("hashchange", refresh);
(async function poll() {
  await refresh();
  setTimeout(poll, 1000);
})();
