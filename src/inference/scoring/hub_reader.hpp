// The forecasts in any team's hubverse table.
#pragma once

#include "epistep/forecasts.hpp"

namespace epistep {

/// The first column that has one of these names, or null.
const Data::Column* column_among(const Data& table, std::initializer_list<std::string_view> names);

/// Those of one target, or without one all that have a date. Samples become the hubs' 23 quantiles.
/// Throws InputError.
std::vector<Forecast> read_hub(const Data& table, const std::string& target,
                               std::vector<std::string>& notes);

}  // namespace epistep
