// Scenarios, sensitivity, hubverse tables, scores and back-tests.
#include "core/bindings.hpp"
#include "core/watch.hpp"

namespace epistep::python {
namespace {

nb::object compare_scenarios(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), from_python<ScenarioOptions>(given),
                 [model](const ScenarioOptions& options) { return scenarios(model, options); });
}

nb::object find_sensitivity(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), from_python<SweepOptions>(given),
                 [model](const SweepOptions& options) { return sensitivity(model, options); });
}

nb::object score_forecasts(nb::handle forecasts, nb::handle data, nb::handle given, Watch watch) {
  return watched(std::move(watch), RunOptions(),
                 [forecasts = from_python<Data>(forecasts), data = from_python<Data>(data),
                  options = from_python<ScoreOptions>(given)](const RunOptions&) {
                   return score(forecasts, data, options);
                 });
}

nb::object run_backtest(const Model& model, nb::handle data, nb::handle given, nb::handle refits,
                        Watch watch) {
  using Refits = std::optional<std::vector<Refit>>;
  return watched(std::move(watch), from_python<BacktestOptions>(given),
                 [model, data = from_python<Data>(data),
                  refits = from_python<Refits>(refits)](const BacktestOptions& options) {
                   return refits ? backtest(model, data, options, *refits)
                                 : backtest(model, data, options);
                 });
}

}  // namespace

void bind_decisions(nb::module_& module) {
  const auto required = nb::arg();
  module.def("scenarios", compare_scenarios);
  module.def("sensitivity", find_sensitivity);
  module.def("score", score_forecasts);
  module.def("parse_origins", [](const Model& model, nb::handle text) {
    return to_python(read_origins(model, text_from(text, "origins")));
  });
  module.def("refit_origins", run_share<BacktestOptions, refit_origins>);
  module.def("backtest", run_backtest, required, required, required, nb::arg().none(), required);
  module.def("fit_hub", [](nb::handle fitted, nb::handle result, nb::handle options) {
    return to_python(hub_table(from_python<FitOptions>(fitted), from_python<FitResult>(result),
                               from_python<HubOptions>(options)));
  });
  module.def("backtest_hub", [](nb::handle result, nb::handle options) {
    return to_python(
        hub_table(from_python<BacktestResult>(result), from_python<HubOptions>(options)));
  });
}

}  // namespace epistep::python
