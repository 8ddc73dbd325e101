"use strict";
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const marks = new Map(); // Where each chart's threshold stands.
  const widths = new Map(); // Of the charts that have been drawn.

  function shapes(chart) {
    if (!marks.has(chart)) return [];
    const x = marks.get(chart);
    return [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#e07b1a", width: 2 } }];
  }

  function draw(chart) {
    const width = chart.clientWidth;
    if (!width || widths.get(chart) === width || chart.closest("details:not([open])")) return;
    widths.set(chart, width);
    const figure = structuredClone(data.figures[chart.dataset.figure]);
    const axis = { automargin: true, fixedrange: true, gridcolor: "#e8ecf1", zerolinecolor: "#b8c1cc",
      exponentformat: "B", separatethousands: true };
    Plotly.newPlot(chart, figure.data, {
      showlegend: false, dragmode: false, margin: { l: 44, r: 14, t: 8, b: 28 },
      font: { family: getComputedStyle(chart).fontFamily, size: 11, color: "#1d2733" },
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
      ...figure.layout, width, shapes: shapes(chart),
      xaxis: { ...axis, ...figure.layout.xaxis }, yaxis: { ...axis, ...figure.layout.yaxis },
    }, { displayModeBar: false });
  }

  function countAtMost(ladder, value) {
    let low = 0, high = ladder.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (ladder[middle] <= value) low = middle + 1; else high = middle;
    }
    return low;
  }

  // A comma only separates thousands, as everywhere on the page. So 1,5 is refused and never read as 15.
  function typedNumber(text) {
    const match = /^([+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)\.?\d*|\.\d+))(?:e([+-]?\d+))?\s*(%?)$/i
      .exec(text.trim().replace("\u2212", "-"));
    if (!match || /,\d{4}/.test(text)) return NaN;
    return Number(`${match[1].replaceAll(",", "")}e${Number(match[2] || 0) - (match[3] ? 2 : 0)}`);
  }

  function element(tag, text) {
    return Object.assign(document.createElement(tag), { textContent: text });
  }

  function reading(column, ladder, value) {
    const count = countAtMost(ladder, Number(value.toPrecision(15))), { steps, rows, leftOut } = column;
    const below = Math.floor((2 * count * steps + ladder.length) / (2 * ladder.length));
    const percent = (part) => `${(100 * part / steps).toFixed(Math.round(Math.log10(steps)) - 2)}%`;
    // Rounding must not turn a few rows into none.
    const mixed = value >= column.least && value < column.most;
    const chance = (part) => mixed && part === 0 ? `under ${percent(1)}`
      : mixed && part === steps ? `over ${percent(steps - 1)}` : percent(part);
    const whole = (number) => number.toLocaleString("en-US");
    const basis = (rows <= steps ? `${whole(count)} of ${whole(rows)} trials are at or below it.` : `Of ${whole(rows)} trials.`)
      + (leftOut ? ` This leaves out ${whole(leftOut)} with no finite value.` : "");
    return ["is ", element("strong", chance(below)), ", and that it is more, ",
      element("strong", chance(steps - below)), ".", element("small", basis)];
  }

  function connect(panel) {
    const column = data.thresholds[panel.dataset.threshold];
    const bytes = Uint8Array.from(atob(column.ladder), (letter) => letter.charCodeAt(0));
    const ladder = new Float64Array(bytes.buffer);
    const [box, slider] = panel.querySelectorAll("input"), output = panel.querySelector("output");
    const charts = [...panel.querySelectorAll(".chart")], [low, high] = column.range;
    const decimals = column.whole ? 0 : Math.min(column.decimals, 100);
    const step = Math.max(10 ** Math.floor(Math.log10((high - low) / 100)), 10 ** -decimals);
    Object.assign(slider, { min: low, max: high, step });

    function show(value) {
      if (!Number.isFinite(value)) {
        output.replaceChildren("is not known: type a number, such as 1,250.5.");
        return;
      }
      output.replaceChildren(...reading(column, ladder, value));
      slider.value = value;
      for (const chart of charts) {
        if (value >= low && value <= high) marks.set(chart, value); else marks.delete(chart);
        if (widths.has(chart)) Plotly.relayout(chart, { shapes: shapes(chart) });
      }
    }

    // The chance is always that of the number in the box.
    function move(value) {
      box.value = String(Number(value.toFixed(decimals)));
      show(Number(box.value));
    }

    box.addEventListener("input", () => show(typedNumber(box.value)));
    slider.addEventListener("input", () => move(Number(slider.value)));
    for (const chart of charts) {
      const follow = (event) => {
        if (event.buttons !== 1 || !widths.has(chart)) return;
        const area = chart.querySelector(".nsewdrag").getBoundingClientRect(), [left, right] = chart.layout.xaxis.range;
        move(left + (right - left) * Math.min(Math.max((event.clientX - area.left) / area.width, 0), 1));
      };
      chart.addEventListener("pointerdown", (event) => { chart.setPointerCapture(event.pointerId); follow(event); });
      chart.addEventListener("pointermove", follow);
    }
    const p80 = ladder[Math.ceil(0.8 * ladder.length) - 1];
    move(Number(p80.toFixed(decimals)) < p80 ? p80 + 0.5 * 10 ** -decimals : p80);
  }

  document.querySelectorAll(".threshold").forEach(connect);

  // A chart is drawn when it comes near the screen, so that hundreds of them cost nothing at first.
  const charts = [...document.querySelectorAll(".chart")], near = new Set();
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) isIntersecting ? near.add(target) : near.delete(target);
    near.forEach(draw);
  }, { rootMargin: "600px" });
  charts.forEach((chart) => watcher.observe(chart));
  addEventListener("resize", () => near.forEach(draw));
  addEventListener("toggle", () => near.forEach(draw), true);
  addEventListener("beforeprint", () => { document.body.classList.add("paper"); charts.forEach(draw); });
  addEventListener("afterprint", () => { document.body.classList.remove("paper"); near.forEach(draw); });
})();
