// The figures of merit over frequency.

const endText = (end) => (end < -200 ? "−∞" : end > 400 ? "∞" : end.toFixed(2));

async function drawCurves(container, sweep, onPick) {
  const { gigahertz: x, doubtful, panels, numbers } = sweep;
  container.style.minHeight = `${container.offsetHeight}px`; // The page must not jump meanwhile.
  [...container.children].forEach((element) => Plotly.purge(element));
  container.replaceChildren();
  for (const { label, range, curves, limits } of panels) {
    const traces = curves.flatMap(({ name, colour, values, lows, highs }) => {
      const line = {
        x, y: values, name, mode: "lines+markers",
        line: { color: colour, width: 1.6 }, marker: { size: x.length < 40 ? 6 : 2 },
        text: lows.map((low, i) => (low === null ? "" : ` (${endText(low)} to ${endText(highs[i])})`)),
        hovertemplate: "%{y:.2f}%{text}",
      };
      const crosses = {
        x, y: values.map((value, i) => (doubtful[i] ? value : null)), mode: "markers",
        marker: { symbol: "x-thin", size: 8, line: { color: "black", width: 1 } },
        hoverinfo: "skip", showlegend: false,
      };
      const known = runs(lows, (low) => low !== null);
      return [...(known.length ? [shade(x, lows, highs, known, `${colour}40`)] : []), line, crosses];
    });
    const bounds = limits.map(({ level, gigahertz }) => ({
      x: gigahertz, y: [level, level], mode: "lines+markers", hoverinfo: "skip", showlegend: false,
      line: { color: "#c1121f", width: 1.5, dash: "dash" }, marker: { size: 4 },
    }));
    const element = container.appendChild(document.createElement("div"));
    await Plotly.newPlot(element, [...traces, ...bounds], {
      font: FONT, width: curves.length > 4 ? 960 : 480, height: 270, margin: { l: 65, r: 15, t: 35, b: 45 },
      hovermode: "x unified",
      showlegend: curves.length > 1,
      legend: { orientation: "h", y: 1.01, yanchor: "bottom", font: { size: 11 }, traceorder: "normal" },
      xaxis: { ...AXIS, title: { text: "Frequency (GHz)" } },
      yaxis: { ...AXIS, title: { text: label }, range, exponentformat: "none" },
    }, CONFIG);
    element.on("plotly_click", (event) => onPick(numbers[event.points[0].pointIndex]));
  }
  container.style.minHeight = "";
}
