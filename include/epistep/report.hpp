// The pages of `--report`, and their pieces. All text is plain text, and is never taken for markup.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "epistep/analyze.hpp"
#include "epistep/compare.hpp"
#include "epistep/figure.hpp"
#include "epistep/fit.hpp"
#include "epistep/forecasts.hpp"
#include "epistep/likelihood.hpp"
#include "epistep/sample.hpp"
#include "epistep/scenarios.hpp"
#include "epistep/scheme.hpp"
#include "epistep/sensitivity.hpp"
#include "epistep/sweep.hpp"

namespace epistep {

/// Cells for people to read. A column of numbers is set to the right.
struct TextTable {
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows{};
};

/// One HTML file that needs no network. Figures become charts, and are thinned if they are huge.
struct Report {
  struct Paragraph {
    std::string text;  ///< An empty one is left out.
    int indent = 0;
  };
  /// Small print, such as a caption.
  struct Remark {
    std::string text;
  };
  struct Warning {
    std::string text;
  };
  /// Text whose spaces and lines matter.
  struct Listing {
    std::string text;
  };
  /// The few numbers that matter most, each under its label.
  struct Highlights {
    std::vector<std::pair<std::string, std::string>> items;
  };
  /// Left and right sides, in the model language.
  struct Equations {
    std::vector<ModelCheck::Equation> items;
  };
  struct Diagram {
    Model model;
  };
  using Block = std::variant<Paragraph, Remark, Warning, Listing, Highlights, Equations, Diagram,
                             TextTable, Figure>;

  struct Section {
    std::string title;
    std::vector<Block> blocks{};
    bool folded = false;  ///< Until the reader opens it.
  };

  std::string title{};
  std::string subtitle{};
  std::vector<std::string> warnings{};  ///< They stand first.
  std::vector<Section> sections{};
  std::string command{};  ///< What made the page. It stands last, with the version.

  /// An empty page, titled by the model's first comment. `kind` is such as "A run".
  static Report about(const Model& model, std::string_view kind);

  /// Adds sections with the flow diagram, equations, values and text. `open` maps each name that
  /// has no single value to a word shown in its place, such as "varied".
  void add_model(const Model& model, const Parameters& given = {},
                 const std::map<std::string, std::string>& open = {});

  std::string html() const;
};

/// As SVG, with one box for all strata of a compartment.
std::string flow_diagram(const Model& model);

// The page of each command. In each, `log` is the scale with which its charts open.

Report report_run(const Model& model, const RunOptions& options, const RunResult& result,
                  bool log = false);
Report report_sweep(const Model& model, const SweepOptions& options, const SweepResult& result,
                    bool log = false);
/// `bands` is the result of `sweep_quantiles`.
Report report_bands(const Model& model, const SweepOptions& options, const RunResult& bands,
                    const std::vector<double>& levels, bool log = false);
Report report_comparison(const Model& model, const CompareOptions& options,
                         const Comparison& comparison, bool log = false);
Report report_analysis(const Model& model, const AnalyzeOptions& options, const Analysis& analysis,
                       bool log = false);
Report report_branches(const Model& model, const AnalyzeOptions& options, const Branches& branches,
                       bool log = false);
Report report_map(const Model& model, const AnalyzeOptions& options, const StabilityMap& map,
                  bool log = false);
Report report_scheme(const Model& model, const SchemeOptions& options,
                     const SchemeDescription& description);
Report report_likelihood(const Model& model, const LikelihoodOptions& options,
                         const LikelihoodResult& result, bool log = false);
Report report_fit(const Model& model, const FitOptions& options, const FitResult& result,
                  bool log = false);
Report report_sample(const Model& model, const SampleOptions& options, const SampleResult& result,
                     bool log = false);
Report report_scenarios(const Model& model, const ScenarioOptions& options,
                        const ScenarioResult& result, bool log = false);
Report report_sensitivity(const Model& model, const SweepOptions& options,
                          const SensitivityResult& result);
Report report_scores(const ScoreResult& result, bool log = false);
Report report_backtest(const Model& model, const BacktestOptions& options,
                       const BacktestResult& result, bool log = false);

}  // namespace epistep
