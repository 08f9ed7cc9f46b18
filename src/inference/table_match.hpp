// Which cells of a table belong to each observed series: its column, and in a long table its rows.
#pragma once

#include "inference/observation_times.hpp"

namespace epistep {

struct SeriesCells {
  const Data::Column* column = nullptr;  ///< Null for a stratum that the table lacks.
  std::vector<std::size_t> rows{};
};

/// The form in which labels are compared, so that 01 is 1.
std::string plain_label(const std::string& text);

/// One for each of the model's observations. Throws InputError.
std::vector<SeriesCells> match_table(const Definition& model, const Data& data,
                                     const FitOptions& options, Remarks& remarks);

}  // namespace epistep
