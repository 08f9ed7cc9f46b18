#include "report/analysis_note.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "epistep/text.hpp"
#include "report/markup.hpp"
#include "report/phrases.hpp"
#include "support/text.hpp"

namespace epistep {
namespace {

constexpr std::string_view no_break_space = "\u00A0";

std::string with_each_replaced(std::string text, std::string_view old, std::string_view with) {
  for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos; at += with.size())
    text.replace(at, old.size(), with);
  return text;
}

/// Formats text with no-break spaces.
template <class... Values>
std::string tied(fmt::format_string<Values...> form, Values&&... values) {
  return with_each_replaced(fmt::format(form, std::forward<Values>(values)...), " ",
                            no_break_space);
}

}  // namespace

std::string wrapped(const Report::Paragraph& paragraph) {
  constexpr std::size_t width = 88;
  const std::string indent(2 * static_cast<std::size_t>(paragraph.indent), ' ');
  std::string result;
  std::string line = indent;
  for (const std::string& word : split_list(paragraph.text, ' ')) {
    if (line.size() > indent.size() && character_count(line + word) >= width)
      result += std::exchange(line, indent + (indent.empty() ? "" : "  ")) + "\n";
    line += (trim(line).empty() ? "" : " ") + word;
  }
  return with_each_replaced(result + line + "\n", no_break_space, " ");
}

namespace {

class NoteWriter {
 public:
  NoteWriter(const Model& model, const AnalyzeOptions& options, const Analysis& analysis,
             bool with_values)
      : model_(model), options_(options), analysis_(analysis), with_values_(with_values) {}

  AnalysisNote note() {
    AnalysisNote note;
    infection();
    note.infection = std::exchange(part_, {});
    if (analysis_.r0) reproduction(*analysis_.r0);
    note.reproduction = std::exchange(part_, {});
    equilibria();
    note.equilibria = std::exchange(part_, {});
    if (analysis_.global_stability)
      note.proofs.push_back(proof("the model", *analysis_.global_stability));
    if (analysis_.scheme_global_stability)
      note.proofs.push_back(proof(analysis_.method, *analysis_.scheme_global_stability));
    if (!analysis_.notes.empty()) note.assumptions = {{join(analysis_.notes, " ")}};
    return note;
  }

 private:
  void say(std::string text, int indent = 0) { part_.push_back({std::move(text), indent}); }

  std::string duration(double time) const { return tied("{}", duration_text(model_, time)); }

  void infection() {
    if (analysis_.infected.empty()) {
      say("No flow of this model looks like an infection, so it has no R0. If it has one, name the "
          "infected compartments, as in 'infected E, I'.");
      return;
    }
    say(fmt::format(
        "Infected: {} ({}). New infections: {}.", listing(analysis_.infected, 12),
        analysis_.infected_are_inferred ? "inferred; an 'infected' line overrides this"
        : options_.infected.empty()     ? "as the model says"
                                        : "as given",
        analysis_.new_infections.empty() ? "none" : listing(analysis_.new_infections, 4)));
  }

  void reproduction(double r0) {
    if (with_values_) say(fmt::format("R0 = {:.7g}", r0));
    if (with_values_ && !analysis_.r0_formula.empty())
      say(tied("   = {}, at the disease-free state", analysis_.r0_formula));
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
    if (analysis_.herd_immunity) {
      const bool has_kinds = !analysis_.herd_immunity_of.empty();
      words += fmt::format("Herd immunity takes {} of everybody{}",
                           tied("{:.1f} %", 100 * *analysis_.herd_immunity),
                           has_kinds ? ", vectors and all other hosts included" : "");
      for (const auto& [host, share] : analysis_.herd_immunity_of)
        words +=
            fmt::format("; or {} of {} alone", tied("{:.1f} %", 100 * share), tied("{}", host));
      words += ". ";
    }
    if (r0 > 1 && !analysis_.extinction.empty()) words += extinction_text();
    if (analysis_.r_initial && std::abs(*analysis_.r_initial - r0) > 0.01 * r0) {
      words += fmt::format("With the susceptibles of the initial state, R is {:.4g}. ",
                           *analysis_.r_initial);
    }
    if (analysis_.threshold) {
      words += fmt::format("R0 is 1 at {}.",
                           tied("{} = {:.7g}", options_.threshold, *analysis_.threshold));
    } else if (!options_.threshold.empty()) {
      words += fmt::format("No value of {} was found at which R0 is 1.", options_.threshold);
    }
    if (!words.empty()) say(std::string(trim(words)));
    std::vector<std::string> changes;
    for (const auto& [name, elasticity] : analysis_.elasticities) {
      if (elasticity != 0) changes.push_back(tied("{} {:+.3g}", name, elasticity));
    }
    if (with_values_ && !changes.empty())
      say(fmt::format("Elasticities (the % change of R0 for {} more): {}.", tied("1 %"),
                      listing(changes, 12)));
  }

  void equilibria() {
    say(analysis_.equilibria.empty() ? "A numerical search found no equilibrium."
                                     : "Equilibria, from a numerical search that may miss some:");
    for (const Equilibrium& equilibrium : analysis_.equilibria) {
      std::string verdict = !equilibrium.stable   ? "unstable"
                            : equilibrium.neutral ? "stable, but some disturbances never fade"
                                                  : "stable";
      if (equilibrium.period)
        verdict += fmt::format("; oscillations about it {}have a period of {}",
                               !equilibrium.stable || equilibrium.neutral ? "" : "die down, and ",
                               duration(*equilibrium.period));
      say(equilibrium.kind == Equilibrium::Kind::Other
              ? verdict
              : fmt::format("{}, {}", equilibrium.kind_name(), verdict),
          1);
      std::vector<std::string> items;
      const std::vector<std::string> names = model_.states();
      for (std::size_t i = 0; i < names.size(); ++i) {
        if (!std::isnan(equilibrium.state[i]))
          items.push_back(tied("{} = {:.7g}", names[i], equilibrium.state[i]));
      }
      if (with_values_) say(listing(items, 24), 2);
      items.clear();
      for (const auto root : equilibrium.eigenvalues) {
        if (root.imag() >= 0)
          items.push_back(fmt::format("{:.5g}", root.real()) +
                          (root.imag() > 0 ? tied(" ± {:.5g}i", root.imag()) : ""));
      }
      if (!items.empty()) say("eigenvalues " + listing(items, 8), 2);
      items.clear();
      for (const auto& [strain, number] : equilibrium.invasion_numbers)
        items.push_back(tied("{} {:.7g}", strain, number));
      if (!items.empty()) say("invasion numbers: " + join(items), 2);
      scheme(equilibrium);
    }
    const auto is_endemic = [](const Equilibrium& each) {
      return each.kind == Equilibrium::Kind::Endemic;
    };
    const auto persists = [&](const Equilibrium& each) { return is_endemic(each) && each.stable; };
    if (analysis_.r0.value_or(1) < 1 && std::ranges::any_of(analysis_.equilibria, persists)) {
      say("The infection can persist although R0 is below 1: a backward bifurcation.", 1);
    } else if (!analysis_.infected.empty() && !analysis_.equilibria.empty() &&
               !analysis_.equilibria.front().eigenvalues.empty() &&
               std::ranges::none_of(analysis_.equilibria, is_endemic)) {
      say("None is endemic.", 1);
    }
  }

  std::string extinction_text() const {
    auto cases = analysis_.extinction;
    std::ranges::stable_sort(cases, {},
                             [](const auto& each) { return std::round(1e4 * each.second); });
    const auto chance = [](const auto& each) { return tied("{:.1f} %", 100 * each.second); };
    if (chance(cases.front()) == chance(cases.back()))
      return fmt::format("At the disease-free state, the chance that one case dies out is {}. ",
                         chance(cases.front()));
    return fmt::format(
        "At the disease-free state, the chance that one case dies out is from {} in {} to {} in "
        "{}. ",
        chance(cases.front()), tied("{}", cases.front().first), chance(cases.back()),
        tied("{}", cases.back().first));
  }

  void scheme(const Equilibrium& equilibrium) {
    std::vector<std::string> findings;
    if (equilibrium.spectral_radius) {
      findings.push_back(fmt::format("spectral radius {:.7g} at {}", *equilibrium.spectral_radius,
                                     tied("h = {}", short_text(analysis_.step.value()))));
    }
    if (const auto limit = equilibrium.largest_step) {
      findings.push_back(fmt::format(
          "{} like the model {}", equilibrium.stable ? "stable" : "unstable",
          std::isinf(*limit) ? "at every step tried" : "up to " + tied("h = {:.5g}", *limit)));
    }
    if (!findings.empty()) say(fmt::format("{}: {}", analysis_.method, join(findings, "; ")), 2);
  }

  static AnalysisNote::Part proof(const std::string& subject, const GlobalStability& stability) {
    const std::string where = stability.region.empty() ? "" : " where " + stability.region;
    const std::string verdict =
        stability.is_proved()
            ? fmt::format("the disease-free equilibrium is globally stable{}, by {}", where,
                          stability.theorem)
            : fmt::format("{} do not prove the disease-free equilibrium globally stable{}",
                          stability.theorem, where);
    AnalysisNote::Part part{{fmt::format("For {}, {}:", subject, verdict)}};
    for (const Condition& condition : stability.conditions) {
      part.push_back(
          {fmt::format("{} {}: {}", condition.name, condition.status_name(), condition.reason), 1});
    }
    return part;
  }

  const Model& model_;
  const AnalyzeOptions& options_;
  const Analysis& analysis_;
  bool with_values_;
  AnalysisNote::Part part_;
};

}  // namespace

AnalysisNote analysis_note(const Model& model, const AnalyzeOptions& options,
                           const Analysis& analysis, bool with_values) {
  return NoteWriter(model, options, analysis, with_values).note();
}

std::string analysis_text(const Model& model, const AnalyzeOptions& options,
                          const Analysis& analysis) {
  const AnalysisNote note = analysis_note(model, options, analysis, true);
  std::vector<AnalysisNote::Part> parts{note.infection, note.reproduction, note.equilibria};
  parts.insert(parts.end(), note.proofs.begin(), note.proofs.end());
  parts.push_back(note.assumptions);
  std::string text;
  for (const AnalysisNote::Part& part : parts) {
    if (!text.empty() && !part.empty()) text += '\n';
    for (const Report::Paragraph& paragraph : part) text += wrapped(paragraph);
  }
  return text;
}

}  // namespace epistep
