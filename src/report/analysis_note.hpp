// An analysis in words, for the terminal and for a page.
#pragma once

#include <vector>

#include "epistep/report.hpp"

namespace epistep {

struct AnalysisNote {
  /// A no-break space in a paragraph ties its words to one line.
  using Part = std::vector<Report::Paragraph>;

  Part infection;
  Part reproduction;
  Part equilibria;
  std::vector<Part> proofs;
  Part assumptions;
};

/// `with_values` gives R0, the elasticities and the states too, which a page sets apart.
AnalysisNote analysis_note(const Model& model, const AnalyzeOptions& options,
                           const Analysis& analysis, bool with_values);

/// For the terminal, with lines broken at 88 columns.
std::string wrapped(const Report::Paragraph& paragraph);

}  // namespace epistep
