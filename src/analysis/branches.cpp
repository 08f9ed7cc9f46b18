// R0, the equilibria and their bifurcations along a parameter, or over two.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "analysis/continuation.hpp"
#include "analysis/equilibrium_analysis.hpp"
#include "dynamics/equilibria.hpp"
#include "experiments/design.hpp"
#include "fields/results.hpp"
#include "model/internals.hpp"
#include "schemes/step_map.hpp"
#include "support/text.hpp"
#include "support/threads.hpp"
#include "table/csv.hpp"

namespace epistep {

namespace {

struct Varied {
  std::vector<double> values;
  std::vector<Slot> slots;
};

Varied varied_along(const Model& model, const Variation& along, const AnalyzeOptions& options) {
  if (along.is_random())
    throw InputError("analyze takes a range or a list for --vary, and no distribution");
  if (!options.threshold.empty())
    throw InputError("--threshold and --vary are separate analyses; give one");
  if (scheme_to_analyse(options.solver) && !options.solver.step)
    throw InputError("with --vary, a scheme is analysed at one step; give --step");
  const SweepOptions line{.run = {.parameters = options.parameters}, .vary = {along}};
  const Design design(model.internals().definition, line);
  if (design.runs() > 1'000'000)
    throw InputError("analyze takes at most 1000000 values for --vary");
  std::vector<double> values(design.runs());
  design.write(0, 0, values);
  return {std::move(values), design.slots()};
}

/// Each row has one of the `ends`, if there are any.
void write_rows(const Branches& branches, const std::string& more_header,
                const std::vector<std::string>& ends, std::ostream& out) {
  const bool has_radius = std::ranges::any_of(branches.points, [](const Branches::Point& point) {
    return std::ranges::any_of(
        point.equilibria, [](const Equilibrium& each) { return each.spectral_radius.has_value(); });
  });
  std::string line;
  append_cell(line, branches.parameter);
  line += ",r0,kind,stable";
  for (const std::string& name : branches.states) append_cell(line += ',', name);
  out << line << (has_radius ? ",spectral_radius" : "") << more_header << '\n';
  const auto cell = [](std::optional<double> value) {
    return value && !std::isnan(*value) ? "," + exact_text(*value) : ",";
  };
  std::size_t row = 0;
  const auto end = [&] { return (ends.empty() ? "" : ends[row++]) + '\n'; };
  for (const auto& [value, r0, equilibria] : branches.points) {
    const std::string start = exact_text(value) + cell(r0);
    if (equilibria.empty())
      out << start << std::string(2 + branches.states.size() + (has_radius ? 1 : 0), ',') << end();
    for (const Equilibrium& equilibrium : equilibria) {
      line = fmt::format("{},{},{}", start, equilibrium.kind_name(),
                         equilibrium.stable ? "yes" : "no");
      for (const double size : equilibrium.state) line += cell(size);
      out << line << (has_radius ? cell(equilibrium.spectral_radius) : "") << end();
    }
  }
}

class BranchFinder {
 public:
  BranchFinder(const Model& model, std::string name, const AnalyzeOptions& options,
               ParameterRange range)
      : model_(model),
        name_(std::move(name)),
        options_(options),
        range_(range),
        infection_(find_infection(model.internals().definition, options.infected)),
        reproduction_(model, infection_),
        continuation_([this](double value) { return field_at(value); }, range) {}

  Branches find(const std::vector<double>& values, const Progress& progress) {
    Branches branches{name_, model_.states()};
    for (const std::size_t i : infection_.compartments) {
      const State& state = model_.internals().definition.states[i];
      if (!state.is_hidden()) branches.infected.push_back(state.name);
    }
    // First, as bad input is reported from there.
    const Branches::Point first = point_at(values.front(), {});
    const auto report = [&](double share) {
      if (progress) progress(share);
    };
    continuation_.is_complete = range_.low < range_.high;
    try {
      if (continuation_.is_complete) follow_disease_free(branches);
      if (continuation_.is_complete) follow_others([&](double share) { report(share / 2); });
    } catch (const Error&) {
      // The model need not be valid between the values that were asked for.
      continuation_.is_complete = false;
    }
    for (const double value : values) {
      const bool is_searched =
          !continuation_.is_complete || value == range_.low || value == range_.high;
      branches.points.push_back(
          branches.points.empty() && is_searched
              ? first
              : point_at(value, is_searched ? std::nullopt : followed_at(value)));
      report(0.5 + 0.5 * static_cast<double>(branches.points.size()) /
                       static_cast<double>(values.size()));
    }
    list_bifurcations(branches);
    for (const Continuation::Branch& branch : continuation_.branches) add_curves(branch, branches);
    if (continuation_.is_complete) return branches;
    branches.curves.clear();
    if (range_.low < range_.high) branches.warnings.push_back(why_incomplete());
    return branches;
  }

 private:
  static constexpr std::size_t largest_followed = 200;

  std::string why_incomplete() const {
    const std::size_t size = model_.internals().definition.states.size();
    const std::string cause =
        size <= largest_followed
            ? "a branch could not be followed to its end"
            : fmt::format("branches are followed for up to {} compartments, and there are {}{}",
                          largest_followed, size,
                          size > model_.states().size() ? " with the stages of delays" : "");
    return cause + ", so some bifurcations may be missed; compare the stability from row to row";
  }

  Parameters given(double value) const {
    Parameters all = options_.parameters;
    all[name_] = value;
    return all;
  }
  Field field_at(double value) const { return field_of(model_, given(value)); }

  /// The disease-free equilibrium, which may be one of a whole line.
  std::optional<Continuation::Node> disease_free_at(double share) const {
    const Field field = field_at(range_.value(share));
    const std::optional<Point> x = disease_free_equilibrium(field, infection_);
    if (!x) return {};
    if (field.is_large() || field.forcing.period)
      return Continuation::Node{
          share, *x, {}, reproduction_.r0_at(given(range_.value(share))) > 1 ? 1 : 0};
    const std::optional<Spectrum> spectrum = spectrum_at(field, *x);
    return Continuation::Node{share, *x, {}, spectrum ? count_unstable(*spectrum) : 1};
  }

  /// Between two nodes of the disease-free branch.
  Continuation::Node bisect(Continuation::Node before, Continuation::Node beyond) {
    for (int halvings = 0; halvings < 44; ++halvings) {
      const auto middle = disease_free_at((before.share + beyond.share) / 2);
      if (!middle) break;
      (middle->unstable == before.unstable ? before : beyond) = *middle;
    }
    const double value = range_.value(beyond.share);
    const Field field = field_at(value);
    const auto crossing =
        field.is_large() || field.forcing.period
            ? Bifurcation{Bifurcation::Kind::Transcritical, value, shown_state(field, beyond.x)}
            : classify_crossing(field, beyond.x, value);
    if (crossing && before.share > 0 && beyond.share < 1)
      continuation_.bifurcations.push_back(*crossing);
    return beyond;
  }

  void follow_disease_free(Branches& branches) {
    constexpr int intervals = 50;
    Continuation::Branch branch;
    for (int k = 0; k <= intervals; ++k) {
      const auto node = disease_free_at(static_cast<double>(k) / intervals);
      for (int found = 0;
           found < 16 && node && !branch.empty() && branch.back().unstable != node->unstable;
           ++found)
        branch.push_back(bisect(branch.back(), *node));
      if (node) branch.push_back(*node);
      if (!node || k == intervals) add_curves(std::exchange(branch, {}), branches);
    }
  }

  /// From a search at a few values, and on both sides of each point at which branches meet.
  void follow_others(const Progress& report) {
    continuation_.is_complete = model_.internals().definition.states.size() <= largest_followed;
    std::vector<double> seeds{0.51, 0.26, 0.76, 0.13, 0.38, 0.63, 0.88, 0.02, 0.98, 0, 1};
    constexpr std::size_t most_seeds = 60;
    for (std::size_t k = 0, seen = 0;
         k < std::min(seeds.size(), most_seeds) && continuation_.is_complete; ++k) {
      const double value = range_.value(seeds[k]);
      const Field field = field_at(value);
      for (const Point& x :
           other_equilibria(field, infection_, disease_free_equilibrium(field, infection_)))
        continuation_.follow(value, x);
      for (; seen < continuation_.bifurcations.size(); ++seen) {
        const Bifurcation& found = continuation_.bifurcations[seen];
        for (const double side : {-1e-3, 1e-3}) {
          if (found.kind == Bifurcation::Kind::Transcritical)
            seeds.push_back(range_.share(found.value) + side);
        }
      }
      report(static_cast<double>(k) / static_cast<double>(seeds.size()));
    }
  }

  std::optional<std::vector<Point>> followed_at(double value) const {
    std::optional<std::vector<Point>> found = continuation_.at(value);
    if (found)
      std::ranges::stable_sort(*found, {},
                               [&](const Point& x) { return infection_.prevalence(x); });
    return found;
  }

  Branches::Point point_at(double value, std::optional<std::vector<Point>> others) const {
    EquilibriumAnalysis here(model_, given(value), infection_, reproduction_, std::move(others));
    const std::optional<Solver> solver = scheme_to_analyse(options_.solver);
    if (solver && StepMap::exists(here.field, *solver)) {
      const StepMap map(here.field, *solver);
      for (std::size_t e = 0; e < here.points.size(); ++e) {
        if (const auto& spectrum = here.spectra[e])
          here.equilibria[e].spectral_radius =
              map.spectral_radius(here.points[e], *spectrum, solver->step.value());
      }
    }
    return {value, here.reproduction ? std::optional(here.reproduction->r0) : std::nullopt,
            std::move(here.equilibria)};
  }

  /// Both branches that meet at a point may have found it.
  void list_bifurcations(Branches& branches) const {
    for (const Bifurcation& found : continuation_.bifurcations) {
      const auto is_it = [&](const Bifurcation& known) {
        return known.kind == found.kind &&
               std::abs(range_.share(known.value) - range_.share(found.value)) < 1e-7;
      };
      if (std::ranges::none_of(branches.bifurcations, is_it))
        branches.bifurcations.push_back(found);
    }
    std::ranges::stable_sort(branches.bifurcations, {}, &Bifurcation::value);
  }

  /// That of the `Branches::infected`, which leave out those in transit.
  double shown_size(const Point& x) const {
    double size = infection_.compartments.empty() ? x.front() : 0;
    for (const std::size_t i : infection_.compartments)
      size += model_.internals().definition.states[i].is_hidden() ? 0 : x[i];
    return size;
  }

  void add_curves(const Continuation::Branch& branch, Branches& branches) const {
    for (std::size_t k = 0; k + 1 < branch.size(); ++k) {
      const bool stable = branch[k].unstable == 0;
      const bool is_new = k == 0 || branches.curves.back().stable != stable;
      if (is_new) branches.curves.push_back({stable});
      for (std::size_t node = is_new ? k : k + 1; node <= k + 1; ++node) {
        const Point& x = branch[node].x;
        branches.curves.back().values.push_back(range_.value(branch[node].share));
        branches.curves.back().sizes.push_back(shown_size(x));
      }
    }
  }

  const Model& model_;
  std::string name_;
  const AnalyzeOptions& options_;
  ParameterRange range_;
  Infection infection_;
  Reproduction reproduction_;
  Continuation continuation_;
};

}  // namespace

std::string_view Bifurcation::kind_name() const {
  return names_of(kind).at(static_cast<std::size_t>(kind));
}

std::string Branches::Point::regime() const {
  const auto stable = std::ranges::count_if(equilibria, &Equilibrium::stable);
  if (stable != 1) return stable == 0 ? "none stable" : "multistable";
  return std::string(std::ranges::find_if(equilibria, &Equilibrium::stable)->kind_name());
}

Branches analyze_along(const Model& model, const Variation& along, const AnalyzeOptions& options,
                       const Progress& progress) {
  const auto [values, slots] = varied_along(model, along, options);
  const auto [low, high] = std::ranges::minmax(values);
  const Definition& definition = model.internals().definition;
  const Model staged =
      with_stages_for(model, {given_slots(definition, options.parameters), slots, {{low, high}}});
  return BranchFinder(staged, along.name, options, {low, high}).find(values, progress);
}

StabilityMap analyze_over(const Model& model, const Variation& first, const Variation& second,
                          const AnalyzeOptions& options, const Progress& progress) {
  if (first.name == second.name) throw InputError(fmt::format("'{}' is varied twice", first.name));
  StabilityMap map{second.name, varied_along(model, second, options).values, {}};
  if (map.values.size() * varied_along(model, first, options).values.size() > 1'000'000)
    throw InputError("analyze takes at most 1000000 pairs of values for --vary");
  map.lines.resize(map.values.size());
  const auto work = [&](std::size_t k) {
    AnalyzeOptions line = options;
    line.parameters[second.name] = map.values[k];
    map.lines[k] = analyze_along(model, first, line);
  };
  Threads(0).in_order(map.values.size(), work, [&](std::size_t k) {
    for (const std::string& text : map.lines[k].warnings) {
      if (std::ranges::count(map.warnings, text) == 0) map.warnings.push_back(text);
    }
    if (progress) progress(static_cast<double>(k + 1) / static_cast<double>(map.values.size()));
  });
  return map;
}

void StabilityMap::write_csv(std::ostream& out) const {
  if (lines.empty()) return;
  Branches all{lines.front().parameter, lines.front().states};
  std::vector<std::string> ends;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    for (const Branches::Point& point : lines[k].points) {
      all.points.push_back(point);
      ends.insert(ends.end(), std::max<std::size_t>(point.equilibria.size(), 1),
                  fmt::format(",{},{}", exact_text(values[k]), point.regime()));
    }
  }
  std::string header = ",";
  append_cell(header, parameter);
  write_rows(all, header + ",regime", ends, out);
}

void Branches::write_csv(std::ostream& out) const { write_rows(*this, "", {}, out); }

}  // namespace epistep
