#pragma once

#include <array>
#include <string>
#include <string_view>

namespace epistep {

struct TimeUnit {
  std::string_view name;
  double days;

  std::string plural() const { return std::string(name) + "s"; }
};

constexpr auto time_units =
    std::to_array<TimeUnit>({{"day", 1}, {"week", 7}, {"month", 365.25 / 12}, {"year", 365.25}});

}  // namespace epistep
