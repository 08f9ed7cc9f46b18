// A model's equations, Jacobian and next-generation matrix as LaTeX.
#include <fmt/format.h>

#include <algorithm>

#include "analysis/equilibrium_analysis.hpp"
#include "graph/derivative.hpp"
#include "model/internals.hpp"
#include "model/node_names.hpp"
#include "model/terms.hpp"
#include "support/text.hpp"
#include "workbench/difference_equations.hpp"
#include "workbench/indexed_model.hpp"
#include "workbench/latex.hpp"

namespace epistep {
namespace {

using Rows = std::vector<Vector>;

/// The names of strata hold their labels as they are, and the language needs some in quotes.
std::string with_quotes(const Definition& model, std::string text) {
  for (const Index& index : model.indices) {
    for (const std::string& label : index.labels) {
      const std::string quoted = quoted_label(index, label);
      for (std::size_t at = 1; quoted != label && (at = text.find(label, at)) != std::string::npos;
           ++at) {
        const char after = text[at + label.size()];
        if ((text[at - 1] == '[' || text[at - 1] == ',') && (after == ']' || after == ','))
          text.replace(at, label.size(), quoted);
      }
    }
  }
  return text;
}

class MatrixWriter {
 public:
  explicit MatrixWriter(const Definition& original)
      : model_(original), names_(node_names(model_)) {}

  /// Of what those flows bring, or else of all derivatives, among some states. A lag counts as its
  /// state.
  Rows slopes(const std::vector<std::size_t>& states, const Members* arrivals,
              const Members& empty) {
    Vector gains(model_.states.size(), model_.number(0));
    for (std::size_t f = 0; f < model_.flows.size(); ++f) {
      const Flow& flow = model_.flows[f];
      const Expr rate = model_.expr(flow.rate);
      if (flow.from != outside && arrivals == nullptr) gains[flow.from] -= rate;
      if (flow.to != outside && (arrivals == nullptr || (*arrivals)[f]))
        gains[flow.to] += model_.expr(flow.survival) * rate;
    }
    Rows rows;
    for (const std::size_t i : states) {
      const Expr gain = model_.without_lags({gains[i]}).front();
      Vector& row = rows.emplace_back();
      for (const std::size_t j : states) {
        const Expr slope = without_guards({differentiate(gain, model_.state_slot(j))}).front();
        row.push_back(simplified(substitute(slope, [&](Expr input) {
          const Slot slot = input.node().slot();
          return model_.is_state(slot) && empty[model_.state_index(slot)] ? input.number(0) : input;
        })));
      }
    }
    return rows;
  }

  /// a times the inverse of b, by elimination on the columns.
  Rows divided(Rows a, Rows b) {
    for (std::size_t k = 0; k < b.size(); ++k) {
      const Vector pivot_row = b[k];
      for (Rows* matrix : {&a, &b}) {
        for (Vector& row : *matrix) {
          const Expr share = row[k] / pivot_row[k];
          for (std::size_t j = 0; j < row.size(); ++j)
            row[j] = simplified(j == k ? share : row[j] - share * pivot_row[j]);
        }
      }
    }
    return a;
  }

  /// With terms collected, unless that is longer, as where it opens a `let`.
  Expr simplified(Expr formula) {
    const Expr collected =
        formula_of(model_.graph, multiply_out(formula, [](Expr) { return false; }));
    const auto length = [&](Expr each) {
      return print_expression(model_.graph, each.id, names_).size();
    };
    return length(collected) <= length(formula) + 10 ? collected : formula;
  }

  /// As a matrix if it fits a page, and else entry by entry.
  std::string display(const std::string& name, const Rows& rows,
                      const std::vector<std::size_t>& states) const {
    constexpr std::size_t widest = 170;
    std::vector<std::size_t> widths(rows.size());
    std::vector<std::string> lines;
    std::vector<ModelCheck::Equation> entries;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      std::vector<std::string> cells;
      for (std::size_t j = 0; j < rows.size(); ++j) {
        const std::string text =
            with_quotes(model_, print_expression(model_.graph, rows[i][j].id, names_));
        widths[j] = std::max(widths[j], text.size() + 4);
        cells.push_back(latex_math(model_, text, false));
        if (!rows[i][j].is(0))
          entries.push_back(
              {fmt::format("({})_{{{},{}}}", name, state(states[i]), state(states[j])), text});
      }
      lines.push_back("  " + join(cells, " & "));
    }
    if (rows.size() > 10 || std::reduce(widths.begin(), widths.end()) > widest)
      return latex_equations(model_, entries, false);
    return fmt::format("\\[ {} = \\begin{{pmatrix}}\n{}\n\\end{{pmatrix}} \\]\n", name,
                       join(lines, " \\\\[4pt]\n"));
  }

  std::string state(std::size_t i) const {
    return latex_math(model_, with_quotes(model_, model_.states[i].name), false);
  }
  std::string listed_states(const std::vector<std::size_t>& states) const {
    std::vector<std::string> texts;
    for (const std::size_t i : states) texts.push_back("$" + state(i) + "$");
    return join(texts);
  }

 private:
  Definition model_;
  NodeNames names_;
};

std::string equations_latex(const Definition& model) {
  DifferenceEquations out(model);
  std::vector<ModelCheck::Equation> lines;
  for (std::size_t e = 0; e < out.model.equations.size(); ++e) {
    const Expr slope = out.right_side(
        e, [](const IndexedModel::Movement& each, std::size_t) { return each.rate; });
    lines.push_back({"\\frac{d" +
                         latex_math(model, out.model.print(out.model.equations[e].state), false) +
                         "}{dt}",
                     out.model.print(slope)});
  }
  std::string text = "The model is\n" + latex_equations(model, lines, false);
  for (ModelCheck::Equation& each : out.model.definitions)
    each.name = latex_math(model, each.name, false);
  if (!out.model.definitions.empty())
    text += "where\n" + latex_equations(model, out.model.definitions, false);
  if (model.has_varying_delay())
    text += "A delay that varies is that at departure, and changes the rate of arrival too.\n";
  return text + (model.events.empty() ? "" : "Events are left out.\n");
}

constexpr std::size_t most_written = 40;

std::string reproduction_latex(const Model& original, const Parameters& given,
                               MatrixWriter& writer) {
  const Definition& model = original.internals().definition;
  if (model.has_varying_delay()) return "";
  const Infection infection = find_infection(model);
  const Reproduction reproduction(original, infection);
  const EquilibriumAnalysis found(original, given, infection, reproduction, std::vector<Point>());
  if (!found.reproduction) return "";
  const Invasion& invasion = found.reproduction->invasion;
  const std::vector<std::size_t>& infected = infection.compartments;
  std::string text;
  if (model.states.size() <= most_written) {
    Members empty;
    for (const double size : invasion.state) empty.push_back(size == 0);
    const Rows f = writer.slopes(infected, &infection.is_new, empty);
    Rows v = writer.slopes(infected, nullptr, empty);
    for (std::size_t k = 0; k < v.size() * v.size(); ++k) {
      Expr& entry = v[k / v.size()][k % v.size()];
      entry = writer.simplified(f[k / v.size()][k % v.size()] - entry);
    }
    text = fmt::format(
        "\nFor the infected {}, with each other compartment at its disease-free size, new "
        "infections and transitions are\n{}{}",
        writer.listed_states(infected), writer.display("F", f, infected),
        writer.display("V", v, infected));
    constexpr std::size_t most_inverted = 5;
    if (infected.size() <= most_inverted && std::isfinite(invasion.r0) &&
        !found.field.forcing.period)
      text += "The next-generation matrix is\n" +
              writer.display("F V^{-1}", writer.divided(f, v), infected);
  }
  const std::string formula = with_quotes(model, r0_formula(found.field, infection, invasion));
  const bool is_radius = !found.field.forcing.period && !found.reproduction->population_growth;
  const double r0 = found.reproduction->r0;
  text += fmt::format(
      "\nAt the model's parameters,\n\\[ \\mathcal{{R}}_0 = {}{}{} \\]\n",
      is_radius ? "\\rho(F V^{-1}) = " : "",
      formula.empty() ? "" : latex_math(model, formula, false) + " = ",
      std::isfinite(r0) ? latex_math(model, fmt::format("{:.7g}", r0), false) : "\\infty");
  if (found.field.forcing.period) text += "That is the periodic $\\mathcal{R}_0$.\n";
  for (const std::string& note : found.notes)
    text += found.field.is_large() ? "" : latex_text(note) + "\n";
  return text;
}

}  // namespace

std::string model_latex(const Model& model, const Parameters& given) {
  const Definition& definition = printable(model);
  std::string body = equations_latex(definition);
  MatrixWriter writer(definition);
  const std::vector<std::size_t> all = listed(Members(model.states().size(), true));
  if (all.size() <= most_written) {
    const bool has_delays = !definition.lags.empty() || definition.has_delayed_flow();
    body += fmt::format(
        "\nIts Jacobian by {}{} is\n{}", writer.listed_states(all),
        has_delays ? ", with the present and the past taken together," : "",
        writer.display("J", writer.slopes(all, nullptr, Members(definition.states.size())), all));
  } else {
    body +=
        fmt::format("\nThe matrices are written out for up to {} compartments.\n", most_written);
  }
  return latex_document(body + reproduction_latex(model, given, writer));
}

}  // namespace epistep
