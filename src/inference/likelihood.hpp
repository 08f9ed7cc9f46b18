// The log-likelihood of a model and data, as a log density. The spread of each series' noise is a
// nuisance parameter.
#pragma once

#include "inference/log_density.hpp"
#include "inference/observations.hpp"
#include "inference/predictor.hpp"

namespace epistep {

class Likelihood final : public LogDensity {
 public:
  /// Throws InputError.
  Likelihood(const Model& its_model, const Data& its_data, const FitOptions& its_options);

  const std::vector<Transform>& transforms() const override { return unknowns.transforms; }
  /// Calls the options' `progress`, which may throw.
  std::vector<Evaluation> evaluate(const std::vector<ParameterPoint>& points,
                                   bool with_gradient) override;
  std::vector<Nuisance> nuisance() const override;
  void be_rough() override;
  void be_accurate() override { predictor.set_rough(false); }
  void expect_points_like(const Evaluation& usual) override { predictor.expect_steps(usual.cost); }
  double relative_change(const Evaluation& from, const Coordinates& step) const override;

  static const Prediction& prediction(const Evaluation& evaluation) {
    return std::any_cast<const Prediction&>(evaluation.detail);
  }
  /// The predicted mean of each observed value of one series.
  std::vector<double> means(const Prediction& prediction, std::size_t series) const;
  /// The options' values, with the unknowns at that point.
  Parameters parameters(const Coordinates& at) const;
  /// Why an evaluation is not valid.
  std::string fault(const Evaluation& invalid) const;

  const Model& model;
  const Data& data;
  const FitOptions& options;
  const Unknowns unknowns;
  const Observations observations;
  Threads threads;
  Predictor predictor;
  double share_done = 0;  ///< For `progress`.

 private:
  void add_derivatives(std::size_t series, const std::vector<double>& predicted,
                       Evaluation& evaluation) const;
  void complete(Evaluation& evaluation, bool with_gradient) const;
};

}  // namespace epistep
