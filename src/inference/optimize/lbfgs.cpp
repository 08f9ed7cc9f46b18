#include "inference/optimize/lbfgs.hpp"

#include <algorithm>
#include <deque>

namespace epistep {
namespace {

using Numbers = std::vector<double>;

void add_multiple(Numbers& sum, double factor, const Numbers& term) {
  for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += factor * term[j];
}

/// One search, by reverse communication.
class Lbfgs {
 public:
  Lbfgs(Coordinates start, const LbfgsOptions& options)
      : options_(options), next_(std::move(start)) {}

  bool is_done() const { return is_done_; }
  const Coordinates& next() const { return next_; }
  Evaluation best() const { return best_.at.empty() ? Evaluation{{next_}} : best_; }

  /// The line search seeks the weak Wolfe conditions by bisection, which also copes with kinks
  /// (Lewis and Overton 2013).
  void take(Evaluation tried) {
    is_done_ = ++evaluations_ >= options_.most_evaluations;
    if (!best_.is_valid()) {
      is_done_ |= !tried.is_valid();
      return accept(std::move(tried));
    }
    if (!(tried.value > best_.value + 1e-4 * length_ * slope_)) {
      too_long_ = length_;
    } else if (dot(free_part(tried.gradient), direction_) > 0.9 * slope_ && length_ < longest_ &&
               too_long_ == HUGE_VAL) {
      too_short_ = length_;
      fallback_ = std::move(tried);
    } else {
      return accept(std::move(tried));
    }
    if (too_long_ < HUGE_VAL && too_short_ > 0) return accept(std::move(fallback_));
    length_ = too_long_ < HUGE_VAL ? 0.3 * length_ : std::min(4 * length_, longest_);
    if (length_ * slope_ < 1e-4 * options_.gain) {
      // The memory may mislead, so the plain gradient has one more try.
      is_done_ |= pairs_.empty();
      pairs_.clear();
      return choose_direction();
    }
    propose();
  }

 private:
  struct Pair {
    Numbers step;
    Numbers change;  ///< The fall in the gradient.
    double curvature;
  };

  Numbers free_part(const Numbers& all) const {
    Numbers part;
    part.reserve(options_.free.size());
    for (const std::size_t j : options_.free) part.push_back(all[j]);
    return part;
  }

  void accept(Evaluation reached) {
    constexpr std::size_t most_pairs = 40;
    constexpr std::size_t patience = 5;
    if (best_.is_valid()) {
      Pair pair{free_part(reached.at), free_part(best_.gradient), 0};
      add_multiple(pair.step, -1, free_part(best_.at));
      add_multiple(pair.change, -1, free_part(reached.gradient));
      pair.curvature = dot(pair.step, pair.change);
      if (pair.curvature > 0) pairs_.push_back(std::move(pair));
      if (pairs_.size() > most_pairs) pairs_.pop_front();
    }
    best_ = std::move(reached);
    values_.push_back(best_.value);
    is_done_ |= values_.size() > patience &&
                best_.value - values_[values_.size() - 1 - patience] < options_.gain;
    if (!is_done_) choose_direction();
  }

  Numbers first_guess_times(Numbers x) const {
    if (options_.root != nullptr) return options_.root->times(options_.root->transposed_times(x));
    const double scale =
        pairs_.empty() ? 0.3 / std::sqrt(dot(x, x) + 1e-300)
                       : pairs_.back().curvature / dot(pairs_.back().change, pairs_.back().change);
    for (double& each : x) each *= scale;
    return x;
  }

  /// The two-loop recursion.
  void choose_direction() {
    const Numbers gradient = free_part(best_.gradient);
    direction_ = gradient;
    Numbers weights(pairs_.size());
    for (std::size_t k = pairs_.size(); k-- > 0;) {
      weights[k] = dot(pairs_[k].step, direction_) / pairs_[k].curvature;
      add_multiple(direction_, -weights[k], pairs_[k].change);
    }
    direction_ = first_guess_times(std::move(direction_));
    for (std::size_t k = 0; k < pairs_.size(); ++k)
      add_multiple(direction_, weights[k] - dot(pairs_[k].change, direction_) / pairs_[k].curvature,
                   pairs_[k].step);
    slope_ = dot(gradient, direction_);
    is_done_ |= !(slope_ > 1e-3 * options_.gain);
    // A leap could land on a plateau, such as that where there is no outbreak.
    longest_ = HUGE_VAL;
    for (std::size_t k = 0; k < direction_.size(); ++k)
      longest_ = std::min(longest_, std::max(1.5, 0.2 * std::abs(best_.at[options_.free[k]])) /
                                        std::abs(direction_[k]));
    length_ = std::min(1.0, longest_);
    too_short_ = 0;
    too_long_ = HUGE_VAL;
    if (!is_done_) propose();
  }

  void propose() {
    for (std::size_t k = 0; k < direction_.size(); ++k)
      next_[options_.free[k]] = best_.at[options_.free[k]] + length_ * direction_[k];
  }

  const LbfgsOptions& options_;
  Coordinates next_;
  Evaluation best_;
  Evaluation fallback_;  ///< At the step that was too short.
  std::deque<Pair> pairs_;
  Numbers values_;  ///< After each step.
  Numbers direction_;
  double slope_ = 0;
  double length_ = 0;
  double longest_ = 0;
  double too_short_ = 0;
  double too_long_ = 0;
  std::size_t evaluations_ = 0;
  bool is_done_ = false;
};

}  // namespace

std::vector<Evaluation> maximise_by_lbfgs(LaneDensity& density,
                                          const std::vector<Coordinates>& starts,
                                          const LbfgsOptions& options) {
  std::vector<Lbfgs> searches;
  for (const Coordinates& start : starts) searches.emplace_back(start, options);
  while (true) {
    std::vector<Lbfgs*> active;
    std::vector<Coordinates> points;
    for (Lbfgs& search : searches) {
      if (search.is_done() || active.size() == Lanes::count) continue;
      active.push_back(&search);
      points.push_back(search.next());
    }
    if (active.empty()) break;
    if (options.on_round) options.on_round();
    for (std::size_t k = 0; Evaluation & each : density.evaluate_each(points))
      active[k++]->take(std::move(each));
  }
  std::vector<Evaluation> results;
  for (const Lbfgs& search : searches) results.push_back(search.best());
  return results;
}

}  // namespace epistep
