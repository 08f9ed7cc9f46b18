// An axis of a figure: its range, its ticks, and where a value falls on it.
#pragma once

#include <string>
#include <vector>

#include "epistep/figure.hpp"

namespace epistep {

/// Whether a list such as 1, 10, 100 is spread more evenly on a logarithmic axis.
bool suits_log_axis(std::vector<double> values);

class Scale {
 public:
  struct Tick {
    double value;
    std::string text;
    std::string exponent{};  ///< Set above the line, after the text.
  };

  /// `snug` ends the axis at the data, and not at the round numbers around them.
  Scale(const Axis& axis, const std::vector<const std::vector<double>*>& data, bool snug);

  bool shows(double value) const;
  /// 0 at the low end and 1 at the high end.
  double share(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }

  bool has_dates() const { return has_dates_; }

 private:
  void divide_by_dates(const Calendar& calendar);
  void divide_evenly(const Axis& axis, bool snug);
  void divide_by_decades(const Axis& axis);

  bool log_;
  bool has_dates_ = false;
  double low_;  ///< On a logarithmic axis, the logarithm.
  double high_;
  std::vector<Tick> ticks_;
};

}  // namespace epistep
