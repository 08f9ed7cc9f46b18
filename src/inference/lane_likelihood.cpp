#include "inference/lane_likelihood.hpp"

#include <algorithm>

namespace epistep {
namespace {

FitOptions on_one_thread(FitOptions options) {
  options.threads = 1;
  options.run.progress = {};
  return options;
}

}  // namespace

ForwardLikelihood::ForwardLikelihood(const Likelihood& original, const std::vector<double>& usual)
    : options_(on_one_thread(original.options)),
      likelihood_(original.model, original.data, options_) {
  likelihood_.is_for_sampling = true;
  const Evaluation there = likelihood_.evaluate({likelihood_.point_at(usual)}, false).front();
  likelihood_.expect_points_like(there);
  const auto work =
      static_cast<double>(there.cost * likelihood_.observed.definition().flows.size() +
                          likelihood_.observations.value_count());
  cost_ =
      2e-5 + 2e-7 * work *
                 static_cast<double>(1 + usual.size() + likelihood_.predictor.differenced().size());
}

Lanes ForwardLikelihood::evaluate(const LaneVector& values, LaneVector& gradient) {
  std::vector<ParameterPoint> points;
  std::vector<std::size_t> lanes;
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    ParameterPoint point = likelihood_.point_at(lane_of(values, lane));
    const auto is_finite = [](double each) { return std::isfinite(each); };
    if (!std::ranges::all_of(point.at, is_finite) ||
        !std::ranges::all_of(point.nuisance, is_finite))
      continue;
    points.push_back(std::move(point));
    lanes.push_back(lane);
  }
  Lanes result = Lanes::all(-HUGE_VAL);
  for (std::size_t k = 0; const Evaluation& each : likelihood_.evaluate(points, true)) {
    const std::size_t lane = lanes[k++];
    if (!each.is_valid()) continue;
    result[lane] = each.value;
    for (std::size_t j = 0; j < gradient.size(); ++j)
      gradient[j][lane] =
          each.gradient[j] /
          (j < each.at.size() ? likelihood_.transforms()[j].slope(each.at[j]) : values[j][lane]);
  }
  return result;
}

std::vector<double> ForwardLikelihood::without_gradient(
    const std::vector<std::vector<double>>& points) {
  std::vector<ParameterPoint> places;
  for (const std::vector<double>& values : points) places.push_back(likelihood_.point_at(values));
  std::vector<double> results;
  for (const Evaluation& each : likelihood_.evaluate(places, false)) results.push_back(each.value);
  return results;
}

}  // namespace epistep
