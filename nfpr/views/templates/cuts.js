// A cut, rectangular and polar, with its uncertainty.

const amplitude = (db) => 10 ** (db / 20);
const decibels = (field) => 20 * Math.log10(Math.max(field, 1e-20));

function cutNames(pattern) {
  return [...pattern.planes, ...data.phiDeg.map((phi) => `φ = ${phi}°`)];
}

/** The error of the field in each direction, as Margins.at gives it. */
const errorsOf = ({ margins: [even, relative] }, totals) => totals.map((total) => Math.max(even, relative * total));

/** The least and the most that each level may be, as a Cut's bands give them. */
function band(pattern, fields, errors) {
  const edge = (sign) => (field, i) => pattern.peakDbi + sign * pattern.margins[2] + decibels(field + sign * errors[i]);
  return [fields.map(edge(-1)), fields.map(edge(1))];
}

/** The traces of a cut, and the names of the lines that lie wholly below the scale. */
function cutTraces(pattern, arrays, number, [bottom, top]) {
  const part = (name) => arrays[name].slice(number * (data.steps + 1), (number + 1) * (data.steps + 1));
  const valid = part("cutValid");
  const x = valid.map((_, i) => pattern.reachDeg * ((2 * i) / data.steps - 1));
  const fields = ["co", "cross"].map((name) => part(name).map((depth) => amplitude(-depth / 100)));
  const totals = x.map((_, i) => Math.hypot(fields[0][i], fields[1][i]));
  const clipped = (levels) => levels.map((level) => Math.max(level, bottom));
  const errors = pattern.margins && errorsOf(pattern, totals);
  const shades = [], lines = [];

  if (valid.includes(0)) {
    const [low, high] = [bottom, top].map((level) => x.map(() => level));
    const outside = shade(x, low, high, runs(valid, (is) => !is), "rgba(0, 0, 0, 0.1)");
    shades.push({ ...outside, name: "not valid", showlegend: true });
  }
  [CO, CROSS].slice(0, pattern.components.length).forEach((color, which) => {
    // Behind an aperture there is no field, and so no line.
    const y = fields[which].map((field, i) =>
      totals[i] > 1.5e-5 ? pattern.peakDbi + decibels(field) : null);
    const edges = pattern.margins && band(pattern, fields[which], errors);
    // A band about a field that is not resolved would look like a lobe.
    const resolved = edges?.[1].map((level, i) => valid[i] && level > bottom && fields[which][i] > errors[i]);
    if (resolved?.includes(true)) {
      const filled = shade(x, ...edges.map(clipped), runs(resolved, (is) => is), `${color}40`);
      shades.push({ ...filled, name: `${pattern.components[which]}, 95 %`, showlegend: true });
    }
    const text = y.map((level, i) => {
      if (level === null) return "";
      if (level < pattern.peakDbi - 99.99) return "100 dB or more below the peak";
      const value = `${level.toFixed(2)} ${pattern.unit}`;
      if (!edges || !valid[i]) return valid[i] ? value : `${value}, not valid`;
      const [low, high] = edges.map((edge) => edge[i].toFixed(2));
      return low < -200 ? `${value} (at most ${high})` : `${value} (${low} to ${high})`;
    });
    lines.push({ x, y, text, name: pattern.components[which], line: { color, width: 1.8 } });
  });
  if (errors) {
    const y = valid.map((is, i) => (is ? pattern.peakDbi + decibels(errors[i]) : null));
    lines.push({ x, y, name: data.errorLabel, line: { color: ERROR, width: 1, dash: "dot" }, hoverinfo: "skip" });
  }
  const shows = (line) => line.y.some((level) => level !== null && level > bottom);
  const drawn = lines.filter(shows).map((line) => ({ ...line, mode: "lines" })).reverse();
  return [[...shades, ...drawn], lines.filter((line) => !shows(line)).map((line) => line.name)];
}

function drawCut(figure, pattern, arrays, rangeDb, frequency) {
  const choice = figure.querySelector("select");
  const number = choice.selectedIndex, names = cutNames(pattern);
  names.forEach((name, i) => (choice.options[i].text = name));
  const top = 5 * Math.ceil(pattern.peakDbi / 5 + 0.1), range = [top - rangeDb, top];
  const [traces, below] = cutTraces(pattern, arrays, number, range);
  const across = number < 2 ? "Angle from the peak" : "θ";
  figure.querySelector("figcaption").textContent =
    `${names[number]} at ${frequency}, in steps of ${+((2 * pattern.reachDeg) / data.steps).toFixed(3)}°.` +
    (number < 2 ? "" : ` A negative θ lies at φ = ${data.phiDeg[number - 2] + 180}°.`) +
    (pattern.components.length < 2 ? " The scan does not give the cross-polar pattern." : "") +
    (below.length ? ` Below the scale: ${below.join("; ")}.` : "");

  const hover = (trace, template) => (trace.text ? { hovertemplate: template } : {});
  const rectangular = traces.map((trace) => ({ ...trace, ...hover(trace, "%{text}") }));
  const polar = traces.map(({ x, y, ...trace }) => ({
    ...trace,
    ...hover(trace, "%{customdata:.2f}°: %{text}"),
    type: "scatterpolar",
    theta: x,
    customdata: x,
    r: y.map((level) => (level === null ? null : Math.max(level, range[0]))),
  }));
  const reach = pattern.reachDeg;
  const ticks = Array.from({ length: 12 }, (_, i) => 30 * i - 150);
  return Promise.all([
    Plotly.react(figure.querySelector(".rectangular"), rectangular, {
      font: FONT, width: 560, height: 400, margin: { l: 55, r: 15, t: 50, b: 45 },
      hovermode: "x unified",
      showlegend: true,
      legend: { orientation: "h", y: 1.01, yanchor: "bottom", traceorder: "reversed", font: { size: 11 }, x: -0.1 },
      xaxis: { ...AXIS, title: { text: across }, range: [-reach, reach], hoverformat: ".2f", ticksuffix: "°", nticks: 12 },
      yaxis: { ...AXIS, title: { text: pattern.label }, range: [...range] },
    }, CONFIG),
    Plotly.react(figure.querySelector(".polar"), polar, {
      font: FONT, width: 400, height: 400, margin: { l: 45, r: 40, t: 35, b: 25 },
      showlegend: false,
      polar: {
        angularaxis: {
          rotation: 90, direction: "clockwise", gridcolor: "#ddd",
          tickvals: ticks.map((tick) => (tick + 360) % 360),
          ticktext: ticks.map((tick) => `${tick}°`.replace("-", "−")),
        },
        radialaxis: { range: [...range], gridcolor: "#ddd", angle: -15, tickangle: -15, nticks: 7, ticks: "", showline: false, tickfont: { size: 11 } },
      },
    }, CONFIG),
  ]);
}
