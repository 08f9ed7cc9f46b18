// The log-likelihood of a model and data, as a log density. The spread of each series' `--noise` is
// a nuisance parameter.
#pragma once

#include <deque>

#include "inference/log_density.hpp"
#include "inference/observation_model.hpp"

namespace epistep {

class Likelihood final : public LogDensity {
 public:
  /// Of a walk, the knots that bear on the data are unknown; or `with_all_knots`, also those of a
  /// forecast. Throws InputError.
  Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options,
             bool with_all_knots = false);

  const std::vector<Transform>& transforms() const override { return unknowns.transforms; }
  /// Calls the options' `progress`, which may throw.
  std::vector<Evaluation> evaluate(const std::vector<ParameterPoint>& points,
                                   bool with_gradient) override;
  std::vector<Nuisance> nuisance() const override;
  std::optional<Coordinates> plausible_point() override;
  void be_rough() override;
  void be_accurate() override { predictor.set_rough(false); }
  void expect_points_like(const Evaluation& usual) override { predictor.expect_steps(usual.cost); }
  /// A gain is about the square of a step, and this step is a tenth of the tolerance.
  double least_gain() const override {
    return std::pow(predictor.solver().tol.value_or(0) / 10, 2);
  }
  double relative_change(const Evaluation& from, const Coordinates& step) const override;

  static const Prediction& prediction(const Evaluation& evaluation) {
    return std::any_cast<const Prediction&>(evaluation.detail);
  }
  /// Of the fitted values of one series.
  ObservationModel::Description describe(const Evaluation& evaluation, std::size_t series) const;
  /// The options' values, with the unknowns at that point.
  Parameters parameters(const Coordinates& at) const;
  ExpectedValues expected_values() const;
  /// The unknowns and then the spreads of `--noise`, as a sampler's draws hold them.
  std::vector<std::string> value_names() const;
  std::vector<double> values_at(const ParameterPoint& point) const;
  ParameterPoint point_at(const std::vector<double>& values) const;
  /// The first guess, with the spreads that suit it.
  std::vector<double> guessed_values();
  /// Why an evaluation is not valid.
  std::string fault(const Evaluation& invalid) const;

  const Model model;  ///< With the knots of its walks.
  const Data& data;
  const FitOptions& options;
  Unknowns unknowns;
  const ObservedModel observed;
  const Observations observations;
  Threads threads;
  Predictor predictor;
  std::deque<ObservationModel> series;
  double share_done = 0;  ///< For `progress`.
  /// Gradients then go on with the slopes by the logarithms of the spreads, and have no
  /// information.
  bool is_for_sampling = false;

 private:
  const Unknowns& add_knots(bool all);
  void complete(Evaluation& evaluation, bool with_gradient) const;

  std::optional<std::optional<Coordinates>> plausible_;  ///< Once it has been sought.
};

}  // namespace epistep
