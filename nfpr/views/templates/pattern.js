// Draws the 3D pattern on a 2D canvas, far faces first. That needs no WebGL, and it prints.
(() => {
  "use strict";
  const scene = JSON.parse(document.getElementById("scene").textContent);
  const canvas = document.getElementById("pattern");
  const chooser = document.getElementById("frequency");
  const pen = canvas.getContext("2d");
  const [middleX, middleY, unit] = [560, 540, 420];
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  let azimuth, elevation, pattern, points, faces, pending;

  function load() {
    pattern = scene.patterns[chooser.selectedIndex];
    const [levels, valid, sectors] = [bytes(pattern.levels), bytes(pattern.valid), scene.sectors];
    points = Array.from(levels, (level, n) => {
      const polar = pattern.polar[Math.floor(n / sectors)];
      const around = (2 * Math.PI * n) / sectors;
      const local = [Math.sin(polar) * Math.cos(around), Math.sin(polar) * Math.sin(around), Math.cos(polar)];
      return [0, 1, 2].map((axis) => (level / 255) * dot(local, pattern.axes.map((row) => row[axis])));
    });
    faces = [];
    for (let n = 0; n < levels.length - sectors; n++) {
      const next = n - (n % sectors) + ((n + 1) % sectors);
      const corners = [n, next, next + sectors, n + sectors];
      const level = Math.round(corners.reduce((sum, corner) => sum + levels[corner], 0) / 4);
      const isValid = (valid[n >> 3] >> (7 - (n & 7))) & 1;
      if (level > 0) {
        faces.push({ corners, colour: scene.colours[level].map((c) => (isValid ? c : 150 + 0.4 * c)) });
      }
    }
  }

  function draw() {
    pending = false;
    const [sinA, cosA, sinE, cosE] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(elevation), Math.cos(elevation)];
    const view = [[-sinA, cosA, 0], [sinE * cosA, sinE * sinA, -cosE], [cosE * cosA, cosE * sinA, sinE]];
    const project = (point) => view.map((axis) => dot(axis, point));
    const seen = points.map(project);
    const items = faces.map(({ corners, colour }) => {
      const [a, b, c, d] = corners.map((corner) => seen[corner]);
      const [u, v] = [a.map((x, n) => c[n] - x), b.map((x, n) => d[n] - x)];
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      const light = 0.65 + (0.35 * Math.abs(normal[2])) / (Math.hypot(...normal) || 1);
      return { path: [a, b, c, d], style: `rgb(${colour.map((x) => Math.round(x * light))})`, width: 1 };
    });
    const onAxis = (axis, length) => project([0, 1, 2].map((n) => (n === axis ? length : 0)));
    for (let piece = 0; piece < 3 * 56; piece++) {
      const [axis, start] = [piece % 3, Math.floor(piece / 3) / 50];
      items.push({ path: [onAxis(axis, start), onAxis(axis, start + 0.02)], style: "#222", width: 2 });
    }
    for (const item of items) item.depth = item.path.reduce((sum, p) => sum + p[2], 0) / item.path.length;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (const { path, style, width } of items.sort((a, b) => a.depth - b.depth)) {
      pen.beginPath();
      for (const [x, y] of path) pen.lineTo(middleX + unit * x, middleY + unit * y);
      pen.closePath();
      [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [style, style, width];
      pen.fill();
      pen.stroke();
    }
    Object.assign(pen, { fillStyle: "#222", font: "28px sans-serif", textAlign: "center", textBaseline: "middle" });
    [..."xyz"].forEach((name, axis) => {
      const [x, y] = onAxis(axis, 1.19);
      pen.fillText(name, middleX + unit * x, middleY + unit * y);
    });
    drawColourBar();
  }

  function drawColourBar() {
    pen.fillText("Directivity (dBi)", 1200, 200);
    pen.textAlign = "left";
    for (let step = 0; step <= 4; step++) {
      const text = (pattern.peakDbi - (step * scene.rangeDb) / 4).toFixed(1);
      pen.fillText(text.replace("-", "−"), 1205, 250 + 128 * step);
    }
    scene.colours.forEach((colour, level) => {
      pen.fillStyle = `rgb(${colour})`;
      pen.fillRect(1160, 760 - 2 * level, 32, 2);
    });
  }

  function turn(right, down) {
    azimuth -= right;
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + down));
    pending = pending || requestAnimationFrame(draw);
  }

  let last = null;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    last = event;
  });
  canvas.addEventListener("lostpointercapture", () => (last = null));
  canvas.addEventListener("pointermove", (event) => {
    if (last) {
      turn((event.clientX - last.clientX) / 150, (event.clientY - last.clientY) / 150);
      last = event;
    }
  });
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (step) {
      event.preventDefault();
      turn(...step);
    }
  });
  chooser.addEventListener("change", () => {
    load();
    draw();
  });

  load();
  const beam = pattern.axes[2];
  azimuth = Math.abs(beam[2]) > 0.9 ? 0.6 : Math.atan2(beam[1], beam[0]) - 1.1;
  elevation = (scene.elevationDeg * Math.PI) / 180;
  draw();
})();
