// The range and ticks of an axis, and numbers and dates as text.
"use strict";

const DAY = 86400e3;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function numberText(value, digits = 6) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const text =
    size !== 0 && (size < 1e-4 || size >= 1e12) ? rounded.toExponential()
    : size >= 10 ** digits ? value.toFixed(0)
    : String(rounded);
  return text.replace("e+", "e").replace(/^-/, "−");
}

function powerText(power) {
  if (power >= -2 && power <= 3) return numberText(10 ** power);
  return "10" + String(power).replace(/./g, (c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]);
}

/** The least of 1, 2 or 5 times a power of ten that is no smaller. */
function roundSpacing(least) {
  const unit = 10 ** Math.floor(Math.log10(least));
  return unit * [1, 2, 5, 10].find((factor) => factor * unit >= least * (1 - 1e-9));
}

function multiples(spacing, low, high) {
  const first = Math.ceil(low / spacing - 1e-9);
  const count = Math.floor(high / spacing + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * spacing);
}

/** Chart.js draws every axis as a linear one, of the places that this gives to values. */
class Ruler {
  /**
   * `rounded` ends it at the round numbers around the data. `fromZero` starts it there, as sizes
   * are easiest to judge so, unless that would flatten them.
   */
  constructor(axis, log, columns, { rounded, fromZero }) {
    this.axis = axis;
    this.log = log;
    let [low, high] = [Infinity, -Infinity];
    for (const value of columns.flat()) {
      if (this.shows(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    if (low > high) low = high = 1;
    const hasLow = this.shows(axis.low) && axis.low < high;
    const hasHigh = this.shows(axis.high) && axis.high > low;
    this.low = this.place(hasLow ? axis.low : low);
    this.high = this.place(hasHigh ? axis.high : high);
    if (fromZero && !log && !hasLow && this.low > 0 && this.low < this.high / 2) this.low = 0;
    if (this.high - this.low <= 1e-9 * Math.abs(this.high) + 1e-290) {
      const room = log || Math.abs(this.high) < 1e-280 ? 1 : Math.abs(this.high) / 10;
      [this.low, this.high] = [this.low === 0 && !log ? 0 : this.low - room, this.low + room];
    }
    if (rounded) {
      const spacing = log ? Math.min(1, roundSpacing(this.span / 4)) : roundSpacing(this.span / 7);
      if (!hasLow) this.low = Math.floor(this.low / spacing + 1e-9) * spacing;
      if (!hasHigh) this.high = Math.ceil(this.high / spacing - 1e-9) * spacing;
    }
    const days = axis.calendar ? this.span * axis.calendar.daysPerUnit : 0;
    this.isDated = !log && days >= 2 && !!this.date(this.low) && !!this.date(this.high);
  }

  get span() {
    return this.high - this.low;
  }

  shows(value) {
    return typeof value === "number" && (!this.log || value > 0);
  }

  place(value) {
    return this.log ? Math.log10(value) : value;
  }

  value(place) {
    return this.log ? 10 ** place : place;
  }

  /** Far outside the chart, a nearer point draws the same line. NaN leaves a gap. */
  drawn(value) {
    if (!this.shows(value)) return NaN;
    const reach = 50 * this.span;
    return Math.max(this.low - reach, Math.min(this.high + reach, this.place(value)));
  }

  /** Null without a calendar, or beyond the years 1 to 9999. */
  date(time) {
    const calendar = this.axis.calendar;
    if (!calendar) return null;
    const date = new Date(Math.round((calendar.start + time * calendar.daysPerUnit) * 86400) * 1e3);
    return date.getUTCFullYear() >= 1 && date.getUTCFullYear() <= 9999 ? date : null;
  }

  describe(value) {
    const date = this.date(value);
    if (date) return `${date.toISOString().slice(0, 10)}, t = ${numberText(value)}`;
    return `${this.axis.label || "x"} = ${numberText(value)}`;
  }

  /** At most about that many, each with its place as `value`, and its `text`. */
  ticks(most) {
    if (this.isDated) return this.dateTicks(most);
    if (this.log && this.span >= 2) {
      const powers = multiples(roundSpacing(Math.max(1, this.span / most)), this.low, this.high);
      return powers.map((power) => ({ value: power, text: powerText(power) }));
    }
    const [low, high] = [this.value(this.low), this.value(this.high)];
    const spacing = roundSpacing((high - low) / most);
    const unit = 10 ** Math.floor(this.low);
    const values = this.log && this.span >= 0.9
      ? [1, 2, 5, 10, 20, 50, 100, 200, 500].map((factor) => factor * unit)
      : multiples(spacing, low, high);
    // Millions are shortened, as a phone has little room beside a chart.
    const text = (value) => high >= 1e6 && high < 1e12 && spacing >= 1e4 && value !== 0
      ? numberText(value / 1e6) + "M"
      : numberText(value, 12);
    return values
      .filter((value) => Math.abs(this.place(value) - (this.low + this.high) / 2) <= 0.500001 * this.span)
      .map((value) => ({ value: this.place(value), text: text(value) }));
  }

  dateTicks(most) {
    const { start, daysPerUnit } = this.axis.calendar;
    const [first, last] = [this.date(this.low), this.date(this.high)];
    const least = (last - first) / DAY / most;
    let dates;
    let lines;
    if (least <= 14) {
      const spacing = [1, 2, 3, 7, 14].find((days) => days >= least);
      const origin = Math.ceil(first / DAY);
      dates = multiples(spacing, 0, last / DAY - origin).map((k) => new Date((origin + k) * DAY));
      lines = (date) => [`${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`];
    } else {
      const months = [1, 2, 3, 6].find((n) => 30.5 * n >= least) ?? 12 * roundSpacing(Math.max(1, least / 365));
      const index = (date) => 12 * date.getUTCFullYear() + date.getUTCMonth();
      dates = multiples(months, index(first), index(last))
        .map((k) => new Date(new Date(0).setUTCFullYear(0, k, 1)))
        .filter((date) => date >= first);
      lines = (date) => (months < 12 ? [MONTHS[date.getUTCMonth()]] : []);
    }
    return dates.map((date, k) => {
      const year = date.getUTCFullYear();
      const isNewYear = k === 0 || year !== dates[k - 1].getUTCFullYear();
      return {
        value: (date / DAY - start) / daysPerUnit,
        text: isNewYear ? [...lines(date), String(year)] : lines(date),
      };
    });
  }
}
