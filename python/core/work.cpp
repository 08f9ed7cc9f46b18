// The calls that may take long.
#include "core/bindings.hpp"
#include "core/watch.hpp"
#include "experiments/bands.hpp"
#include "experiments/design.hpp"
#include "experiments/failures.hpp"
#include "inference/filter/filter_likelihood.hpp"
#include "inference/optimize/multistart.hpp"
#include "model/internals.hpp"

namespace epistep::python {
namespace {

using Numbers = std::vector<double>;

nb::object run_once(const Model& model, nb::handle given, Watch watch) {
  auto options = from_python<RunOptions>(given);
  if (options.runs > 0)
    return watched(std::move(watch), options,
                   [model](const RunOptions& own) { return run(model, own); });
  RunResult result;
  watch.run_here(options, [&] { result = run(model, options); });
  return to_python(std::move(result));
}

nb::object run_sweep(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), from_python<SweepOptions>(given),
                 [model](const SweepOptions& options) { return sweep(model, options); });
}

nb::object find_quantiles(const Model& model, nb::handle given, nb::handle levels, Watch watch) {
  return watched(
      std::move(watch), from_python<SweepOptions>(given),
      [model, levels = from_python<Numbers>(levels, "quantiles")](const SweepOptions& options) {
        return sweep_quantiles(model, options, levels);
      });
}

/// From the parts of a sweep, as a cluster gives them.
void bind_band_builder(nb::module_& module) {
  nb::class_<BandBuilder>(module, "BandBuilder")
      .def("__init__",
           [](BandBuilder* self, const Model& model, nb::handle given, nb::handle levels) {
             new (self) BandBuilder(model, from_python<SweepOptions>(given),
                                    from_python<Numbers>(levels, "quantiles"));
           })
      .def("add",
           [](BandBuilder& self, nb::handle part) { self.add(from_python<SweepResult>(part)); })
      .def("finish", [](BandBuilder& self, nb::handle sweep) {
        return to_python(self.finish(from_python<SweepResult>(sweep)));
      });
}

nb::object run_comparison(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), from_python<CompareOptions>(given),
                 [model](const CompareOptions& options) { return compare(model, options); });
}

nb::object run_analysis(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), RunOptions(),
                 [model, options = from_python<AnalyzeOptions>(given)](const RunOptions&) {
                   return analyze(model, options);
                 });
}

nb::object follow_branches(const Model& model, nb::handle along, nb::handle given, Watch watch) {
  return watched(std::move(watch), RunOptions(),
                 [model, along = from_python<Variation>(along),
                  options = from_python<AnalyzeOptions>(given)](const RunOptions& hooks) {
                   return analyze_along(model, along, options, hooks.progress);
                 });
}

nb::object map_stability(const Model& model, nb::handle pair, nb::handle given, Watch watch) {
  return watched(std::move(watch), RunOptions(),
                 [model, pair = from_python<std::vector<Variation>>(pair),
                  options = from_python<AnalyzeOptions>(given)](const RunOptions& hooks) {
                   return analyze_over(model, pair.at(0), pair.at(1), options, hooks.progress);
                 });
}

nb::object judge_scheme(const Model& model, nb::handle given, Watch watch) {
  return watched(std::move(watch), RunOptions(),
                 [model, options = from_python<SchemeOptions>(given)](const RunOptions&) {
                   return describe_scheme(model, options);
                 });
}

nb::object run_fit(const Model& model, nb::handle data, nb::handle given, nb::handle found,
                   Watch watch) {
  using Found = std::optional<std::vector<LocalOptimum>>;
  return watched(std::move(watch), from_python<FitOptions>(given),
                 [model, data = from_python<Data>(data),
                  found = from_python<Found>(found)](const FitOptions& options) {
                   return found ? fit(model, data, options, *found) : fit(model, data, options);
                 });
}

nb::object find_likelihood(const Model& model, nb::handle data, nb::handle given, nb::handle runs,
                           Watch watch) {
  using Runs = std::optional<std::vector<FilterRun>>;
  return watched(std::move(watch), from_python<LikelihoodOptions>(given),
                 [model, data = from_python<Data>(data),
                  runs = from_python<Runs>(runs)](const LikelihoodOptions& options) {
                   return runs ? likelihood(model, data, options, *runs)
                               : likelihood(model, data, options);
                 });
}

nb::object run_sample(const Model& model, nb::handle data, nb::handle given, nb::handle groups,
                      Watch watch) {
  using Groups = std::optional<std::vector<ChainGroup>>;
  return watched(std::move(watch), from_python<SampleOptions>(given),
                 [model, data = from_python<Data>(data),
                  groups = from_python<Groups>(groups)](const SampleOptions& options) {
                   return groups ? sample(model, data, options, *groups)
                                 : sample(model, data, options);
                 });
}

nb::object find_pointwise(const Model& model, nb::handle data, nb::handle given, nb::handle draws,
                          Watch watch) {
  return watched(
      std::move(watch), from_python<FitOptions>(given),
      [model, data = from_python<Data>(data), draws = from_python<Table>(draws)](
          const FitOptions& options) { return pointwise_likelihood(model, data, options, draws); });
}

}  // namespace

void bind_work(nb::module_& module) {
  const auto required = nb::arg();
  const auto optional = nb::arg().none();
  nb::class_<Watch>(module, "Watch").def(nb::init<nb::object, nb::list>(), optional, required);
  module.def("run", run_once);
  module.def("sweep", run_sweep);
  module.def("count_runs", [](const Model& model, nb::handle given) {
    const auto options = from_python<SweepOptions>(given);
    return Design(model.internals().definition, options).runs();
  });
  module.def("judge_failures", [](nb::handle given, nb::handle result) {
    SweepFailures failures;
    failures.add(from_python<SweepResult>(result));
    return to_python(failures.warning(from_python<SweepOptions>(given)));
  });
  module.attr("most_shards") = Design::most_shards;
  module.attr("starts_in_a_group") = starts_in_a_group;
  module.def("sweep_for_quantiles", [](const Model& model, nb::handle given, nb::handle levels) {
    return to_python(sweep_for_quantiles(model, from_python<SweepOptions>(given),
                                         from_python<Numbers>(levels, "quantiles")));
  });
  module.def("quantiles", find_quantiles);
  bind_band_builder(module);
  module.def("shares", [](const Model& model, nb::handle given, nb::handle result) {
    return to_python(
        shares_of(model, from_python<SweepOptions>(given), from_python<SweepResult>(result)));
  });
  module.def("compare", run_comparison);
  module.def("analyze", run_analysis);
  module.def("analyze_along", follow_branches);
  module.def("analyze_over", map_stability);
  module.def("describe_scheme", judge_scheme);
  module.def("search_starts", run_share<FitOptions, search_starts>);
  module.def("fit", run_fit, required, required, required, optional, required);
  module.attr("usual_filters") = FilterLikelihood::usual_runs;
  module.def("filter_runs", run_share<LikelihoodOptions, filter_runs>);
  module.def("likelihood", find_likelihood, required, required, required, optional, required);
  module.attr("chains_in_a_group") = ChainGroup::chains;
  module.def("sample_chains", run_share<SampleOptions, sample_chains>);
  module.def("sample", run_sample, required, required, required, optional, required);
  module.def("pointwise_likelihood", find_pointwise);
}

}  // namespace epistep::python
