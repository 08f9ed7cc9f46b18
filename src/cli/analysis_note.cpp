#include "cli/analysis_note.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/text.hpp"

namespace epistep::cli {
namespace {

/// Breaks lines at 88 columns, but never at a `~`, which stands for a space.
std::string wrapped(const std::string& text, const std::string& indent = "") {
  constexpr std::size_t width = 88;
  std::string result;
  std::string line = indent;
  for (std::string& word : split_list(text, ' ')) {
    if (line.size() > indent.size() && character_count(line + word) >= width)
      result += std::exchange(line, indent + (indent.empty() ? "" : "  ")) + "\n";
    std::ranges::replace(word, '~', ' ');
    line += (trim(line).empty() ? "" : " ") + word;
  }
  return result + line + "\n";
}

std::string listing(std::vector<std::string> items, std::size_t most) {
  if (items.size() > most) {
    const std::size_t rest = items.size() - most + 1;
    items.resize(most - 1);
    items.push_back(fmt::format("and {} more", rest));
  }
  return join(items);
}

class Note {
 public:
  Note(const Model& model, const AnalyzeOptions& options, const Analysis& analysis)
      : model_(model), options_(options), analysis_(analysis) {}

  std::string text() {
    infection();
    if (analysis_.r0) reproduction(*analysis_.r0);
    equilibria();
    if (analysis_.global_stability) proof("the model", *analysis_.global_stability);
    if (analysis_.scheme_global_stability)
      proof(analysis_.method, *analysis_.scheme_global_stability);
    if (!analysis_.notes.empty()) text_ += "\n" + wrapped(join(analysis_.notes, " "));
    return text_;
  }

 private:
  std::string duration(double time) const {
    return fmt::format(
        "{:.4g}{}", time,
        model_.time_unit().empty()
            ? ""
            : "~" + model_.time_unit().substr(0, model_.time_unit().size() - (time == 1 ? 1 : 0)));
  }

  void infection() {
    if (analysis_.infected.empty()) {
      text_ += wrapped(
          "No flow of this model looks like an infection, so it has no R0. If it has one, name the "
          "infected compartments, as in 'infected E, I'.");
      return;
    }
    text_ += wrapped(fmt::format(
        "Infected: {} ({}). New infections: {}.", listing(analysis_.infected, 12),
        analysis_.infected_are_inferred ? "inferred; an 'infected' line overrides this"
                                        : "as the model says",
        analysis_.new_infections.empty() ? "none" : listing(analysis_.new_infections, 4)));
  }

  void reproduction(double r0) {
    text_ += fmt::format("\nR0 = {:.7g}\n", r0);
    if (!analysis_.r0_formula.empty())
      text_ += fmt::format("   = {}, at the disease-free state\n", analysis_.r0_formula);
    std::string words;
    if (analysis_.forcing_period) {
      words += fmt::format(
          "That is the periodic R0, over a cycle of {}; the averaged model has {:.7g}. ",
          duration(*analysis_.forcing_period), analysis_.r0_of_average.value());
    }
    if (analysis_.doubling_time) {
      words += fmt::format("A few cases grow at the rate {:.4g}, and double in {}. ",
                           analysis_.growth_rate.value(), duration(*analysis_.doubling_time));
    } else if (analysis_.growth_rate.value_or(0) < 0) {
      words += fmt::format("A few cases fade at the rate {:.4g}. ", -analysis_.growth_rate.value());
    }
    if (analysis_.herd_immunity)
      words += fmt::format("Herd immunity takes {:.1f}~% of everybody. ",
                           100 * *analysis_.herd_immunity);
    if (analysis_.r_initial && std::abs(*analysis_.r_initial - r0) > 0.01 * r0) {
      words += fmt::format("With the susceptibles of the initial state, R is {:.4g}. ",
                           *analysis_.r_initial);
    }
    if (analysis_.threshold) {
      words += fmt::format("R0 is 1 at {}~=~{:.7g}.", options_.threshold, *analysis_.threshold);
    } else if (!options_.threshold.empty()) {
      words += fmt::format("No value of {} was found at which R0 is 1.", options_.threshold);
    }
    if (!words.empty()) text_ += wrapped(std::string(trim(words)));
    std::vector<std::string> changes;
    for (const auto& [name, elasticity] : analysis_.elasticities) {
      if (elasticity != 0) changes.push_back(fmt::format("{}~{:+.3g}", name, elasticity));
    }
    if (!changes.empty())
      text_ += wrapped(
          fmt::format("Elasticities (the % change of R0 for 1~% more): {}.", listing(changes, 12)));
  }

  void equilibria() {
    text_ += analysis_.equilibria.empty()
                 ? "\nA numerical search found no equilibrium.\n"
                 : "\nEquilibria, from a numerical search that may miss some:\n";
    for (const Equilibrium& equilibrium : analysis_.equilibria) {
      std::string verdict = !equilibrium.stable   ? "unstable"
                            : equilibrium.neutral ? "stable, but some disturbances never fade"
                                                  : "stable";
      if (equilibrium.period)
        verdict +=
            fmt::format("; it oscillates with a period of {}", duration(*equilibrium.period));
      text_ += wrapped(equilibrium.kind == Equilibrium::Kind::Other
                           ? verdict
                           : fmt::format("{}, {}", equilibrium.kind_name(), verdict),
                       "  ");
      std::vector<std::string> items;
      const std::vector<std::string> names = model_.states();
      for (std::size_t i = 0; i < names.size(); ++i) {
        if (!std::isnan(equilibrium.state[i]))
          items.push_back(fmt::format("{}~=~{:.7g}", names[i], equilibrium.state[i]));
      }
      text_ += wrapped(listing(items, 24), "    ");
      items.clear();
      for (const auto root : equilibrium.eigenvalues) {
        if (root.imag() >= 0)
          items.push_back(fmt::format("{:.5g}", root.real()) +
                          (root.imag() > 0 ? fmt::format("~±~{:.5g}i", root.imag()) : ""));
      }
      if (!items.empty()) text_ += wrapped("eigenvalues " + listing(items, 8), "    ");
      scheme(equilibrium);
    }
    const auto is_endemic = [](const Equilibrium& each) {
      return each.kind == Equilibrium::Kind::Endemic;
    };
    const auto persists = [&](const Equilibrium& each) { return is_endemic(each) && each.stable; };
    if (analysis_.r0.value_or(1) < 1 && std::ranges::any_of(analysis_.equilibria, persists)) {
      text_ += "  The infection can persist although R0 is below 1: a backward bifurcation.\n";
    } else if (!analysis_.infected.empty() && !analysis_.equilibria.empty() &&
               std::ranges::none_of(analysis_.equilibria, is_endemic)) {
      text_ += "  None is endemic.\n";
    }
  }

  void scheme(const Equilibrium& equilibrium) {
    std::vector<std::string> findings;
    if (equilibrium.spectral_radius) {
      findings.push_back(fmt::format("spectral radius {:.7g} at h~=~{}",
                                     *equilibrium.spectral_radius,
                                     short_text(analysis_.step.value())));
    }
    if (const auto limit = equilibrium.largest_step) {
      findings.push_back(fmt::format(
          "{} like the model {}", equilibrium.stable ? "stable" : "unstable",
          std::isinf(*limit) ? "at every step tried" : fmt::format("up to h~=~{:.5g}", *limit)));
    }
    if (!findings.empty())
      text_ += wrapped(fmt::format("{}: {}", analysis_.method, join(findings, "; ")), "    ");
  }

  void proof(const std::string& subject, const GlobalStability& stability) {
    const std::string where = stability.region.empty() ? "" : " where " + stability.region;
    const std::string verdict =
        stability.is_proved()
            ? fmt::format("the disease-free equilibrium is globally stable{}, by {}", where,
                          stability.theorem)
            : fmt::format("{} do not prove the disease-free equilibrium globally stable{}",
                          stability.theorem, where);
    text_ += "\n" + wrapped(fmt::format("For {}, {}:", subject, verdict));
    for (const Condition& condition : stability.conditions) {
      text_ += wrapped(
          fmt::format("{} {}: {}", condition.name, condition.status_name(), condition.reason),
          "  ");
    }
  }

  const Model& model_;
  const AnalyzeOptions& options_;
  const Analysis& analysis_;
  std::string text_;
};

}  // namespace

std::string analysis_note(const Model& model, const AnalyzeOptions& options,
                          const Analysis& analysis) {
  return Note(model, options, analysis).text();
}

}  // namespace epistep::cli
