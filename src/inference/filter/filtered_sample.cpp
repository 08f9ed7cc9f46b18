#include "inference/filter/filtered_sample.hpp"

#include <fmt/format.h>

namespace epistep {
namespace {

struct FilteredPart {
  std::vector<FilteredSample::Member> members;
  std::string failure;
};

/// `rows` says how many of the outputs' times fall on each of the plan's.
FilteredPart sample_of(ParticleFilter& filter, std::size_t count, std::size_t outputs,
                       const std::vector<std::size_t>& rows, bool is_conditioned) {
  const FilterPlan& plan = filter.plan;
  FilteredPart part{{count, {std::vector<ObservationModel::Inputs>(plan.series.size()), {}}}, {}};
  const auto particle = [&](std::size_t member) {
    return (2 * member + 1) * filter.size() / (2 * count);
  };
  std::vector<double> column(filter.size());
  for (std::size_t k = 0; k < plan.moments.size(); ++k) {
    filter.predict(k);
    for (const FilterPlan::RowPlace place : plan.moments[k].ends) {
      for (std::size_t m = 0; m < count; ++m)
        filter.add_inputs(place, particle(m), part.members[m].inputs[place.series]);
    }
    if (is_conditioned && filter.update(k) == -HUGE_VAL)
      return {{}, fmt::format("no particle gives the data at t = {}", plan.times()[k])};
    for (std::size_t n = 0; n < rows[k] * outputs; ++n) {
      std::copy_n(filter.column(plan.output_column(n % outputs)), column.size(), column.begin());
      filter.copies().apply(column.data());
      for (std::size_t m = 0; m < count; ++m)
        part.members[m].outputs.push_back(column[particle(m)]);
    }
  }
  const std::vector<bool> survivors = filter.survivors();
  std::size_t m = 0;
  if (std::erase_if(part.members, [&](const auto&) { return !survivors[particle(m++)]; }) > 0)
    part.failure = filter.run_failure();
  return part;
}

}  // namespace

FilteredSample::FilteredSample(FilterLikelihood& likelihood, const FilterPlan& plan,
                               std::size_t output_count, const std::vector<double>& times,
                               const Options& options) {
  const std::size_t filters = options.points.size();
  const std::size_t each = (options.size + filters - 1) / filters;
  std::vector<std::size_t> rows(plan.moments.size());
  for (const double time : times) ++rows[plan.layout.place(0, time)];
  const Pool<ParticleFilter> pool([&] {
    return std::make_unique<ParticleFilter>(plan,
                                            likelihood.work_for(std::max(options.particles, each)));
  });
  std::vector<FilteredPart> parts(filters);
  likelihood.in_parallel(filters, [&](std::size_t f) {
    pool.use([&](ParticleFilter& filter) {
      // With few particles that fit, one filter may fail where others do not.
      for (std::size_t tries = 0; tries < 10 && parts[f].members.empty(); ++tries) {
        const bool is_final = filters == 1 && tries == 0;
        filter.start(likelihood.number(is_final ? "final" : "bands", 10 * f + tries),
                     options.points[f], options.record);
        parts[f] = sample_of(filter, each, output_count, rows, options.is_conditioned);
        if (!options.is_conditioned || options.record != nullptr) break;
      }
    });
  });
  std::string failure;
  for (FilteredPart& part : parts) {
    std::ranges::move(part.members, std::back_inserter(members));
    if (failure.empty()) failure = part.failure;
  }
  if (members.empty()) throw ComputationError("the filter for the bands fails: " + failure);
  if (!failure.empty())
    warning = fmt::format("the bands leave out {} of {} particles, which failed; in the first, {}",
                          filters * each - members.size(), filters * each, failure);
}

}  // namespace epistep
