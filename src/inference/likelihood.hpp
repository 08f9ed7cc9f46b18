// The log-likelihood of a model and data, as a log density. The spread of each series' `--noise` is
// a nuisance parameter.
#pragma once

#include "inference/fit_problem.hpp"

namespace epistep {

class Likelihood final : public FitProblem, public LogDensity {
 public:
  /// Throws InputError.
  Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options,
             Estimated its_estimated = Estimated::Knots);

  const std::vector<Transform>& transforms() const override { return unknowns.transforms; }
  /// Calls the options' `progress`, which may throw.
  std::vector<Evaluation> evaluate(const std::vector<ParameterPoint>& points,
                                   bool with_gradient) override;
  std::vector<Nuisance> nuisance() const override { return spreads(); }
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
  /// The first guess, with the spreads that suit it.
  std::vector<double> guessed_values();
  /// Why an evaluation is not valid.
  std::string fault(const Evaluation& invalid) const;

  Predictor predictor;
  /// Gradients then go on with the slopes by the logarithms of the spreads, and have no
  /// information.
  bool is_for_sampling = false;

 private:
  void complete(Evaluation& evaluation, bool with_gradient) const;

  std::optional<std::optional<Coordinates>> plausible_;  ///< Once it has been sought.
};

}  // namespace epistep
