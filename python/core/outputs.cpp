// Results as text, figures and pages. Each comes back from Python with the options that made it.
#include <sstream>

#include "core/bindings.hpp"
#include "core/convert.hpp"
#include "core/gil.hpp"
#include "report/charts/analysis_plots.hpp"
#include "report/charts/stroke.hpp"

namespace epistep::python {
namespace {

template <class Result>
nb::object csv_of(nb::handle given) {
  const auto result = from_python<Result>(given);
  std::ostringstream out;
  {
    const WithoutGil free;
    result.write_csv(out);
  }
  return to_python(std::move(out).str());
}

/// Binds `make(model, options, result, more...)`, with each argument converted.
template <class Options, class Result, class... More>
void bind_view(nb::module_& module, const char* name, auto make) {
  module.def(name, [make](const Model& model, nb::handle given_options, nb::handle given_result,
                          More... more) {
    const auto options = from_python<Options>(given_options);
    const auto result = from_python<Result>(given_result);
    return to_python([&] {
      const WithoutGil free;
      return make(model, options, result, more...);
    }());
  });
}

/// The result of `sweep_quantiles`, with its levels.
using Bands = std::pair<RunResult, std::vector<double>>;

template <class Options, class Result>
void bind_page(nb::module_& module, const char* name, auto make) {
  bind_view<Options, Result, bool>(
      module, name,
      [make](const Model& model, const Options& options, const Result& result, bool log) {
        return make(model, options, result, log).html();
      });
}

void bind_pages(nb::module_& module) {
  bind_page<RunOptions, RunResult>(module, "run_page", report_run);
  bind_page<SweepOptions, SweepResult>(module, "sweep_page", report_sweep);
  bind_page<SweepOptions, Bands>(
      module, "bands_page", [](const Model& model, auto& options, const Bands& bands, bool log) {
        return report_bands(model, options, bands.first, bands.second, log);
      });
  bind_page<CompareOptions, Comparison>(module, "comparison_page", report_comparison);
  bind_page<AnalyzeOptions, Analysis>(module, "analysis_page", report_analysis);
  bind_page<AnalyzeOptions, Branches>(module, "branches_page", report_branches);
  bind_page<AnalyzeOptions, StabilityMap>(module, "map_page", report_map);
  bind_view<SchemeOptions, SchemeDescription>(
      module, "scheme_page", [](const Model& model, auto& options, auto& description) {
        return report_scheme(model, options, description).html();
      });
  bind_page<LikelihoodOptions, LikelihoodResult>(module, "likelihood_page", report_likelihood);
  bind_page<FitOptions, FitResult>(module, "fit_page", report_fit);
  bind_page<SampleOptions, SampleResult>(module, "sample_page", report_sample);
  bind_page<ScenarioOptions, ScenarioResult>(module, "scenarios_page", report_scenarios);
  bind_page<SweepOptions, SensitivityResult>(
      module, "sensitivity_page", [](const Model& model, auto& options, auto& result, bool) {
        return report_sensitivity(model, options, result);
      });
  bind_page<BacktestOptions, BacktestResult>(module, "backtest_page", report_backtest);
  module.def("scores_page", [](nb::handle result, bool log) {
    return to_python(report_scores(from_python<ScoreResult>(result), log).html());
  });
}

void bind_figures(nb::module_& module) {
  bind_view<RunOptions, RunResult, bool>(module, "run_figure", plot_run);
  bind_view<SweepOptions, SweepResult, bool>(module, "sweep_figure", plot_sweep);
  bind_view<SweepOptions, Bands, bool>(module, "bands_figure",
                                       [](const Model& model, auto&, const Bands& bands, bool log) {
                                         return plot_bands(model, bands.first, bands.second, log);
                                       });
  bind_view<CompareOptions, Comparison, bool>(
      module, "comparison_figure", [](const Model& model, auto&, auto& comparison, bool log) {
        return plot_comparison(model, comparison, log);
      });
  bind_view<AnalyzeOptions, Analysis, bool>(
      module, "analysis_figure", [](const Model& model, auto&, auto& analysis, bool log) {
        return plot_analysis(model, analysis, log);
      });
  bind_view<AnalyzeOptions, Branches, bool>(
      module, "branches_figure",
      [](const Model&, auto&, auto& branches, bool log) { return plot_branches(branches, log); });
  bind_view<AnalyzeOptions, StabilityMap, bool>(
      module, "map_figure",
      [](const Model&, auto&, auto& map, bool log) { return plot_map(map, log); });
  bind_view<FitOptions, FitResult, bool>(module, "fit_figure", plot_fit);
  const auto plot_its_fit = [](const Model& model, auto& options, auto& result, bool log) {
    return plot_fit(model, options.fit, result.fit, log);
  };
  bind_view<LikelihoodOptions, LikelihoodResult, bool>(module, "likelihood_figure", plot_its_fit);
  bind_view<SampleOptions, SampleResult, bool>(module, "sample_figure", plot_its_fit);
  bind_view<ScenarioOptions, ScenarioResult, bool>(
      module, "scenarios_figure", [](const Model& model, auto&, auto& result, bool log) {
        return plot_scenarios(model, result, log);
      });
  bind_view<SweepOptions, SensitivityResult, bool>(
      module, "sensitivity_figure",
      [](const Model&, auto&, auto& result, bool) { return plot_sensitivity(result); });
  module.def("scores_figure", [](nb::handle result, bool log) {
    return to_python(plot_scores(from_python<ScoreResult>(result), log));
  });
  module.def("svg", [](nb::handle figure) { return to_python(from_python<Figure>(figure).svg()); });
  module.def("stroke", [](nb::handle series, std::size_t place) {
    const Stroke stroke = stroke_of(from_python<Series>(series), place);
    return to_python(std::pair(stroke.colour, stroke.dashes));
  });
  module.def("flow_diagram", [](const Model& model) { return to_python(flow_diagram(model)); });
}

template <class Result>
void bind_text(nb::module_& module, const char* name, std::string (*write)(const Result&)) {
  module.def(name,
             [write](nb::handle result) { return to_python(write(from_python<Result>(result))); });
}

void bind_texts(nb::module_& module) {
  module.def("table_csv", csv_of<Table>);
  module.def("data_csv", csv_of<Data>);
  module.def("sweep_csv", csv_of<SweepResult>);
  module.def("comparison_csv", csv_of<Comparison>);
  module.def("branches_csv", csv_of<Branches>);
  bind_view<AnalyzeOptions, Analysis>(module, "analysis_text", analysis_text);
  module.def("map_csv", csv_of<StabilityMap>);
  bind_text(module, "scheme_text", scheme_text);
  module.def("write_scheme", [](const Model& model, nb::handle options, nb::handle format) {
    return to_python(write_scheme(model, from_python<SchemeOptions>(options),
                                  from_python<Format>(format, "format")));
  });
  module.def("model_latex", [](const Model& model, nb::handle given) {
    return to_python(model_latex(model, from_python<Parameters>(given)));
  });
  module.def("check_text", [](const Model& model, nb::handle check) {
    return to_python(check_text(model, from_python<ModelCheck>(check)));
  });
  module.def("comparison_text", [](const Model& model, nb::handle comparison) {
    return to_python(with_keywords(comparison_text(model, from_python<Comparison>(comparison))));
  });
  bind_text(module, "fit_text", fit_text);
  bind_text(module, "likelihood_text", likelihood_text);
  bind_text(module, "sample_text", sample_text);
  bind_text(module, "scenarios_text", scenarios_text);
  bind_text(module, "sensitivity_text", sensitivity_text);
  bind_text(module, "scores_text", scores_text);
  module.def("fitted_model_text",
             [](const Model& model, nb::handle options, nb::handle result, nb::handle folder) {
               return to_python(fitted_model_text(model, from_python<FitOptions>(options),
                                                  from_python<FitResult>(result),
                                                  text_from(folder, "folder")));
             });
}

}  // namespace

void bind_outputs(nb::module_& module) {
  bind_pages(module);
  bind_figures(module);
  bind_texts(module);
}

}  // namespace epistep::python
