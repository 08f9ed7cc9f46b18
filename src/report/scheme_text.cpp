// A scheme and its verdict for people: in the terminal, as LaTeX, and as a page.
#include <fmt/format.h>

#include <array>

#include "epistep/report.hpp"
#include "epistep/text.hpp"
#include "model/internals.hpp"
#include "report/analysis_note.hpp"
#include "report/markup.hpp"
#include "support/text.hpp"
#include "workbench/latex.hpp"
#include "workbench/local_error.hpp"
#include "workbench/recurrence.hpp"
#include "workbench/source_code.hpp"

namespace epistep {
namespace {

std::array<std::pair<std::string_view, const Property*>, 5> properties(
    const SchemeDescription& description) {
  return {{{"Consistent", &description.consistent},
           {"Positive", &description.positive},
           {"Conservative", &description.conservative},
           {"Keeps equilibria", &description.keeps_equilibria},
           {"Keeps stability", &description.keeps_stability}}};
}

std::string order_text(const SchemeDescription& description) {
  if (!description.order) return "unknown";
  return fmt::format("{}{}", *description.order == highest_order ? "at least " : "",
                     *description.order);
}

/// The flags with which `run` shows it.
std::string flags_of(const Counterexample& example) {
  constexpr std::size_t most_states = 40;
  return example.state.size() > most_states ? "the flags that --json gives"
                                            : shell_command(example.flags);
}

std::string scheme_latex(const Definition& model, SchemeDescription description) {
  std::string body = fmt::format("The method {}, with the step $h$ and $t_n = t_0 + n h$.\n\n",
                                 latex_text(description.method));
  for (EquationBlock& block : description.recurrence) {
    for (ModelCheck::Equation& each : block.equations)
      each.name = latex_math(model, each.name, true);
    body += latex_text(block.title) + "\n" + latex_equations(model, block.equations, true);
  }
  for (const std::string& note : description.notes) body += latex_text(note) + "\n";
  return latex_document(body);
}

}  // namespace

std::string scheme_text(const SchemeDescription& description) {
  std::string text = fmt::format("The method {}, with next(X) for X after a step of step().\n",
                                 description.method);
  for (const EquationBlock& block : description.recurrence) {
    const bool goes_on = block.title.front() >= 'a';
    text += goes_on ? block.title + "\n" : "\n" + block.title + ":\n";
    for (const auto& [left, right] : block.equations)
      text += fmt::format("  {} = {}\n", left, right);
  }
  if (!description.notes.empty()) text += "\n" + wrapped({join(description.notes, " ")});
  text +=
      fmt::format("\nVerdict, at the model's parameters:\n  Order: {}\n", order_text(description));
  for (const auto& [name, property] : properties(description)) {
    text +=
        wrapped({fmt::format("{}: {}; {}", name, Condition{"", property->status, ""}.status_name(),
                             property->reason),
                 1});
    if (property->counterexample) text += "    try " + flags_of(*property->counterexample) + "\n";
  }
  return text;
}

std::string write_scheme(const Model& model, const SchemeOptions& options, Format format) {
  if (format == Format::Text) return scheme_text(describe_scheme(model, options));
  SymbolicStep step(
      model, options,
      format == Format::Latex ? SymbolicStep::Use::Proof : SymbolicStep::Use::Program);
  if (format != Format::Latex) return source_code(step, options.parameters, format);
  return scheme_latex(model.internals().definition, write_recurrence(step));
}

Report report_scheme(const Model& model, const SchemeOptions& options,
                     const SchemeDescription& description) {
  TextTable verdict{{"Property", "Verdict", "Why", "Try"}};
  for (const auto& [name, property] : properties(description)) {
    verdict.rows.push_back(
        {std::string(name), std::string(Condition{"", property->status, ""}.status_name()),
         property->reason, property->counterexample ? flags_of(*property->counterexample) : ""});
  }
  Report::Section recurrence{"The recurrence"};
  for (const EquationBlock& block : description.recurrence)
    recurrence.blocks.insert(recurrence.blocks.end(),
                             {Report::Paragraph{block.title}, Report::Equations{block.equations}});
  recurrence.blocks.emplace_back(
      Report::Remark{"next(X) is X after a step of step(). " + join(description.notes, " ")});
  Report report = Report::about(model, "A scheme");
  report.sections = {
      {"",
       {Report::Highlights{{{"Method", description.method}, {"Order", order_text(description)}}}}},
      recurrence,
      {"Verdict",
       {verdict,
        Report::Remark{"At the model's parameters, for states with its conserved totals."}}}};
  report.add_model(model, options.parameters);
  return report;
}

}  // namespace epistep
