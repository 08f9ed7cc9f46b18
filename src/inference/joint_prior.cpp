#include "inference/joint_prior.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/assembler/assembler.hpp"
#include "graph/derivative.hpp"
#include "inference/start_formulas.hpp"
#include "model/internals.hpp"

namespace epistep {
namespace {

/// log(1 + exp(x)). Its slope is right at 0 too.
Expr softplus(Expr x) {
  const Expr top = greater(x, 0);
  return top + log1p(exp(x - 2 * top));
}

/// A share that is not between 0 and 1 is moved inside.
Expr inside(Expr share) {
  return select(share <= 0, share.number(0.02), select(share < 1, share, share.number(0.98)));
}

/// From the real line to the values between two bounds.
struct Link {
  std::optional<Expr> lower{};
  std::optional<Expr> upper{};
  /// At 1, two bounds give a logit. Above that, it stays a logarithm until nearer the upper bound,
  /// so that a product of small shares is a straight line.
  double sharpness = 1;

  /// The value, and the logarithm of its slope.
  std::pair<Expr, Expr> value(Expr y) const {
    if (!lower && !upper) return {y, y.number(0)};
    if (!lower || !upper) return {lower ? *lower + exp(y) : *upper - exp(y), y};
    const Expr log_share = -softplus(-sharpness * y) * (1 / sharpness);
    return {*lower + (*upper - *lower) * exp(log_share),
            log(*upper - *lower) + (1 + sharpness) * log_share - sharpness * y};
  }

  Expr coordinate(Expr x) const {
    if (!lower && !upper) return x;
    if (!lower || !upper) {
      const Expr gap = lower ? x - *lower : *upper - x;
      return log(select(0 < gap, gap, 0.02 * magnitude(lower ? *lower : *upper) + 1e-6));
    }
    const Expr share = inside((x - *lower) / (*upper - *lower));
    return log(share) - log1p(-power(share, sharpness)) / sharpness;
  }
};

/// From the real line to a box, and within it next to the identity. A logit would bend each
/// straight ridge of the problem.
struct SoftBox {
  explicit SoftBox(const Transform& of) : scale(of), edge(std::min(0.25, (of.high - of.low) / 8)) {}

  std::pair<Expr, Expr> value(Expr y) const {
    const Expr a = (y - scale.low) * (1 / edge);
    const Expr b = (y - scale.high) * (1 / edge);
    const Expr at = y + edge * (softplus(-a) - softplus(b));
    return {scale.unit == 0 ? exp(at) : scale.unit * at, -softplus(-a) - softplus(b)};
  }

  Expr coordinate(Expr x) const {
    const Expr at = scale.unit == 0 ? log(x) : x / scale.unit;
    const Expr above = greater((at - scale.low) / edge, 0.01);
    const Expr below = greater((scale.high - at) / edge, 0.01);
    return lesser(greater(at, scale.low), scale.high) +
           edge * (log(-make(Op::Expm1, -above)) - log(-make(Op::Expm1, -below)));
  }

  Transform scale;
  double edge;
};

Transform boxed(Transform scale, double centre, bool is_wide) {
  const double at = scale.coordinate(centre);
  const double reach = scale.unit == 0 ? is_wide ? 46 : Transform::horizon
                       : is_wide       ? 1e9
                                       : Transform::horizon * std::max(100.0, std::abs(at));
  scale.low = std::max(scale.coordinate(scale.lower), at - reach);
  scale.high = std::min(scale.coordinate(scale.upper), at + reach);
  return scale;
}

}  // namespace

/// Writes the value and the log density of each unknown, after those that its prior reads.
class JointPrior::Builder {
 public:
  Builder(JointPrior& prior, const Options& options)
      : prior_(prior), options_(options), values_(prior.size()) {}

  void add(std::size_t j) {
    Entry& entry = prior_.unknowns_[j];
    const Expr y = prior_.coordinates_[j];
    std::pair<Expr, Expr> value;
    Expr coordinate;
    if (entry.distribution == nullptr) {
      value = SoftBox(entry.scale).value(y);
      coordinate = SoftBox(entry.scale).coordinate(prior_.values_[j]);
    } else {
      Graph& graph = *y.graph;
      const Vector arguments =
          entry.arguments.substitute(graph, [&](Expr input) { return values_[place_of(input)]; });
      const Placing by_values =
          placing(j, entry.arguments.substitute(graph, [](Expr input) { return input; }));
      const Placing own = placing(j, arguments);
      value = own.link.value(own.origin + own.unit * y);
      coordinate = (by_values.link.coordinate(prior_.values_[j]) - by_values.origin) / own.unit;
      terms_.push_back(entry.distribution->log_density(value.first, arguments));
      if (entry.is_deviation) families_[{log(own.sd).id, log(own.natural_sd).id}].push_back(j);
    }
    values_[j] = value.first;
    entry.coordinate = Tape(*y.graph, coordinate.id);
    if (options_.has_jacobian) terms_.push_back(value.second);
  }

  std::vector<Assignment> assignments() {
    terms_.push_back(prior_.slots_.number(0));
    std::vector<Assignment> all{{slot_of(prior_.log_density_), reduce(Op::Add, terms_)}};
    for (std::size_t j = 0; j < values_.size(); ++j)
      all.push_back({slot_of(prior_.values_[j]), values_[j]});
    return all;
  }

  void list_spreads() {
    Graph& graph = prior_.slots_.graph;
    for (auto& [logarithms, members] : families_) {
      const Expr log_sd{&graph, logarithms.first};
      Spread spread{std::move(members), {}, {}};
      Vector outputs{log_sd};
      for (const Partial& partial : gradient(log_sd, on_parameters)) {
        spread.parents.push_back(partial.input - slot_of(prior_.coordinates_.front()));
        outputs.insert(outputs.end(),
                       {partial.value, differentiate({&graph, logarithms.second}, partial.input)});
      }
      spread.tape = Tape(graph, outputs);
      if (!spread.parents.empty()) prior_.spreads_.push_back(std::move(spread));
    }
  }

 private:
  /// The value is the link of `origin + unit * coordinate`.
  struct Placing {
    Link link;
    Expr origin;
    double unit = 1;
    Expr sd{};  ///< Of the coordinate, roughly.
    Expr natural_sd{};
  };

  std::size_t place_of(Expr value) const {
    return slot_of(value) - slot_of(prior_.values_.front());
  }

  Placing placing(std::size_t j, const Vector& arguments) {
    Entry& entry = prior_.unknowns_[j];
    const Distribution& distribution = *entry.distribution;
    const Expr zero = prior_.slots_.number(0);
    Placing result{{}, zero};
    auto& [lower, upper, sharpness] = result.link;
    if (entry.scale.lower == 0 && options_.centre[j] < entry.scale.upper / 2) sharpness = 3;
    if (std::isfinite(entry.scale.lower)) lower = zero + entry.scale.lower;
    if (std::isfinite(entry.scale.upper)) upper = zero + entry.scale.upper;
    if (distribution.support == Support::Interval) {
      lower = lower ? greater(arguments[0], *lower) : arguments[0];
      upper = upper ? lesser(arguments[1], *upper) : arguments[1];
    }
    const auto [mean, sd] = distribution.moments(arguments);
    const bool is_lognormal = distribution.name == "lognormal" && !upper && lower->is(0);
    result.natural_sd = is_lognormal ? arguments[1] : sd;
    const bool has_origin = distribution.support != Support::Real || (!lower && !upper);
    entry.is_deviation = has_origin && result.natural_sd.depends(on_unknowns);
    if (!lower && !upper) result.unit = unit_of(entry);
    if (!entry.is_deviation) return result;
    result.origin = is_lognormal ? arguments[0] : result.link.coordinate(mean);
    result.sd = (is_lognormal ? arguments[1] : sd / exp(result.link.value(result.origin).second)) /
                result.unit;
    return result;
  }

  /// The prior's sd at the first guess, so that a step of 1 is large but sensible.
  double unit_of(const Entry& entry) const {
    const std::vector<double> arguments = entry.arguments.results(
        [&](Slot slot) { return options_.centre[slot - slot_of(prior_.values_.front())]; });
    const double sd = on_numbers(arguments, [&](const Vector& a) {
                        return Vector{entry.distribution->moments(a).sd};
                      }).front();
    // A vague prior says nothing of the scale.
    const double most = 10 * std::max(entry.scale.unit, 1.0);
    return sd > 0 ? std::min(sd, std::max(most, 1e-3 * sd)) : 1;
  }

  JointPrior& prior_;
  const Options& options_;
  Vector values_;  ///< From the coordinates.
  Vector terms_;
  std::map<std::pair<NodeId, NodeId>, std::vector<std::size_t>> families_;
};

JointPrior::JointPrior(const FitProblem& problem, const Options& options)
    : coordinates_(slots_.take(options.centre.size(), on_parameters)),
      values_(slots_.take(options.centre.size(), on_parameters)),
      log_density_(slots_.take(on_state)) {
  const Definition& model = problem.model.internals().written();
  const Unknowns& unknowns = problem.unknowns;
  std::vector<NodeId> needed;
  for (const DistributionCall& call : unknowns.priors)
    std::ranges::copy(call.arguments, std::back_inserter(needed));
  StartFormulas start(model, slots_.graph, problem.expected_values().given, unknowns.slots, values_,
                      0, &needed);
  for (std::size_t j = 0; j < unknowns.size(); ++j) {
    Vector arguments;
    for (const NodeId id : unknowns.priors[j].arguments) arguments.push_back(start(id));
    // The prior of a knot holds only the sd; its mean is the knot before.
    if (const std::size_t knot = unknowns.knots[j]; knot > 0)
      arguments.insert(arguments.begin(), knot == 1 ? slots_.number(0) : values_[j - 1]);
    unknowns_.push_back(
        {unknowns.priors[j].distribution, Tape(slots_.graph, arguments), unknowns.transforms[j]});
  }
  for (const Nuisance& each : problem.spreads()) {
    if (each.is_free()) unknowns_.push_back({.scale = {std::exp(each.least), std::exp(each.most)}});
  }
  for (std::size_t j = 0; j < size(); ++j) {
    if (is_flat(j))
      unknowns_[j].scale = boxed(unknowns_[j].scale, options.centre[j], options.is_wide);
  }
  put_in_order(unknowns.names);
  Builder builder(*this, options);
  for (const std::size_t j : order_) builder.add(j);
  builder.list_spreads();
  const std::vector<Assignment> assignments = builder.assignments();
  Vector formulas;
  for (const Assignment& each : assignments) formulas.push_back(each.value);
  formulas_ = Tape(slots_.graph, formulas);
  const Program forward = lane_program(assignments);
  const Program backward = lane_program(slots_.reversed(assignments));
  cost_ = forward.cost() + backward.cost();
  forward_ = assemble(forward, problem.options.run.solver.engine);
  backward_ = assemble(backward, problem.options.run.solver.engine);
}

void JointPrior::put_in_order(const std::vector<std::string>& names) {
  std::vector<std::vector<std::size_t>> children(size());
  std::vector<std::size_t> waits_for(size());
  for (std::size_t j = 0; j < size(); ++j) {
    for (const Node& node : unknowns_[j].arguments.nodes()) {
      if (node.op != Op::Input) continue;
      children[node.slot() - slot_of(values_.front())].push_back(j);
      ++waits_for[j];
    }
    if (waits_for[j] == 0) order_.push_back(j);
  }
  for (std::size_t next = 0; next < order_.size(); ++next) {
    for (const std::size_t child : children[order_[next]]) {
      if (--waits_for[child] == 0) order_.push_back(child);
    }
  }
  if (order_.size() == size()) return;
  const auto circular =
      std::ranges::find_if(waits_for, [](std::size_t count) { return count > 0; });
  throw InputError(fmt::format(
      "the prior of '{}' depends on itself, or on priors that depend on one another; a prior may "
      "read only parameters whose own priors do not lead back to it",
      names[circular - waits_for.begin()]));
}

std::vector<std::size_t> JointPrior::unlimited(const std::vector<double>& draws) const {
  std::vector<std::size_t> found;
  for (std::size_t j = 0; j < size(); ++j) {
    const Transform& scale = unknowns_[j].scale;
    const double near = (scale.high - scale.low) / 12;
    const double low = scale.low > scale.coordinate(scale.lower) ? scale.low + near : -HUGE_VAL;
    const double high = scale.high < scale.coordinate(scale.upper) ? scale.high - near : HUGE_VAL;
    std::size_t at_edge = 0;
    for (std::size_t k = j; k < draws.size() && is_flat(j); k += size())
      at_edge += scale.coordinate(draws[k]) < low || scale.coordinate(draws[k]) > high ? 1 : 0;
    if (100 * at_edge > draws.size() / size()) found.push_back(j);
  }
  return found;
}

Coordinates JointPrior::coordinates_of(const Values& values) const {
  Coordinates at;
  for (const Entry& entry : unknowns_) {
    const double coordinate =
        entry.coordinate.result([&](Slot slot) { return values[slot - slot_of(values_.front())]; });
    at.push_back(std::isfinite(coordinate) ? coordinate : 0);
  }
  return at;
}

JointPrior::Values JointPrior::values_at(const Coordinates& at) const {
  const std::vector<double> results = formulas_.results([&](Slot j) { return at[j]; });
  return {results.begin() + 1, results.end()};
}

double JointPrior::log_density(const Coordinates& at) const {
  return formulas_.result([&](Slot j) { return at[j]; });
}

JointPrior::Values JointPrior::draw(RandomEngine& random, Values values,
                                    const std::vector<bool>& kept) const {
  const auto has_drawn = [&](std::size_t j) {
    const Entry& entry = unknowns_[j];
    if (is_flat(j) || (!kept.empty() && kept[j])) return true;
    bool has_parents = false;
    const std::vector<double> arguments = entry.arguments.results([&](Slot slot) {
      has_parents = true;
      return values[slot - slot_of(values_.front())];
    });
    // Bounds cut the joint density, so they weigh on the parents too.
    for (int tries = has_parents ? 1 : 10'000; tries > 0; --tries) {
      values[j] = draw_observation(*entry.distribution, arguments, random);
      if (values[j] > entry.scale.lower && values[j] < entry.scale.upper) return true;
    }
    return false;
  };
  for (int tries = 0; tries < 200; ++tries) {
    if (std::ranges::all_of(order_, has_drawn)) return values;
  }
  return {};
}

JointPrior::Workspace::Workspace(const JointPrior& prior)
    : of_(prior),
      frame_(prior.slots_.slot_count(), Lanes::count),
      forward_(prior.forward_->bind(frame_)),
      backward_(prior.backward_->bind(frame_)) {}

Lanes JointPrior::Workspace::forward(const LaneVector& at, LaneVector& values) {
  std::ranges::copy(at, lanes_at(frame_, slot_of(of_.coordinates_.front())));
  forward_(1);
  std::copy_n(lanes_at(frame_, slot_of(of_.values_.front())), values.size(), values.begin());
  return *lanes_at(frame_, slot_of(of_.log_density_));
}

void JointPrior::Workspace::backward(LaneVector& gradient) {
  const auto adjoints = [&](Expr first) {
    return lanes_at(frame_, of_.slots_.adjoint(slot_of(first)));
  };
  std::ranges::copy(gradient, adjoints(of_.values_.front()));
  *adjoints(of_.log_density_) = Lanes::all(1);
  std::fill_n(adjoints(of_.coordinates_.front()), gradient.size(), Lanes());
  backward_(1);
  std::copy_n(adjoints(of_.coordinates_.front()), gradient.size(), gradient.begin());
}

std::vector<Hierarchy> JointPrior::hierarchies(const Coordinates& at) const {
  std::vector<Hierarchy> all;
  std::vector<bool> is_scale(size());
  for (const auto& [members, parents, tape] : spreads_) {
    const std::vector<double> results =
        tape.results([&](Slot slot) { return at[slot - slot_of(coordinates_.front())]; });
    Hierarchy hierarchy{members, results[0]};
    // A mean may enter either sd, but never both.
    for (std::size_t k = 0; k < parents.size(); ++k) {
      if (std::abs(results[1 + 2 * k]) > 1e-9 && std::abs(results[2 + 2 * k]) > 1e-9)
        hierarchy.scales.emplace_back(parents[k], results[1 + 2 * k]);
    }
    if (hierarchy.scales.empty() || !std::isfinite(hierarchy.log_sd)) continue;
    for (const auto& [j, slope] : hierarchy.scales) is_scale[j] = true;
    all.push_back(std::move(hierarchy));
  }
  std::erase_if(all, [&](const Hierarchy& each) {
    return std::ranges::any_of(each.members, [&](std::size_t j) { return is_scale[j]; });
  });
  return all;
}

}  // namespace epistep
