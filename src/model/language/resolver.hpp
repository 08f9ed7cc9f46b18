// Gives the names in an expression their meaning, and builds it on the model's graph.
#pragma once

#include <map>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "graph/rewrite.hpp"
#include "model/definition.hpp"
#include "model/language/strata.hpp"

namespace epistep {

/// Where an expression stands, and so what it may use.
struct Usage {
  std::string_view what;
  unsigned allowed = on_parameters | on_time | on_state;
  std::string_view remedy{};  ///< For something that is not allowed.
  bool is_output = false;     ///< Flows may be named.
  bool is_observed = false;   ///< Other cells of the data's row may be read.
};

constexpr Usage delay_usage{"a delay"};
constexpr Usage scheme_usage{"a scheme", ~0U};
/// A scheme may use a `let` for an intermediate term.
constexpr Usage let_usage{"a 'let'", ~0U};

class Resolver {
 public:
  /// `lets` holds the declaration of each `let` that the model has yet to resolve, by index.
  Resolver(Definition& model, const Source& source,
           std::vector<const DeclarationSyntax*> lets = {});

  Expr resolve(const Term& term, const Usage& usage);
  Expr let(std::size_t index);
  const Symbol& symbol(const Token& name, bool offer_flows = false) const;
  /// The symbol of the one stratum that is meant.
  Symbol stratum(const Reference& reference) const;
  std::size_t compartment(const Reference& reference) const;

  /// Whether the term is a call such as `gamma(4, 1)`.
  static bool is_distribution(const Term& term);
  DistributionCall distribution(const Term& term, const Usage& usage);
  /// Likewise, for one that is a delay.
  DistributionCall delay_distribution(const Term& term);

  /// Does the work, unless a shifted index in it names no stratum.
  void if_it_exists(const std::function<void()>& work);

  Strata strata;
  bool has_lagged_parameter = false;
  /// If set, it sees each call first, and may give its value.
  std::function<std::optional<Expr>(const Term&)> on_call;

 private:
  Expr name(const Term& term, const Usage& usage, bool sums = false);
  Expr chain(const Term& term, const Usage& usage);
  Expr call(const Term& term, const Usage& usage);
  Expr total(const Term& term, const Usage& usage);
  Expr value_of(const Symbol& symbol);
  Expr sum_of_strata(const Symbol& symbol);
  Expr date(const Token& token) const;
  Expr lag(const Term& term, const Usage& usage);
  Expr chosen_stratum(const Symbol& symbol, const Term& term, const Usage& usage);
  Expr of_scheme(const Term& term, const Usage& usage);
  Expr lagged_input(Expr input, Expr delay);
  std::vector<std::size_t> flows_named(const Term& term,
                                       std::string Flow::* by = &Flow::name) const;
  void check_count(const Term& call, std::size_t least, std::size_t most,
                   std::string_view form) const;
  // These are in output_functions.cpp.
  std::optional<Expr> output_function(const Term& term, const Usage& usage);
  Expr counter(const Term& term);
  Expr delayed(const Term& term, const Usage& usage);
  Expr cell(const Term& term);
  Expr weekday(const Term& term, const Usage& usage);

  Definition& model_;
  const Source& source_;
  std::vector<const DeclarationSyntax*> lets_;
  std::vector<bool> resolving_;
  std::map<const Symbol*, Expr> sums_;
  GraphRewriter at_next_;
  std::map<NodeId, std::unordered_map<NodeId, NodeId>> lagged_;  ///< By delay, then by formula.
  int depth_ = 0;
};

/// The operation of a function such as "exp". Empty for one such as "sum", which is no operation.
std::optional<Op> function_operation(std::string_view name);
/// `a symbol b`, for a sign such as "+" or "and".
Expr binary(std::string_view symbol, Expr a, Expr b);

/// An expression of `--columns` or `--measure`. It may add states and lags to the model. `Rt()` is
/// left as an input, which `output_formula` replaces.
Expr resolve_output(Definition& model, std::string_view option, std::string_view text,
                    bool is_observed = false);

/// An expression of the parameters, given in an option.
Expr resolve_constant(Definition& model, std::string_view option, std::string_view text);

/// A number given in an option, perhaps as arithmetic such as 1/7. With a model, a date in it is
/// that model's time.
double evaluate_number(std::string_view option, std::string_view text,
                       const Definition* dated = nullptr);

}  // namespace epistep
