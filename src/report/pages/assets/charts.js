// Puts a chart in place of each panel of the page's drawings.

class PanelChart {
  constructor(panel, parent) {
    panel.series.forEach((series, k) => (series.x ??= panel.series[k - 1].x));
    this.panel = panel;
    this.log = panel.y.log;
    this.cursor = null;
    // Curves are read all at one x, and a scatter by its nearest point.
    const isCurve = ({ style, x }) =>
      style === "both" ? String(x) === String(panel.series[0].x) : style !== "points";
    const hasCurves = panel.series.some(({ style }) => style === "line" || style === "band");
    this.isScatter = !hasCurves && !panel.series.every(isCurve);
    this.readout = new Readout(panel, () => this.draw());
    this.canvas = make("canvas", "");
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", `${panel.y.label} against ${panel.x.label}`);
    const bar = make("div", "bar", this.readout.position, ...this.scaleButton());
    const plot = make("div", "plot", this.canvas);
    this.figure = make("figure", "chart", bar, plot, this.readout.legend);
    if (panel.title) this.figure.prepend(make("figcaption", "", panel.title));
    parent.append(this.figure);
    this.draw();
    this.listen();
  }

  get shown() {
    return this.panel.series.filter((series) => !series.hidden);
  }

  /** None where a logarithm would leave out half of the data. */
  scaleButton() {
    const values = this.panel.series.flatMap((series) => series.upper ?? series.y);
    if (!this.log && values.reduce((sum, value) => sum + Math.sign(value), 0) <= 0) return [];
    const button = make("button", "scale", "Log scale");
    button.setAttribute("aria-pressed", this.log);
    button.addEventListener("click", () => {
      this.log = !this.log;
      button.setAttribute("aria-pressed", this.log);
      this.draw();
    });
    return [button];
  }

  /** Points lie over lines, later lines over earlier ones, and bands beneath all. */
  datasets(series, place) {
    const points = (column, floor = NaN) =>
      column.map((value, i) => ({
        x: this.x.drawn(series.x[i]),
        y: value === null || this.y.shows(value) ? this.y.drawn(value) : floor,
      }));
    if (series.style === "band") {
      const edge = { borderWidth: 0, pointRadius: 0, order: 1 };
      return [
        { ...edge, data: points(series.y, this.y.low) },
        { ...edge, data: points(series.upper, this.y.low), fill: "-1", backgroundColor: series.colour + "33" },
      ];
    }
    const isFaint = series.style === "faint";
    const hasDots = (series.style !== "line" && !isFaint) || series.x.length === 1;
    return [{
      data: points(series.y),
      order: -place - (series.style === "points" ? this.panel.series.length : 0),
      showLine: series.style !== "points",
      borderColor: series.colour + (isFaint ? "70" : ""),
      backgroundColor: series.colour,
      borderWidth: isFaint ? 0.8 : 2,
      borderJoinStyle: "round",
      borderDash: series.dashes === "none" ? [] : series.dashes.split(" ").map(Number),
      pointBorderWidth: 0,
      pointRadius: !hasDots ? 0 : series.x.length > 200 ? 1.6 : 3.2,
      clip: 4,
    }];
  }

  scale(ruler, most) {
    return {
      type: "linear",
      min: ruler.low,
      max: ruler.high,
      title: { display: !ruler.isDated && !!ruler.axis.label, text: ruler.axis.label },
      grid: { color: "#e8ecef" },
      afterBuildTicks: (scale) => (scale.ticks = ruler.ticks(most(scale.chart))),
      ticks: { maxRotation: 0, callback: (_, k, ticks) => ticks[k].text },
    };
  }

  draw() {
    const { panel, shown } = this;
    const xs = panel.series.map((series) => series.x);
    const ys = shown.flatMap((series) => [series.y, series.upper ?? []]);
    this.x = new Ruler(panel.x, panel.x.log, xs, { rounded: this.isScatter && !panel.x.calendar });
    this.y = new Ruler(panel.y, this.log, ys, { rounded: true, fromZero: true });
    const x = this.scale(this.x, (chart) => Math.max(5, chart.width / 85));
    const y = this.scale(this.y, () => 8);
    // On its side, a lone I would look like a dash, and a phone has room for 30 letters a line.
    const label = panel.y.label.length === 1 ? `Value of ${panel.y.label}` : panel.y.label;
    y.title.text = label.match(/\S.{0,29}(?=\s|$)|\S{1,30}/gu)?.slice(0, 2);
    this.chart?.destroy();
    this.chart = new Chart(this.canvas, {
      type: "line",
      data: { datasets: shown.flatMap((series, place) => this.datasets(series, place)) },
      options: {
        animation: false,
        maintainAspectRatio: false,
        events: [],
        layout: { padding: { top: 4, right: 6 } },
        scales: { x, y },
        plugins: { legend: false, tooltip: false },
      },
      plugins: [{ id: "cursor", afterDraw: (chart) => this.drawCursor(chart) }],
    });
    this.pointAt(null);
  }

  pixel(axis, value) {
    return this.chart.scales[axis].getPixelForValue(this[axis].drawn(value));
  }

  drawCursor({ ctx, chartArea }) {
    if (!this.cursor) return;
    const x = this.pixel("x", this.cursor.x);
    ctx.save();
    ctx.fillStyle = "#56616b";
    ctx.fillRect(x - 0.5, chartArea.top, 1, chartArea.height);
    ctx.strokeStyle = "#fff";
    for (const [series, { values }] of this.cursor.readings) {
      ctx.fillStyle = series.colour;
      for (const y of values.map((value) => this.pixel("y", value))) {
        if (!(y >= chartArea.top - 1 && y <= chartArea.bottom + 1)) continue;
        ctx.beginPath();
        ctx.arc(x, y, series.upper ? 3 : 4.5, 0, 2 * Math.PI);
        ctx.fill();
        ctx.stroke();
      }
    }
    ctx.restore();
  }

  /** Each point that can be pointed at, as its series and its place in that. */
  points() {
    return this.shown.flatMap((series) =>
      series.x.flatMap((x, i) => (this.x.shows(x) && series.y[i] !== null ? [{ series, i, x }] : [])));
  }

  nearest(left, top) {
    let [best, least] = [null, Infinity];
    for (const point of this.points()) {
      const across = Math.abs(this.pixel("x", point.x) - left);
      // An observation draws the pointer from a little way off, or a dense curve would hide it.
      const distance = this.isScatter
        ? Math.hypot(across, this.pixel("y", point.series.y[point.i]) - top)
        : across - (point.series.style === "points" && across < 10 ? 10 : 0);
      if (distance < least) [best, least] = [point, distance];
    }
    return best;
  }

  pointAt(point) {
    const readings = new Map();
    if (point && this.isScatter) {
      const value = point.series.y[point.i];
      readings.set(point.series, { values: [value], text: numberText(value) });
    } else if (point) {
      for (const series of this.shown) {
        const found = reading(series, point.x);
        if (found) readings.set(series, found);
      }
    }
    this.cursor = point && { ...point, readings };
    this.figure.classList.toggle("pointed", !!point);
    this.readout.show(point && this.x.describe(point.x), readings);
    this.chart.draw();
  }

  /** To the next point, or among many, a two-hundredth of the way. */
  step(direction) {
    const order = this.points().sort((a, b) => direction * (a.x - b.x));
    const { series, i, x } = this.cursor ?? {};
    const isHere = (point) => (this.isScatter ? point.series === series && point.i === i : point.x === x);
    const here = order.findLastIndex(isHere);
    const next = here < 0 ? 0 : here + Math.ceil(order.length / 200);
    this.pointAt(order[Math.min(next, order.length - 1)] ?? null);
  }

  listen() {
    const on = (type, listener) => this.canvas.addEventListener(type, listener);
    const follow = (event) => this.pointAt(this.nearest(event.offsetX, event.offsetY));
    on("pointerdown", follow);
    on("pointermove", follow);
    // The values stay when a finger lifts, as it was in the way.
    on("pointerleave", (event) => event.pointerType === "mouse" && this.pointAt(null));
    on("keydown", (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      this.step(direction);
    });
  }
}

// Without Chart.js, the drawings stay.
for (const holder of globalThis.Chart ? document.querySelectorAll(".charts") : []) {
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  Chart.defaults.color = "#39434c";
  const drawing = holder.querySelector("svg");
  const panels = JSON.parse(holder.querySelector("script").textContent);
  for (const panel of panels) new PanelChart(panel, holder);
  drawing.remove();
}
