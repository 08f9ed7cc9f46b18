#include "model/inferred_flows.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "graph/memo.hpp"
#include "model/rate_form.hpp"
#include "model/terms.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

/// Numerical probes of signs, over the span and at several states.
class SignProbes {
 public:
  explicit SignProbes(const Definition& model) : model_(model) {
    constexpr unsigned probes = 24;
    const double span = model.span ? model.span->second - model.span->first : 1000;
    for (unsigned k = 0; k < probes; ++k) {
      std::vector<double>& values = points_.emplace_back(probe_values(model, k));
      values[time_slot] =
          (model.span ? model.span->first : 0) + span * std::fmod(k * std::numbers::phi, 1);
      // A parameter of 0 may be raised later.
      for (Slot slot = 1; slot < model.state_slot(0); ++slot)
        values[slot] = values[slot] == 0 ? 1e-9 : values[slot];
      known_.emplace_back(model.graph);
    }
  }

  bool takes_sign(Expr formula, double sign) {
    for (std::size_t k = 0; k < points_.size(); ++k) {
      if (sign * evaluate(known_[k], formula.id, steady_reader(model_, points_[k])) > 0)
        return true;
    }
    return false;
  }

 private:
  const Definition& model_;
  std::vector<std::vector<double>> points_;
  std::vector<Memo<double>> known_;
};

class FlowInference {
 public:
  explicit FlowInference(Definition& model) : model_(model), signs_(model), reads_(model.graph) {}

  void run(const std::vector<Derivative>& derivatives) {
    for (const Derivative& each : derivatives) {
      places_[each.state] = each.place;
      add(each.state, model_.expr(each.formula), false);
    }
    pair_all();
    // One equation may have S * (I + A) where another has S * I + S * A.
    for (const auto& [changing, by_state] : std::exchange(left_, {})) {
      for (const auto& [state, coefficient] : by_state)
        add(state, term(changing, coefficient), changing.size() > 1);
    }
    pair_all();
    for (const auto& [changing, by_state] : left_) {
      for (const auto& [state, coefficient] : by_state)
        leave_unpaired(state, changing, coefficient);
    }
    for (const auto& [ends, rate] : rates_) add_flow(ends.first, ends.second, rate);
  }

 private:
  using ByState = std::map<std::size_t, Terms>;

  struct Shape {
    int reads = 0;          ///< How often it reads the state, up to a bound.
    bool is_total = false;  ///< It is a weighted sum of states.
  };
  Shape shape(Expr formula) {
    return reads_.of(formula.id, [](const Node& node, const Memo<Shape>::Operands& x) {
      if (node.op == Op::Input) return (node.dependence & on_state) != 0 ? Shape{1, true} : Shape{};
      const bool scales = is_product(node.op);
      return Shape{std::min(x[0].reads + x[1].reads + x[2].reads, 1000),
                   node.op == Op::Add
                       ? x[0].is_total && x[1].is_total
                       : scales && ((x[0].is_total && x[1].reads == 0) ||
                                    (node.op == Op::Multiply && x[1].is_total && x[0].reads == 0))};
    });
  }

  /// A total such as N stays whole, and so does a season such as 1 + a cos(t).
  bool opens(Expr sum, bool also_totals) {
    constexpr int most_reads = 16;
    const auto may_be_negative = [&](std::size_t k) {
      return signs_.takes_sign(sum.operand(k), -1);
    };
    if (!sum.depends(on_state))
      return sum.is_fixed() ||
             (sum.node().op == Op::Add && !may_be_negative(0) && !may_be_negative(1));
    if (sum.node().op == Op::Subtract) return true;
    return shape(sum).reads <= most_reads && (also_totals || !shape(sum).is_total);
  }

  /// Files each term under the factors that change, with all of them positive.
  void add(std::size_t state, Expr formula, bool opens_totals) {
    for (auto [factors, count] :
         multiply_out(formula, [&](Expr sum) { return opens(sum, opens_totals); })) {
      Factors changing;
      Factors fixed;
      Factors either_sign;
      for (const auto& [id, power] : factors) {
        Expr factor = model_.expr(id);
        const bool is_negative = power % 2 != 0 && signs_.takes_sign(factor, -1);
        if (is_negative && signs_.takes_sign(factor, 1)) {
          either_sign[id] = power;
          continue;
        }
        if (is_negative) std::tie(factor, count) = std::pair(-factor, -count);
        (factor.is_fixed() ? fixed : changing)[factor.id] += power;
      }
      if (either_sign.empty()) {
        add_term(left_[changing][state], fixed, count);
        continue;
      }
      const Expr both_ways = formula_of(model_.graph, {{either_sign, 1}});
      for (const double sign : {1, -1}) {
        const Expr part = make(Op::Max, sign * both_ways, model_.number(0));
        add_term(left_[product_of(changing, {{part.id, 1}})][state], fixed, sign * count);
      }
    }
  }

  Expr term(const Factors& changing, const Terms& coefficient) {
    if (coefficient.size() != 1)
      return formula_of(model_.graph, coefficient) * formula_of(model_.graph, {{changing, 1}});
    const auto& [fixed, count] = *coefficient.begin();
    return formula_of(model_.graph, {{product_of(fixed, changing), count}});
  }

  bool has_factor(const Factors& changing, std::size_t state) {
    return changing.contains(model_.state(state).id);
  }

  void move(std::size_t from, std::size_t to, const Factors& changing, const Terms& coefficient) {
    if (coefficient.empty()) return;
    rates_.try_emplace({from, to}, model_.number(0)).first->second += term(changing, coefficient);
  }

  /// Takes a gain out of a loss, if that holds all its positive terms. A gain of (1 - p) g leaves
  /// p g for another.
  static bool take(Terms& loss, const Terms& gain) {
    for (const auto& [factors, count] : gain) {
      const auto held = loss.find(factors);
      if (count > 0 && (held == loss.end() || -held->second < count * (1 - 1e-14))) return false;
    }
    for (const auto& [factors, count] : gain) add_term(loss, factors, count);
    return true;
  }

  bool pair(const Factors& changing, std::size_t from, Terms& loss, std::size_t to, Terms& gain,
            bool whole) {
    if (from == to || gain.empty() || loss.empty()) return false;
    const bool is_gain = signs_.takes_sign(formula_of(model_.graph, gain), 1);
    if (whole) {
      if (!is_gain || !take(loss, gain)) return false;
      move(from, to, changing, std::exchange(gain, {}));
      return true;
    }
    // A negative term can be a flow of its own only from a compartment that is a factor of it.
    const auto is_negative = [](const auto& each) { return each.second < 0; };
    if (!has_factor(changing, to) && std::ranges::any_of(gain, is_negative)) return false;
    bool any = false;
    for (const auto& [factors, count] : Terms(gain)) {
      const auto held = loss.find(factors);
      if (count < 0 || held == loss.end() || held->second > 0) continue;
      const double amount = std::min(count, -held->second);
      move(from, to, changing, {{factors, amount}});
      add_term(loss, factors, amount);
      add_term(gain, factors, -amount);
      any = true;
    }
    return any;
  }

  void pair_all() {
    for (auto& [changing, by_state] : left_) {
      std::vector<std::size_t> sources;
      for (const auto& [state, coefficient] : by_state) {
        const bool loses =
            std::ranges::any_of(coefficient, [](auto& each) { return each.second < 0; });
        // A flow that is in proportion to no source, such as a birth, is paired only if it is
        // clear.
        if (loses && (has_factor(changing, state) ||
                      signs_.takes_sign(formula_of(model_.graph, coefficient), -1)))
          sources.push_back(state);
      }
      std::ranges::stable_partition(
          sources, [&, &key = changing](std::size_t i) { return has_factor(key, i); });
      for (const bool whole : {true, false}) {
        for (const std::size_t from : sources) {
          for (int round = 0; round < 8 && pair_from(changing, by_state, from, whole);) ++round;
        }
      }
    }
  }

  bool pair_from(const Factors& changing, ByState& by_state, std::size_t from, bool whole) {
    // A constant is as likely to be a birth and an unrelated loss, so it must match exactly.
    bool any = false;
    for (auto& [to, gain] : by_state) {
      if (by_state[from].empty()) break;
      if (changing.empty() &&
          (!whole || gain.size() != 1 || !by_state[from].contains(gain.begin()->first) ||
           by_state[from][gain.begin()->first] != -gain.begin()->second))
        continue;
      any |= pair(changing, from, by_state[from], to, gain, whole);
    }
    return any;
  }

  void leave_unpaired(std::size_t state, const Factors& changing, const Terms& coefficient) {
    Terms births;
    Terms deaths;
    const bool is_gain = signs_.takes_sign(formula_of(model_.graph, coefficient), 1);
    for (const auto& [factors, count] : coefficient) {
      const bool is_birth = has_factor(changing, state) ? count > 0 : is_gain;
      (is_birth ? births : deaths)[factors] = is_birth ? count : -count;
    }
    move(outside, state, changing, births);
    move(state, outside, changing, deaths);
  }

  /// It is named S_to_I, to_S or from_S, with the strata of its first compartment.
  void add_flow(std::size_t from, std::size_t to, Expr rate) {
    const auto family = [&](std::size_t i) { return bare_name(model_.states[i].name); };
    const std::size_t first = from == outside ? to : from;
    const std::string name = from == outside ? "to_" + family(to)
                             : to == outside ? "from_" + family(from)
                                             : family(from) + "_to_" + family(to);
    model_.flows.push_back({name + model_.states[first].name.substr(family(first).size()),
                            places_.at(first),
                            from,
                            to,
                            rate.id,
                            {},
                            model_.graph.constant(1),
                            true});
  }

  Definition& model_;
  SignProbes signs_;
  Memo<Shape> reads_;
  std::map<std::size_t, Place> places_;
  std::map<Factors, ByState> left_;  ///< The coefficients that are not yet part of a flow.
  std::map<std::pair<std::size_t, std::size_t>, Expr> rates_;
};

}  // namespace

void infer_flows(Definition& model, const std::vector<Derivative>& derivatives) {
  FlowInference(model).run(derivatives);
}

}  // namespace epistep
