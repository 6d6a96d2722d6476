// The data of report_data.py, and what all plots share. The report joins its scripts into one.

const data = JSON.parse(document.getElementById("data").textContent);
const [CO, CROSS, ERROR] = data.colours;
const FONT = { family: "system-ui, sans-serif", size: 13, color: "#1b1b1b" };
const AXIS = { showline: true, mirror: true, linecolor: "#888", gridcolor: "#ddd", zeroline: false };
// No button may send a customer's data anywhere.
const CONFIG = {
  displaylogo: false,
  scrollZoom: false,
  modeBarButtons: [["toImage", "resetViews"]],
};

/** A frequency's arrays by name: zlib, then the low and high bytes of differences plus 128. */
async function unpack(pattern) {
  const packed = Uint8Array.from(atob(pattern.packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const numbers = new Int16Array(bytes.length / 2);
  for (let i = 0; i < numbers.length; i++) {
    numbers[i] = (numbers[i - 1] ?? 0) + bytes[i] + 256 * bytes[numbers.length + i] - 128;
  }
  let end = 0;
  return Object.fromEntries(
    pattern.sizes.map(([name, size]) => [name, Array.from(numbers.subarray(end, (end += size)))]),
  );
}

/** The first and the last index of each run of entries that pass a test. */
function runs(values, test) {
  const found = [];
  values.forEach((value, i) => {
    if (!test(value)) return;
    if (found.at(-1)?.[1] === i - 1) found.at(-1)[1] = i;
    else found.push([i, i]);
  });
  return found;
}

/** A filled shape between two curves, over some runs of their points. */
function shade(x, low, high, over, fillcolor) {
  const outline = (there, back) =>
    over.flatMap(([a, b]) => [...there.slice(a, b + 1), ...back.slice(a, b + 1).reverse(), null]);
  return {
    x: outline(x, x),
    y: outline(low, high),
    mode: "lines",
    line: { width: 0 },
    fill: "toself",
    fillcolor,
    hoverinfo: "skip",
    showlegend: false,
  };
}
