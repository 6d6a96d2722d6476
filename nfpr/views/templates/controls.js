// The reader's choices. body.dataset.shown names the frequency once its plots are complete.

const [frequency, slider, range, state] = ["frequency", "slider", "range", "state"].map((id) => document.getElementById(id));
const cuts = document.querySelectorAll(".cut");
const [surface, still] = ["pattern", "still"].map((id) => document.getElementById(id));
const hasWebGl = Boolean(document.createElement("canvas").getContext("webgl"));
let work = Promise.resolve(), newest = 0, isOutdated = true, drawnSweep;

const sweepOf = (index) => data.sweeps.find(({ numbers }) => numbers.includes(index));

async function draw() {
  if (!isOutdated) return;
  isOutdated = false;
  const index = frequency.selectedIndex, name = frequency.value, pattern = data.patterns[index];
  const arrays = await unpack(pattern);
  if (sweepOf(index) !== drawnSweep) {
    await drawCurves(document.getElementById("curves"), (drawnSweep = sweepOf(index)), show);
  }
  for (const kind of [".solution", ".grounds"]) {
    document.querySelectorAll(kind).forEach((part, i) => (part.hidden = i !== index));
  }
  document.querySelectorAll(".frequency").forEach((part) => (part.textContent = name));
  for (const figure of cuts) await drawCut(figure, pattern, arrays, Number(range.value), name);
  if (!hasWebGl) return;
  await drawSurface(surface, pattern, arrays);
  surface.removeAllListeners("plotly_relayout");
  surface.on("plotly_relayout", () => queue());
}

/** Browsers do not print a WebGL canvas, so the print takes a still of it. */
async function takeStill() {
  if (!hasWebGl) return;
  still.src = await Plotly.toImage(surface, { format: "png", width: 960, height: 520, scale: 1.5 });
  await still.decode();
}

/** Work that piles up while a plot is drawn gives way to the newest. */
function queue() {
  const ticket = ++newest;
  const pause = () => new Promise((resolve) => setTimeout(resolve, 300));
  const finish = () => (document.body.dataset.shown = frequency.value);
  delete document.body.dataset.shown;
  for (const step of [draw, pause, takeStill, finish]) {
    work = work.then(() => ticket === newest && step()).catch(reportError);
  }
}

function show(index = frequency.selectedIndex) {
  frequency.selectedIndex = slider.value = index;
  if (state) state.selectedIndex = data.sweeps.indexOf(sweepOf(index));
  isOutdated = true;
  queue();
}

cuts.forEach((figure, number) => {
  const choice = figure.querySelector("select");
  choice.append(...cutNames(data.patterns[0]).map((name) => new Option(name)));
  choice.selectedIndex = number;
  choice.onchange = () => show();
});
if (!hasWebGl) surface.parentElement.textContent = "The 3D pattern needs a browser with WebGL.";
frequency.onchange = range.onchange = () => show();
slider.oninput = () => show(Number(slider.value));
state?.addEventListener("change", () => {
  const { numbers } = data.sweeps[state.selectedIndex], index = frequency.selectedIndex;
  show(numbers[sweepOf(index).numbers.indexOf(index)] ?? numbers[0]);
});
show(Math.floor(data.patterns.length / 2));
