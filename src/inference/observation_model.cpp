#include "inference/observation_model.hpp"

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

#include "graph/derivative.hpp"

namespace epistep {

using InputKind = ObservationFormula::Input::Kind;

/// The formulas of an observation model, on the inputs of DataFormulas.
struct ObservationModel::Expressions {
  Expressions(const ObservationFormula& formula, const Vector& known,
              const DataFormulas::Inputs<Expr, Expr>& given)
      : distribution(formula.distribution()),
        x(known.front()),
        spread(given.scalars.back()),
        varying(given.arrays) {
    varying.insert(varying.end(), given.scalars.begin(), given.scalars.end() - 1);
    Vector inputs;
    auto next_known = known.begin() + 1;
    auto next_array = given.arrays.begin();
    auto next_scalar = given.scalars.begin();
    for (const ObservationFormula::Input& input : formula.inputs)
      inputs.push_back(*(input.is_known()                 ? next_known
                         : input.kind == InputKind::Fixed ? next_scalar
                                                          : next_array)++);
    arguments = formula.arguments.substitute(
        *x.graph, [&](Expr input) { return inputs[input.node().slot()]; });
    centre = arguments.front();
    if (formula.series->is_shorthand) {
      arguments = distribution.noise->arguments(centre, spread);
    } else {
      centre = is_on_log_scale() ? exp(arguments[0]) : distribution.moments(arguments).mean;
    }
  }

  bool is_on_log_scale() const { return distribution.name == "lognormal"; }

  Expr log_density() const {
    // Rounding may leave a mean just below 0, where a count of 0 must stay possible.
    Vector used = arguments;
    if (distribution.noise && distribution.support == Support::Counts)
      used[0] = select(equal(x, 0), magnitude(used[0]), used[0]);
    return distribution.log_density(x, used);
  }

  Expr residual() const {
    if (is_on_log_scale()) return (log(x) - arguments[0]) / arguments[1];
    const Expr sd = distribution.moments(arguments).sd;
    return select(0 < sd, (x - centre) / sd, x.number(0));
  }

  /// By each varying input: the score, and then each row of the information that is not 0.
  Vector derivatives() const {
    std::vector<Vector> rows(1);
    const std::vector<Vector> information = distribution.information(x, arguments);
    rows.resize(1 + information.size());
    Vector formulas = arguments;
    formulas.push_back(log_density());
    for (const Expr input : varying) {
      const Vector slopes =
          differentiate(formulas, [&](Expr each) { return x.number(each.id == input.id ? 1 : 0); });
      // At a mean of 0 a slope may be infinite, though nothing can move it.
      const auto finite = [&](Expr value) {
        return select(magnitude(value) < HUGE_VAL, value, x.number(0));
      };
      rows[0].push_back(finite(slopes.back()));
      for (std::size_t r = 0; r < information.size(); ++r) {
        Expr entry = x.number(0);
        for (std::size_t a = 0; a < arguments.size(); ++a) entry += information[r][a] * slopes[a];
        rows[1 + r].push_back(finite(entry));
      }
    }
    Vector all = rows[0];
    for (const Vector& row : std::span(rows).subspan(1)) {
      if (!std::ranges::all_of(row, [](Expr each) { return each.is(0); }))
        all.insert(all.end(), row.begin(), row.end());
    }
    return all;
  }

  const Distribution& distribution;
  Expr x;
  Expr spread;
  Vector varying;
  Vector arguments;
  Expr centre;
};

ObservationModel::ObservationModel(const ObservedModel& observed, const ObservationFormula& formula,
                                   const Data& data, std::vector<ObservationRow> of_rows,
                                   const Predicted& predicted, bool is_fitted)
    : rows(std::move(of_rows)), formula_(formula), block_(predicted.size()) {
  known_.resize(1);
  for (const ObservationRow& each : rows) known_[0].push_back(each.value);
  for (const ObservationFormula::Input& input : formula.inputs) {
    if (input.kind == InputKind::Fixed) {
      fixed_.push_back(predicted.place_of_fixed(input.index));
    } else if (input.is_known()) {
      const Data::Column* const column =
          input.kind == InputKind::Cell ? &data[observed.definition().cells[input.index]] : nullptr;
      std::vector<double>& values = known_.emplace_back();
      for (const ObservationRow& each : rows)
        values.push_back(column != nullptr ? column->values[each.row]
                                           : observed.known_at(input, each.time));
    } else {
      Source& source = arrays_.emplace_back(Source{{}, input.kind == InputKind::Incidence});
      for (const ObservationRow& each : rows) {
        const std::size_t last = predicted.place(input.index, each.end);
        source.ranges.emplace_back(
            source.is_incidence ? predicted.place(input.index, each.begin) + 1 : last, last + 1);
      }
    }
  }
  write_description();
  if (is_fitted) write_likelihood();
}

void ObservationModel::write_description() {
  Graph graph;
  Slot count = 0;
  const auto new_inputs = [&](std::size_t many) {
    Vector made;
    while (made.size() < many) made.push_back({&graph, graph.input(count++, on_state)});
    return made;
  };
  const Vector known = new_inputs(known_.size());
  const Expressions formulas(formula_, known,
                             {new_inputs(arrays_.size()), new_inputs(fixed_.size() + 1)});
  residual_ = Tape(graph, formulas.residual().id);
  Vector outputs{formulas.centre, formulas.residual(), formulas.log_density()};
  outputs.insert(outputs.end(), formulas.arguments.begin(), formulas.arguments.end());
  description_ = Tape(graph, outputs);
}

void ObservationModel::compile(std::optional<DataFormulas>& target,
                               const std::function<Vector(const Expressions&)>& part) const {
  target.emplace(known_, arrays_.size(), fixed_.size() + 1,
                 [&](const Vector& of_data, const auto& given) {
                   return part(Expressions(formula_, of_data, given));
                 });
}

void ObservationModel::write_likelihood() {
  compile(values_, [](const Expressions& e) { return Vector{e.log_density()}; });
  if (!arrays_.empty() || !fixed_.empty()) {
    compile(derivatives_, [&](const Expressions& e) {
      Vector all = e.derivatives();
      information_rows_ = all.size() / e.varying.size() - 1;
      return all;
    });
  }
  if (parameter().empty()) return;
  const Distribution& distribution = formula_.distribution();
  const bool is_sd = distribution.noise->spread_is_sd;
  compile(of_spread_, [&](const Expressions& e) {
    if (is_sd) return Vector{e.residual() * e.residual()};
    return differentiate({e.log_density()},
                         [&](Expr each) { return each.id == e.spread.id ? each : each.number(0); });
  });
  double largest = 0;
  for (const ObservationRow& each : rows) largest = std::max(largest, std::abs(each.value));
  const bool has_unit = distribution.support == Support::Real && largest > 0;
  // Data without noise would otherwise be fitted down to the solver's own error.
  limits = {std::log(1e-6 * (has_unit ? largest : 1)), is_sd ? 300 : std::log(1e6),
            1 / std::sqrt(static_cast<double>(rows.size()))};
}

std::string_view ObservationModel::parameter() const {
  return formula_.series->is_shorthand ? formula_.distribution().noise->spread : "";
}

double ObservationModel::value_of(const Source& source, std::size_t row,
                                  const double* values) const {
  const auto [first, end] = source.ranges[row];
  const double total = std::accumulate(values + first, values + end, 0.0);
  return source.is_incidence ? rows[row].reported * total : total;
}

ObservationModel::Inputs ObservationModel::inputs(const Prediction& prediction,
                                                  double spread) const {
  Inputs given;
  for (const Source& source : arrays_) {
    std::vector<double>& values = given.arrays.emplace_back(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      values[k] = value_of(source, k, prediction.values.data());
  }
  for (const std::size_t place : fixed_) given.scalars.push_back(prediction.values[place]);
  given.scalars.push_back(std::exp(spread));
  return given;
}

void ObservationModel::evaluate(const Tape& tape, const Inputs& given, std::size_t row,
                                std::vector<double>& nodes) const {
  tape.evaluate(nodes, [&](std::size_t slot) {
    if (slot < known_.size()) return known_[slot][row];
    slot -= known_.size();
    return slot < given.arrays.size() ? given.arrays[slot][row]
                                      : given.scalars[slot - given.arrays.size()];
  });
}

ObservationModel::Description ObservationModel::describe(const Inputs& given) const {
  const std::vector<double> blank(rows.size());
  Description result{blank, blank, blank,
                     std::vector(rows.size(), std::vector<double>(description_.size() - 3))};
  std::vector<double> nodes;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    evaluate(description_, given, k, nodes);
    const auto output = [&](std::size_t which) { return nodes[description_.outputs()[which]]; };
    result.centres[k] = output(0);
    result.residuals[k] = output(1);
    result.log_densities[k] = output(2);
    for (std::size_t a = 3; a < description_.size(); ++a) result.arguments[k][a - 3] = output(a);
  }
  return result;
}

std::vector<double> ObservationModel::residuals(const Inputs& given) const {
  std::vector<double> result(rows.size());
  std::vector<double> nodes;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    evaluate(residual_, given, k, nodes);
    result[k] = nodes[residual_.outputs().front()];
  }
  return result;
}

std::vector<double> ObservationModel::arguments_and_centres(const Inputs& given) const {
  std::call_once(has_arguments_, [&] {
    compile(arguments_, [](const Expressions& e) {
      Vector all = e.arguments;
      all.push_back(e.centre);
      return all;
    });
  });
  return arguments_->each(given);
}

double ObservationModel::fit_spread(Inputs& given) const {
  if (!of_spread_) return 0;
  given.scalars.back() = 1;
  const double spread =
      formula_.distribution().noise->spread_is_sd
          ? std::clamp(std::log(of_spread_->sum(given) / static_cast<double>(rows.size())) / 2,
                       limits.least, limits.most)
          : search_spread(given);
  given.scalars.back() = std::exp(spread);
  return spread;
}

double ObservationModel::slope_by_spread(const Inputs& given) const {
  const double total = of_spread_->sum(given);
  return formula_.distribution().noise->spread_is_sd ? total - static_cast<double>(rows.size())
                                                     : total;
}

Expr ObservationModel::log_density(const Vector& of_row,
                                   const DataFormulas::Inputs<Expr, Expr>& given) const {
  return Expressions(formula_, of_row, given).log_density();
}

double ObservationModel::search_spread(Inputs& given) const {
  const auto slope = [&](double spread) {
    given.scalars.back() = std::exp(spread);
    return of_spread_->sum(given);
  };
  // Bracket a root of the derivative, stepping outwards from a typical log spread.
  double near = 2;
  double at_near = slope(near);
  while (std::isfinite(at_near) && near > limits.least && near < limits.most) {
    const double far = std::clamp(near + (at_near > 0 ? 2 : -2), limits.least, limits.most);
    const double at_far = slope(far);
    if (at_near * at_far <= 0) {
      std::uintmax_t tries = 40;
      const auto is_narrow = [](double a, double b) { return b - a < 1e-7; };
      return boost::math::tools::toms748_solve(slope, std::min(near, far), std::max(near, far),
                                               near < far ? at_near : at_far,
                                               near < far ? at_far : at_near, is_narrow, tries)
          .first;
    }
    near = far;
    at_near = at_far;
  }
  return near;
}

double ObservationModel::log_likelihood(const Inputs& given) const {
  const double total = values_->sum(given);
  return std::isfinite(total) ? total : -HUGE_VAL;
}

void ObservationModel::add_derivatives(const Prediction& prediction, const Inputs& given,
                                       Evaluation& evaluation) const {
  if (!derivatives_) return;
  const std::vector<double> all = derivatives_->each(given);
  const std::size_t n = evaluation.gradient.size();
  const std::size_t count = arrays_.size() + fixed_.size();
  std::vector<double> slopes(n * count);  // By unknown, then by input.
  const auto block = [&](std::size_t i) { return &prediction.values[(1 + i) * block_]; };
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < fixed_.size(); ++j)
      slopes[i * count + arrays_.size() + j] = block(i)[fixed_[j]];
  }
  std::vector<double> row(n);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < arrays_.size(); ++j)
        slopes[i * count + j] = value_of(arrays_[j], k, block(i));
    }
    for (std::size_t r = 0; r <= (evaluation.information.size > 0 ? information_rows_ : 0); ++r) {
      const double* const by_input = &all[r * count * rows.size() + k];
      for (std::size_t i = 0; i < n; ++i) {
        row[i] = 0;
        for (std::size_t j = 0; j < count; ++j)
          row[i] += by_input[j * rows.size()] * slopes[i * count + j];
      }
      for (std::size_t i = 0; i < n; ++i) {
        if (r == 0) evaluation.gradient[i] += row[i];
        if (r == 0 || row[i] == 0) continue;
        for (std::size_t j = 0; j < n; ++j) evaluation.information(i, j) += row[i] * row[j];
      }
    }
  }
}

}  // namespace epistep
