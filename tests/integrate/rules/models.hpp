// Random SEIR models with the rules that modellers write: doses, stocks, priorities, coverage caps,
// beds and lockdowns.
//
// These are left out, as they have no one solution:
// - `S >= 0` and `S < 0` on a compartment, which never change.
// - A stock that pays for `sum(a in age, doses * S[a] / sum(S))`. When all are empty, that may mean
//   nothing, what is given, or what is offered. Such a stock pays for `doses`.
// - An overlapping priority (see `Allocation`) with a stock or a cap. While the supply chatters,
//   the share of the time in which the first group is empty depends on how it chatters.
// - Two thresholds that coincide, such as a cap on the total that is the sum of the groups' caps.
// - Seasons and spans of many years, with which a delayed lockdown can be chaotic.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace epistep::test {

/// Times are in days. A rate, level or delay of 0 means that the model has no such thing.
struct RuleModel {
  static constexpr std::size_t max_groups = 4;
  using ByGroup = std::array<double, max_groups>;  ///< The youngest first.

  /// U holds those who found no bed.
  enum Kind : std::uint8_t { S, E, I, R, V, H, U, kinds };

  enum class Allocation : std::uint8_t {
    Shared,       ///< By S[a] / sum(S).
    Constant,     ///< By quota.
    Priority,     ///< A group has the doses until it is done, and then the next one.
    Overlapping,  ///< The same, but a group that is empty keeps its doses too.
  };
  struct Stock {
    double initial = 0;
    double supply = 0;  ///< A day, on average.
    int interval = 0;   ///< Between deliveries. If 0, the supply is steady.
    double expiry = 0;
    double buffer = 0;  ///< Below it, vaccination slows in proportion. If 0, it stops at once.
  };
  struct Campaign {
    Allocation allocation = Allocation::Constant;
    double doses = 0;  ///< A day.
    int start = 0;
    std::size_t ranked = 0;  ///< So many of the oldest groups have priority.
    ByGroup done_at{};       ///< The S at which a ranked group is done.
    ByGroup quota{};         ///< The share of each group that is not ranked.
    bool guarded = false;    ///< Whether a quota is subject to `S > 0`, and so wastes no stock.
    double uptake = 0;       ///< A quota gives at most this times S.
    ByGroup cap{};           ///< On V, as a share of the group.
    double total_cap = 0;    ///< On sum(V), as a share of all.
    double onset = 0;        ///< The delay from S to V.
    std::optional<Stock> stock{};
  };
  struct Hospital {
    enum class Limit : std::uint8_t {
      Beds,      ///< Admission while H < capacity.
      Intake,    ///< min(demand, capacity).
      FreeBeds,  ///< min(demand, turnover * (capacity - H)).
    };
    Limit limit = Limit::Beds;
    bool pooled = false;  ///< Whether all groups share `capacity[0]`.
    ByGroup capacity{};
    ByGroup severe{};  ///< The share of those who leave I that need a bed.
    double discharge = 0;
    double turnover = 0;
  };
  struct Lockdown {
    struct Tier {
      double level;    ///< In people.
      double contact;  ///< The factor of beta above that level.
    };
    std::vector<Tier> tiers{};    ///< One or two, rising.
    bool counts_exposed = false;  ///< Whether it watches E + I or I.
    double release = 0;           ///< Events end it at this level, below the only tier's.
    double lag = 0;
  };

  unsigned spelling = 0;  ///< Seeds the choices that leave the solution as it is.
  int days = 0;
  std::size_t groups = 1;
  ByGroup population{};
  ByGroup infectious{};  ///< At the start. All others are in S.
  std::array<ByGroup, max_groups> contacts{};
  double beta = 0, sigma = 0, gamma = 0;
  double latency = 0;  ///< A delay from S to I, in place of E.
  double waning = 0, vaccine_waning = 0;
  double leak = 0;  ///< The susceptibility of V.
  ByGroup births{};
  double mortality = 0;
  std::optional<Campaign> campaign{};
  std::optional<Hospital> hospital{};
  std::optional<Lockdown> lockdown{};

  static RuleModel draw(unsigned seed);

  std::string text() const;
  /// Nobody is vaccinated, all who need a bed get one, and there is no lockdown.
  std::string text_without_rules() const;
  std::string description() const;

  bool has(Kind kind) const;
  std::string label(std::size_t group) const;
  /// The column of a compartment.
  std::string name(Kind kind, std::size_t group) const;
  double total_population() const;
  /// Whether a lockdown acts only on the second derivative of what it watches. Then I spirals in
  /// on the level, and the number of switches grows exponentially with time.
  bool spirals() const;
};

}  // namespace epistep::test
