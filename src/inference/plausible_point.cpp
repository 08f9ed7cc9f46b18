#include "inference/plausible_point.hpp"

#include <algorithm>

#include "analysis/reproduction.hpp"
#include "model/internals.hpp"
#include "model/rate_form.hpp"

namespace epistep {
namespace {

/// A quantity of the model whose size can be judged before any fit. All are logarithms.
struct Scale {
  double least;
  double usual;
  double most;
};

class PlausibleSearch {
 public:
  explicit PlausibleSearch(Likelihood& likelihood)
      : likelihood_(likelihood),
        transforms_(likelihood.transforms()),
        model_(likelihood.model.internals().written()),
        infection_(find_infection(model_)),
        at_(likelihood.guess()),
        is_placed_(at_.size()) {
    list_scales();
  }

  Coordinates run() && {
    for (int round = 0; round < 2; ++round) {
      for (std::size_t j = 0; j < at_.size(); ++j) place_by_scales(j);
    }
    place_by_reproduction();
    // An unknown that scales an observation has no other measure than the data.
    constexpr std::size_t most_scanned = 30;
    likelihood_.predictor.set_rough(true);
    std::optional<std::size_t> steps;
    for (std::size_t j = 0, scanned = 0; j < at_.size() && scanned < most_scanned; ++j) {
      if (is_placed_[j] || transforms_[j].unit != 0) continue;
      if (!steps) steps = likelihood_.evaluate({{at_}}, false)[0].cost;
      likelihood_.predictor.limit_steps(200 + 3 * *steps);
      scan(j);
      ++scanned;
    }
    likelihood_.predictor.set_rough(false);
    return at_;
  }

 private:
  /// The rate per head of each flow but infection, each delay, and each initial infected share.
  void list_scales() {
    const std::vector<double>& times = likelihood_.predictor.predicted.times;
    const double slow = std::log(2 / (times.back() - times.front()));
    const double fast = std::log(2 / likelihood_.observations.series.front().times.spacing);
    const Scale pace{slow - 1, (slow + fast) / 2, fast + 1};
    Vector formulas;
    const std::vector<RateForm> forms = rate_forms(model_);
    for (std::size_t f = 0; f < forms.size(); ++f) {
      if (forms[f].per_capita && !infection_.is_new[f]) formulas.push_back(*forms[f].per_capita);
      if (model_.flows[f].delay) formulas.push_back(1 / model_.expr(*model_.flows[f].delay));
    }
    scales_.assign(formulas.size(), pace);
    const std::vector<double> values = values_at(at_);
    double total = 0;
    for (Slot slot = 0; slot < values.size(); ++slot)
      total += model_.is_compartment(slot) ? std::abs(values[slot]) : 0;
    for (const std::size_t i : infection_.compartments) {
      formulas.push_back(model_.state(i));
      const double usual = total > 100 ? std::max(1.0, 1e-5 * total) : 1e-5 * total;
      scales_.push_back({std::log(usual) - 7, std::log(usual), std::log(0.3 * total)});
    }
    tape_ = Tape(model_.graph, formulas);
  }

  std::vector<double> values_at(const Coordinates& at) const {
    return model_.initial_values(given_slots(model_, likelihood_.parameters(at)));
  }

  std::vector<double> sizes_at(const Coordinates& at) const {
    const std::vector<double> values = values_at(at);
    std::vector<double> sizes = tape_.results(steady_reader(model_, values));
    for (double& size : sizes) size = std::log(std::abs(size));
    return sizes;
  }

  /// Downwards, as a share may not be able to rise.
  Coordinates nudged(std::size_t j) const {
    Coordinates beside = at_;
    beside[j] -= nudge;
    if (beside[j] < transforms_[j].low) beside[j] += 2 * nudge;
    return beside;
  }

  /// An unknown is moved if any scale that it rules is too large, or all are too small.
  void place_by_scales(std::size_t j) {
    if (transforms_[j].unit != 0) return;
    const Coordinates beside = nudged(j);
    const std::vector<double> here = sizes_at(at_);
    const std::vector<double> there = sizes_at(beside);
    std::optional<std::size_t> largest;
    const auto elasticity = [&](std::size_t k) {
      return (there[k] - here[k]) / (beside[j] - at_[j]);
    };
    for (std::size_t k = 0; k < here.size(); ++k) {
      if (!std::isfinite(elasticity(k)) || std::abs(elasticity(k)) < 0.45) continue;
      if (!largest || here[k] - scales_[k].most > here[*largest] - scales_[*largest].most)
        largest = k;
    }
    if (!largest) return;
    is_placed_[j] = true;
    const Scale& scale = scales_[*largest];
    if (here[*largest] >= scale.least && here[*largest] <= scale.most) return;
    at_[j] = transforms_[j].nearest(at_[j] + (scale.usual - here[*largest]) / elasticity(*largest));
  }

  double log_reproduction(const Coordinates& at) const {
    try {
      return std::log(initial_reproduction(Field(model_, values_at(at)), infection_));
    } catch (const Error&) {
      return std::nan("");
    }
  }

  /// The unknowns that only R0 shows share the move that brings it to 2.5.
  void place_by_reproduction() {
    if (infection_.compartments.empty() || model_.states.size() > Field::most_dense) return;
    const double here = log_reproduction(at_);
    if (!std::isfinite(here)) return;
    std::vector<double> elasticities(at_.size());
    for (std::size_t j = 0; j < at_.size(); ++j) {
      if (is_placed_[j] || transforms_[j].unit != 0) continue;
      const Coordinates beside = nudged(j);
      const double elasticity = (log_reproduction(beside) - here) / (beside[j] - at_[j]);
      is_placed_[j] = std::abs(elasticity) > 0.01;
      if (is_placed_[j]) elasticities[j] = elasticity;
    }
    const double square = dot(elasticities, elasticities);
    if (square == 0 || (here > std::log(0.7) && here < std::log(30))) return;
    for (std::size_t j = 0; j < at_.size(); ++j)
      at_[j] = transforms_[j].nearest(at_[j] + (std::log(2.5) - here) * elasticities[j] / square);
  }

  /// Ten decades either way. Of the values that fit about best, it takes the nearest.
  void scan(std::size_t j) {
    std::vector<ParameterPoint> points;
    for (int k = 0; k < 16; ++k) {
      const int steps = k % 2 == 0 ? k / 2 : -(k + 1) / 2;
      points.emplace_back(ParameterPoint{at_}).at[j] = transforms_[j].nearest(at_[j] + 3.3 * steps);
    }
    const std::vector<Evaluation> tried = likelihood_.evaluate(points, false);
    const double best = std::ranges::max_element(tried, {}, &Evaluation::value)->value;
    const auto nearest =
        std::ranges::find_if(tried, [&](const Evaluation& each) { return each.value > best - 5; });
    if (nearest != tried.end()) at_ = nearest->at;
  }

  static constexpr double nudge = 0.1;

  Likelihood& likelihood_;
  const std::vector<Transform>& transforms_;
  Definition model_;
  const Infection infection_;
  Coordinates at_;
  std::vector<bool> is_placed_;
  std::vector<Scale> scales_;
  Tape tape_;
};

}  // namespace

std::optional<Coordinates> find_plausible_point(Likelihood& likelihood) {
  Coordinates at = PlausibleSearch(likelihood).run();
  const auto is_near = [](double a, double b) { return std::abs(a - b) < 2.5; };
  if (std::ranges::equal(at, likelihood.guess(), is_near)) return {};
  return at;
}

}  // namespace epistep
