// The 3D pattern.

const radians = (degrees) => (degrees * Math.PI) / 180;
const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];

function drawSurface(element, pattern, arrays) {
  const rangeDb = data.surfaceRangeDb, bottom = pattern.peakDbi - rangeDb;
  // Up to 36000 hundredths of a degree, read as a signed number.
  const [theta, phi] = [arrays.theta, arrays.phi].map((all) => all.map((a) => (a & 0xffff) / 100));
  const points = { x: [], y: [], z: [], text: [] }, intensity = [];
  const [inside, outside] = [0, 1].map(() => ({ i: [], j: [], k: [] }));
  theta.forEach((t, row) => phi.forEach((p, column) => {
    const n = row * phi.length + column, depthDb = arrays.total[n] / 10;
    const radius = Math.max(1 - depthDb / rangeDb, 0.01), level = pattern.peakDbi - depthDb;
    points.x.push(radius * Math.sin(radians(t)) * Math.cos(radians(p)));
    points.y.push(radius * Math.sin(radians(t)) * Math.sin(radians(p)));
    points.z.push(radius * Math.cos(radians(t)));
    intensity.push(level);
    points.text.push(
      `θ = ${t.toFixed(1)}°, φ = ${p.toFixed(1)}°<br>${depthDb < rangeDb ? "" : "below "}` +
      `${level.toFixed(1)} ${pattern.unit}${arrays.valid[n] ? "" : ", not valid"}`,
    );
    if (row === 0 || column === 0) return;
    const corners = [n, n - 1, n - 1 - phi.length, n - phi.length];
    const faces = corners.every((corner) => arrays.valid[corner]) ? inside : outside;
    faces.i.push(corners[0], corners[0]);
    faces.j.push(corners[1], corners[2]);
    faces.k.push(corners[2], corners[3]);
  }));
  const mesh = { ...points, type: "mesh3d", hoverinfo: "text", lighting: { ambient: 0.8, diffuse: 0.35, specular: 0 } };
  const colours = {
    colorscale: VIRIDIS.map((colour, i) => [i / (VIRIDIS.length - 1), colour]),
    intensity, cmin: bottom, cmax: pattern.peakDbi,
    colorbar: { title: { text: pattern.label, side: "right" }, len: 0.7, thickness: 16 },
  };
  const axes = {
    type: "scatter3d", mode: "lines+text", hoverinfo: "skip", showlegend: false,
    line: { color: ERROR, width: 3 }, textfont: { size: 16 },
    x: [1.15, 0, 0, 0, 0], y: [0, 0, 1.15, 0, 0], z: [0, 0, 0, 0, 1.15], text: ["x", "", "y", "", "z"],
  };
  const meshes = [{ ...mesh, ...inside, ...colours }, { ...mesh, ...outside, color: "#ccc", showscale: false }];

  // From the side, so that the beam is seen in profile.
  const [peakTheta, peakPhi] = pattern.peakDeg.map(radians), up = radians(data.elevationDeg);
  const around = Math.abs(Math.cos(peakTheta)) > 0.9 ? radians(35) : peakPhi - radians(65);
  const eye = { x: 1.4 * Math.cos(up) * Math.cos(around), y: 1.4 * Math.cos(up) * Math.sin(around), z: 1.4 * Math.sin(up) };
  const hidden = () => ({ visible: false, showspikes: false, range: [-1.3, 1.3] });
  // Plotly records a turn in the layout that it was first given, so that one must stay.
  return Plotly.react(element, [...meshes.filter((each) => each.i.length), axes], element.layout ?? {
    font: FONT, width: 960, height: 520, margin: { l: 0, r: 0, t: 0, b: 0 },
    scene: {
      xaxis: hidden(), yaxis: hidden(), zaxis: hidden(), aspectmode: "cube",
      camera: { eye },
    },
  }, CONFIG);
}
