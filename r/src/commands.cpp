// Each command's work, and its result as text, a table, a figure and a page.
#include <sstream>

#include "arguments.hpp"
#include "calls.hpp"
#include "experiments/failures.hpp"
#include "records.hpp"
#include "report/charts/analysis_plots.hpp"
#include "report/charts/stroke.hpp"

namespace epistep::r {
namespace {

/// What a command is given, beside its options.
struct Inputs {
  std::optional<Model> given_model;
  Data data;
  Data forecasts;
  std::vector<double> quantiles;
  std::vector<Variation> along;  ///< Of `analyze`.
  RunOptions hooks;
  bool log = false;

  const Model& model() const { return given_model.value(); }
};

// A command has the types of its options and its result, its `work`, and those views that apply.
#define WORK(...)                                                                                  \
  static Result work([[maybe_unused]] const Inputs& in, [[maybe_unused]] const Options& options) { \
    return __VA_ARGS__;                                                                            \
  }
#define VIEW(name, ...)                                                                        \
  static auto name([[maybe_unused]] const Inputs& in, [[maybe_unused]] const Options& options, \
                   [[maybe_unused]] const Result& result) {                                    \
    return __VA_ARGS__;                                                                        \
  }

std::string csv_of(const auto& table) {
  std::ostringstream out;
  table.write_csv(out);
  return std::move(out).str();
}

struct Check {
  using Options = SchemeOptions;
  using Result = ModelCheck;
  WORK(in.model().check(options.parameters))
  VIEW(text, check_text(in.model(), result))
  VIEW(latex, model_latex(in.model(), options.parameters))
};

struct Run {
  using Options = RunOptions;
  using Result = RunResult;
  WORK(run(in.model(), options))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_run(in.model(), options, result, in.log))
  VIEW(page, report_run(in.model(), options, result, in.log))
};

struct Sweep {
  using Options = SweepOptions;
  using Result = SweepResult;
  static Result work(const Inputs& in, const Options& options) {
    Result result = sweep(in.model(), options);
    SweepFailures failures;
    failures.add(result);
    if (const std::optional<std::string> text = failures.warning(options)) {
      result.warnings.push_back(*text);
      in.hooks.on_warning(*text);
    }
    return result;
  }
  VIEW(csv, csv_of(result))
  VIEW(shares, shares_of(in.model(), options, result))
  VIEW(figure, plot_sweep(in.model(), options, result, in.log))
  VIEW(page, report_sweep(in.model(), options, result, in.log))
};

struct Bands {
  using Options = SweepOptions;
  using Result = RunResult;
  WORK(sweep_quantiles(in.model(), options, in.quantiles))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_bands(in.model(), result, in.quantiles, in.log))
  VIEW(page, report_bands(in.model(), options, result, in.quantiles, in.log))
};

struct Compare {
  using Options = CompareOptions;
  using Result = Comparison;
  WORK(compare(in.model(), options))
  VIEW(text, with_keywords(comparison_text(in.model(), result), Language::R))
  VIEW(csv, csv_of(result))
  VIEW(figure, plot_comparison(in.model(), result, in.log))
  VIEW(page, report_comparison(in.model(), options, result, in.log))
};

struct Analyze {
  using Options = AnalyzeOptions;
  using Result = Analysis;
  WORK(analyze(in.model(), options))
  VIEW(text, analysis_text(in.model(), options, result))
  VIEW(figure, plot_analysis(in.model(), result, in.log))
  VIEW(page, report_analysis(in.model(), options, result, in.log))
};

struct AnalyzeAlong {
  using Options = AnalyzeOptions;
  using Result = Branches;
  WORK(analyze_along(in.model(), in.along.at(0), options, in.hooks.progress))
  VIEW(csv, csv_of(result))
  VIEW(figure, plot_branches(result, in.log))
  VIEW(page, report_branches(in.model(), options, result, in.log))
};

struct AnalyzeOver {
  using Options = AnalyzeOptions;
  using Result = StabilityMap;
  WORK(analyze_over(in.model(), in.along.at(0), in.along.at(1), options, in.hooks.progress))
  VIEW(csv, csv_of(result))
  VIEW(figure, plot_map(result, in.log))
  VIEW(page, report_map(in.model(), options, result, in.log))
};

struct Scheme {
  using Options = SchemeOptions;
  using Result = SchemeDescription;
  WORK(describe_scheme(in.model(), options))
  VIEW(text, scheme_text(result))
  VIEW(page, report_scheme(in.model(), options, result))
};

struct Fit {
  using Options = FitOptions;
  using Result = FitResult;
  WORK(fit(in.model(), in.data, options))
  VIEW(text, fit_text(result))
  VIEW(fitted, std::tie(options, result))
  VIEW(page, report_fit(in.model(), options, result, in.log))
};

struct Likelihood {
  using Options = LikelihoodOptions;
  using Result = LikelihoodResult;
  WORK(likelihood(in.model(), in.data, options))
  VIEW(text, likelihood_text(result))
  VIEW(fitted, std::tie(options.fit, result.fit))
  VIEW(page, report_likelihood(in.model(), options, result, in.log))
};

struct Sample {
  using Options = SampleOptions;
  using Result = SampleResult;
  WORK(sample(in.model(), in.data, options))
  VIEW(text, sample_text(result))
  VIEW(fitted, std::tie(options.fit, result.fit))
  VIEW(pointwise, pointwise_likelihood(in.model(), in.data, options.fit, result.draws))
  VIEW(page, report_sample(in.model(), options, result, in.log))
};

struct Scenarios {
  using Options = ScenarioOptions;
  using Result = ScenarioResult;
  WORK(scenarios(in.model(), options))
  VIEW(text, scenarios_text(result))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_scenarios(in.model(), result, in.log))
  VIEW(page, report_scenarios(in.model(), options, result, in.log))
};

struct Sensitivity {
  using Options = SweepOptions;
  using Result = SensitivityResult;
  WORK(sensitivity(in.model(), options))
  VIEW(text, sensitivity_text(result))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_sensitivity(result))
  VIEW(page, report_sensitivity(in.model(), options, result))
};

struct Scores {
  using Options = ScoreOptions;
  using Result = ScoreResult;
  WORK(score(in.forecasts, in.data, options))
  VIEW(text, scores_text(result))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_scores(result, in.log))
  VIEW(page, report_scores(result, in.log))
};

struct Backtest {
  using Options = BacktestOptions;
  using Result = BacktestResult;
  WORK(backtest(in.model(), in.data, options))
  VIEW(text, scores_text(result))
  VIEW(csv, csv_of(result.table))
  VIEW(figure, plot_scores(result, in.log))
  VIEW(page, report_backtest(in.model(), options, result, in.log))
};

#undef VIEW
#undef WORK

/// Calls `visit` with the command that gives this kind of result.
sexp with_command(const std::string& kind, const auto& visit) {
  if (kind == "check") return visit(Check());
  if (kind == "run") return visit(Run());
  if (kind == "sweep") return visit(Sweep());
  if (kind == "bands") return visit(Bands());
  if (kind == "comparison") return visit(Compare());
  if (kind == "analysis") return visit(Analyze());
  if (kind == "branches") return visit(AnalyzeAlong());
  if (kind == "stability_map") return visit(AnalyzeOver());
  if (kind == "scheme") return visit(Scheme());
  if (kind == "fit") return visit(Fit());
  if (kind == "likelihood") return visit(Likelihood());
  if (kind == "sample") return visit(Sample());
  if (kind == "scenarios") return visit(Scenarios());
  if (kind == "sensitivity") return visit(Sensitivity());
  if (kind == "scores") return visit(Scores());
  if (kind == "backtest") return visit(Backtest());
  throw InputError("there is no result of the kind '" + kind + "'");
}

template <class Options>
std::pair<Inputs, Options> inputs_of(SEXP given) {
  Inputs in;
  if (SEXP pointer = element(given, "model"); pointer != R_NilValue)
    in.given_model = model_from(pointer);
  Arguments arguments(element(given, "arguments"), in.given_model ? &*in.given_model : nullptr);
  if constexpr (!std::is_same_v<Options, ScenarioOptions>) {
    if (SEXP name = arguments.take("scenario"); name != R_NilValue)
      in.given_model = in.model().scenario(text_from(name, "scenario"));
  }
  if (SEXP data = arguments.take("data"); data != R_NilValue) in.data = from_r<Data>(data);
  if (SEXP table = arguments.take("forecasts"); table != R_NilValue)
    in.forecasts = from_r<Data>(table);
  if (SEXP levels = arguments.take("quantiles"); levels != R_NilValue)
    in.quantiles = numbers_from(levels, "quantiles");
  const auto options = arguments.read<Options>();
  if constexpr (std::is_same_v<Options, AnalyzeOptions>)
    in.along = arguments.read<SweepOptions>().vary;
  return {std::move(in), options};
}

/// With the colour and the dashes of each series.
sexp figure_to_r(const Figure& figure) {
  Items strokes;
  for (const Panel& panel : figure.panels) {
    std::vector<std::pair<std::string, std::string>> own;
    for (const Series& series : panel.series) {
      const Stroke stroke = stroke_of(series, own.size());
      own.emplace_back(stroke.colour, stroke.dashes);
    }
    strokes.emplace_back("", to_r(own));
  }
  return list_to_r({{"figure", to_r(figure)}, {"strokes", list_to_r(strokes)}});
}

/// NULL if the command has no such view.
template <class Command>
sexp view_of(Call& call, SEXP given) {
  using Result = typename Command::Result;
  using Options = typename Command::Options;
  const std::string name = text_from(element(given, "view"), "view");
  SEXP details = element(given, "details");
  Arguments own(details);
  const auto all = std::make_shared<std::pair<Inputs, Options>>(inputs_of<Options>(given));
  const auto result = std::make_shared<Result>(from_r<Result>(element(given, "record")));
  if (SEXP log = own.take("log"); log != R_NilValue) all->first.log = truth_from(log, "log");
  const auto make = [&](auto view) {
    return call.wait_for([=] { return view(all->first, all->second, *result); });
  };
  const auto drawn = [&](const Figure& figure) {
    return name == "svg" ? to_r(figure.svg()) : figure_to_r(figure);
  };
  const bool is_figure = name == "figure" || name == "svg";
  // NOLINTBEGIN(bugprone-macro-parentheses): the view is the name of a member.
#define OFFER(view, condition, value)           \
  if constexpr (requires { &Command::view; }) { \
    if (condition) return value;                \
  }
  OFFER(text, name == "text", to_r(make(Command::text)))
  OFFER(csv, name == "csv", to_r(make(Command::csv)))
  OFFER(latex, name == "code", to_r(make(Command::latex)))
  OFFER(shares, name == "shares", to_r(make(Command::shares)))
  OFFER(pointwise, name == "pointwise", to_r(make(Command::pointwise)))
  OFFER(figure, is_figure, drawn(make(Command::figure)))
  OFFER(page, name == "page", to_r(make(Command::page).html()))
#undef OFFER
  // NOLINTEND(bugprone-macro-parentheses)
  const Inputs& in = all->first;
  if constexpr (requires { &Command::fitted; }) {
    const auto [options, fitted] = Command::fitted(in, all->second, *result);
    if (is_figure) return drawn(plot_fit(in.model(), options, fitted, in.log));
    if (name == "csv") return to_r(csv_of(fitted.table));
    if (name == "hub") return to_r(hub_table(options, fitted, own.read<HubOptions>()));
    if (name == "model" && !std::is_same_v<Command, Likelihood>)
      return to_r(
          fitted_model_text(in.model(), options, fitted, text_from(own.take("folder"), "folder")));
  } else if constexpr (std::is_same_v<Command, Backtest>) {
    if (name == "hub") return to_r(hub_table(*result, own.read<HubOptions>()));
  } else if constexpr (std::is_same_v<Command, Scheme>) {
    if (name == "code")
      return to_r(
          write_scheme(in.model(), all->second, from_r<Format>(own.take("format"), "format")));
  }
  return R_NilValue;
}

}  // namespace

sexp do_command(Call& call, SEXP given) {
  return with_command(text_from(element(given, "kind"), "kind"), [&]<class Command>(Command) {
    using Options = typename Command::Options;
    auto inputs = inputs_of<Options>(given);
    call.background.connect(inputs.first.hooks);
    if constexpr (!std::is_same_v<Options, AnalyzeOptions> &&
                  !std::is_same_v<Options, SchemeOptions> && !std::is_same_v<Options, ScoreOptions>)
      call.background.connect(hooks_of(inputs.second));
    return to_r(
        call.wait_for([all = std::move(inputs)] { return Command::work(all.first, all.second); },
                      element(given, "progress")));
  });
}

sexp view_result(Call& call, SEXP given) {
  return with_command(text_from(element(given, "kind"), "kind"),
                      [&]<class Command>(Command) { return view_of<Command>(call, given); });
}

}  // namespace epistep::r
