"use strict";
// Plays back what _playback.py describes.
const byId = (name) => document.getElementById(`playback-${name}`);
const study = JSON.parse(byId("data").textContent);
const [cases, iterations, slider, button] = ["case", "iteration", "step", "play"].map(byId);
const MOST_LABELS = 24;
let timer = null;

function add(parent, tag, attributes) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function draw() {
  const scene = study.cases[cases.selectedIndex];
  const run = scene.iterations[iterations.selectedIndex];
  slider.max = run.places.length - 1;
  const step = slider.valueAsNumber;
  const svg = byId("scene");
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 ${-scene.size[1]} ${scene.size[0]} ${scene.size[1]}`);
  const world = add(svg, "g", { transform: "scale(1 -1)" });
  scene.obstacles.forEach((obstacle, o) => {
    const place = (point, kind) => {
      const [x, y] = obstacle.shifts[point].map((shift, a) => shift + run.travel[o][step][a]);
      const transform = `translate(${x} ${y})`;
      add(world, "polygon", { points: obstacle.outline, transform, class: kind });
    };
    const isCertain = obstacle.shifts.every((shift) => `${shift}` === `${obstacle.shifts[0]}`);
    if (isCertain) return place(0, "certain");
    for (const point of obstacle.shown) place(point, "possible");
    if (run.drawn[o][step] >= 0) place(run.drawn[o][step], "drawn");
  });
  for (const [slot, x, y] of run.movers[step]) {
    const transform = `translate(${x} ${y})`;
    add(world, "polygon", { points: scene.movers[slot], transform, class: "drawn" });
  }
  scene.robots.forEach((robot, r) => {
    const path = run.places.map((places) => places[r]);
    const stroke = robot.colour;
    add(world, "polyline", { points: path.slice(step), stroke, class: "ahead" });
    add(world, "polyline", { points: path.slice(0, step + 1), stroke });
    const [cx, cy] = path.at(-1);
    add(world, "circle", { cx, cy, r: scene.size[0] / 150, stroke, class: "end" });
    const transform = `translate(${path[step]}) rotate(${run.degrees?.[step][r] ?? 0})`;
    const body = add(world, "g", { transform, fill: stroke, class: "robot" });
    add(body, "polygon", { points: robot.outline });
    add(body, "circle", { r: scene.size[0] / 300 });
    add(body, "title", {}).textContent = robot.name;
    if (scene.robots.length > MOST_LABELS) return;
    const [x, y] = path[step];
    const size = Math.max(...scene.size) / 50;
    const above = Math.max(...robot.outline.map((corner) => corner[1])) + size / 3;
    add(svg, "text", { x, y: -y - above, "font-size": size }).textContent = robot.name;
  });
  byId("note").textContent = `Step ${step} of ${slider.max}. ${run.note} ${scene.frame}`;
}

function offer(select, labels, chosen) {
  select.replaceChildren(...labels.map((label) => new Option(label)));
  select.selectedIndex = chosen;
}

function chooseCase() {
  const scene = study.cases[cases.selectedIndex];
  offer(iterations, scene.iterations.map((run) => run.number), scene.first);
  draw();
}

function playOrPause() {
  const advance = () => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) playOrPause();
  };
  if (!timer && slider.value === slider.max) slider.value = 0;
  timer = timer ? clearInterval(timer) : setInterval(advance, Math.min(250, 8000 / slider.max));
  button.textContent = timer ? "Pause" : "Play";
}

offer(cases, study.cases.map((scene) => scene.label), study.first);
cases.addEventListener("change", chooseCase);
iterations.addEventListener("change", draw);
slider.addEventListener("input", draw);
button.addEventListener("click", playOrPause);
chooseCase();
