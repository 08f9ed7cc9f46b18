// The legend of a chart, and the values that it shows for the place pointed at.

/** Text goes in as text, so a name is never taken for markup. */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** A band is as dark as it is over the wider ones of its colour. */
function swatch(series, panel) {
  const { style, colour, dashes } = series;
  const under = panel.series.slice(0, panel.series.indexOf(series));
  const layers = 1 + under.filter((each) => each.style === "band" && each.colour === colour).length;
  const shape = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const svg = shape("svg", { width: 22, height: 12, fill: colour, "aria-hidden": true });
  if (style === "band") svg.append(shape("rect", { width: 22, height: 12, opacity: 1 - 0.8 ** layers }));
  if (style === "points" || style === "both") svg.append(shape("circle", { cx: 11, cy: 6, r: 3.5 }));
  if (style === "faint") svg.append(shape("path", { d: "M0 6h22", stroke: colour, opacity: 0.6 }));
  if (style === "line" || style === "both") {
    const stroke = { stroke: colour, "stroke-width": 2.5, "stroke-dasharray": dashes };
    svg.append(shape("path", { d: "M0 6h22", ...stroke }));
  }
  return svg;
}

/**
 * A series without a name goes on the entry of one that looks the same. Failing that it takes the
 * name of the axis, unless it is a dashed guide.
 */
function legendEntries(panel) {
  const entries = [];
  const look = ({ style, colour, dashes }) => [style, colour, dashes].join();
  for (const series of panel.series) {
    const outlines = ({ all: [band] }) => band.upper && !band.name && String(band.upper) === String(series.y);
    const twin = series.name ? null : entries.find((entry) => look(entry.all[0]) === look(series) || outlines(entry));
    const last = entries.at(-1)?.all;
    if (series.name && last?.length === 1 && last[0].upper && !last[0].name && last[0].colour === series.colour) {
      // A band without a name belongs to the line after it.
      entries[entries.length - 1] = { name: series.name, all: [series, last[0]] };
    } else if (twin) {
      twin.all.push(series);
    } else if (series.name || series.dashes === "none" || entries.length === 0) {
      entries.push({ name: series.name || (series.style === "faint" ? "single runs" : panel.y.label), all: [series] });
    }
  }
  return entries;
}

/** The series at x, as `values` and `text`; null if it has none there. A line is read as drawn. */
function reading(series, x) {
  if (series.style === "faint") return null;
  const columns = series.upper ? [series.y, series.upper] : [series.y];
  let i = series.x.indexOf(x);
  let share = 0;
  if (i < 0 && series.style !== "points") {
    i = series.x.findIndex((left, k) => left < x && x < series.x[k + 1]);
    share = (x - series.x[i]) / (series.x[i + 1] - series.x[i]);
  }
  const ends = columns.map((column) => [column[i], column[share > 0 ? i + 1 : i]]);
  if (i < 0 || ends.flat().includes(null)) return null;
  const values = ends.map(([left, right]) => left + share * (right - left));
  const digits = share > 0 || series.upper ? 4 : 6;
  const text = values.map((value) => numberText(value, digits)).join(" to ");
  return { values, text: (share > 0 ? "≈ " : "") + text };
}

class Readout {
  /** `onToggle` is called once an entry has hidden or shown its series. */
  constructor(panel, onToggle) {
    this.hint = matchMedia("(hover: none)").matches ? "Touch for values" : "Point for values";
    this.position = make("output", "position", this.hint);
    this.legend = make("div", "legend");
    this.entries = legendEntries(panel);
    let widest = 0;
    for (const entry of this.entries) {
      entry.value = make("span", "value");
      const name = make("span", "name", entry.name);
      const button = make("button", "", swatch(entry.all[0], panel), name, entry.value);
      button.title = "Hide or show";
      button.setAttribute("aria-pressed", true);
      button.addEventListener("click", () => {
        for (const series of entry.all) series.hidden = !series.hidden;
        button.setAttribute("aria-pressed", !entry.all[0].hidden);
        onToggle();
      });
      this.legend.append(button);
      widest = Math.max(widest, 0.85 * entry.name.length + (entry.all[0].upper ? 22 : 13) + (entry.all[1]?.upper ? 18 : 0));
    }
    // With room for the values, so that nothing moves when they come.
    this.legend.style.setProperty("--entry", `${widest}ch`);
  }

  /** `readings` has the series that have a value at the position. */
  show(position, readings) {
    this.position.textContent = position ?? this.hint;
    for (const entry of this.entries) {
      const found = entry.all.filter((series) => readings.has(series));
      entry.value.textContent = found.map((series) => readings.get(series).text).join("; ");
    }
  }
}
