// The figures of merit over frequency.

async function drawCurves(container, onPick) {
  const { gigahertz: x, doubtful, panels } = data.sweep;
  for (const { label, curves, limits } of panels) {
    const traces = curves.flatMap(({ name, colour, values, spreads }) => {
      const line = {
        x, y: values, name, mode: "lines+markers",
        line: { color: colour, width: 1.6 }, marker: { size: x.length < 40 ? 6 : 2 },
        text: values.map((_, i) => (spreads?.[i] ? ` ± ${Math.max(spreads[i], 0.01).toFixed(2)}` : "")),
        hovertemplate: "%{y:.2f}%{text}",
      };
      const crosses = {
        x, y: values.map((value, i) => (doubtful[i] ? value : null)), mode: "markers",
        marker: { symbol: "x-thin", size: 8, line: { color: "black", width: 1 } },
        hoverinfo: "skip", showlegend: false,
      };
      if (!spreads) return [line, crosses];
      const edge = (sign) => values.map((value, i) => value + sign * spreads[i]);
      return [shade(x, edge(-1), edge(1), runs(spreads, (s) => s !== null), `${colour}40`), line, crosses];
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
      yaxis: { ...AXIS, title: { text: label }, exponentformat: "none" },
    }, CONFIG);
    element.on("plotly_click", (event) => onPick(event.points[0].pointIndex));
  }
}
