#include "integrate/rules/models.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "helpers.hpp"

namespace epistep::test {
namespace {

using Allocation = RuleModel::Allocation;
using Limit = RuleModel::Hospital::Limit;

/// To three digits, as a person would write it.
double rounded(double x) { return std::stod(fmt::format("{:.3g}", x)); }

struct Dice : Random {
  using Random::Random;

  bool one_in(std::size_t count) { return below(count) == 0; }
  double between(double low, double high) { return rounded(log_uniform(low, high)); }
  int whole(int low, int high) { return low + static_cast<int>(below(high - low + 1)); }
};

void draw_epidemic(RuleModel& m, Dice& dice) {
  m.days = std::array{160, 200, 240, 360, 360, 720}[dice.below(6)];
  m.groups = 1 + dice.below(RuleModel::max_groups);
  const double size = dice.log_uniform(1e4, 2e7);
  const double seeded = dice.log_uniform(1e-5, 2e-4);
  const bool seeds_all = dice.one_in(2);
  for (std::size_t a = 0; a < m.groups; ++a) {
    m.population[a] = dice.between(0.4 * size, 1.6 * size);
    if (a == 0 || seeds_all) m.infectious[a] = std::ceil(seeded * m.population[a]);
    // Contacts are reciprocal, and most are within a group.
    m.contacts[a][a] = rounded(3 * dice.uniform(0.6, 1.4) / (m.groups + 2.0));
    for (std::size_t b = 0; b < a; ++b) {
      const double mixing = dice.uniform(0.6, 1.4) / (m.groups + 2.0) / (0.9 * size);
      m.contacts[a][b] = rounded(mixing * m.population[b]);
      m.contacts[b][a] = rounded(mixing * m.population[a]);
    }
  }
  if (m.groups == 1) m.contacts[0][0] = 1;
  m.gamma = dice.between(0.1, 0.3);
  m.beta = dice.between(1.5 * m.gamma, 3.5 * m.gamma);
  if (dice.one_in(5))
    m.latency = dice.whole(4, 12) / 2.0;
  else
    m.sigma = dice.between(0.17, 0.5);
  if (dice.one_in(2)) m.waning = dice.between(1.0 / 700, 1.0 / 90);
  if (dice.one_in(2)) {
    m.mortality = dice.between(1.0 / 30000, 1.0 / 5000);
    if (dice.one_in(2)) {
      m.births[0] = rounded(m.mortality * m.total_population());
    } else {
      for (std::size_t a = 0; a < m.groups; ++a)
        m.births[a] = rounded(m.mortality * m.population[a]);
    }
  }
}

/// In E and I together, as in the SIR model. It serves to draw limits that are reached.
double peak_prevalence(const RuleModel& m) {
  const double r0 = m.beta / m.gamma;
  return m.total_population() * (1 - (1 + std::log(r0)) / r0);
}

double peak_infectious(const RuleModel& m) {
  return peak_prevalence(m) / (1 + m.gamma * (m.latency > 0 ? m.latency : 1 / m.sigma));
}

RuleModel::Stock draw_stock(double doses, Dice& dice) {
  RuleModel::Stock stock;
  if (!dice.one_in(4)) stock.initial = dice.between(3 * doses, 40 * doses);
  if (stock.initial == 0 || !dice.one_in(6)) {
    stock.supply = dice.between(0.1 * doses, 0.8 * doses);
    if (dice.one_in(3)) stock.interval = std::array{7, 14, 30}[dice.below(3)];
  }
  if (dice.one_in(4)) stock.expiry = dice.between(0.002, 0.02);
  if (dice.one_in(6)) stock.buffer = dice.between(doses, 5 * doses);
  return stock;
}

void draw_caps(RuleModel::Campaign& c, std::size_t groups, Dice& dice) {
  const std::size_t which = dice.below(groups > 1 ? 5 : 4);
  const double share = dice.between(0.15, 0.8);
  const bool alike = which == 4 || dice.one_in(2);
  if (which == 2 || which == 3) {
    c.total_cap = share;
    return;
  }
  for (std::size_t a = 0; a < groups; ++a) c.cap[a] = alike ? share : dice.between(0.15, 0.8);
  if (which == 4) c.total_cap = dice.between(0.7 * share, 0.95 * share);
}

void draw_campaign(RuleModel& m, bool stocked, bool capped, Dice& dice) {
  RuleModel::Campaign& c = m.campaign.emplace(RuleModel::Campaign{});
  c.doses = dice.between(0.002 * m.total_population(), 0.02 * m.total_population());
  if (m.groups > 1) c.allocation = static_cast<Allocation>(dice.below(3));
  if (c.allocation == Allocation::Shared || !dice.one_in(3)) c.start = dice.whole(5, 70);
  if (c.allocation == Allocation::Priority) {
    c.ranked = dice.one_in(3) ? 1 : m.groups - 1;
    const std::size_t level = dice.below(4);
    if (level == 0 && !stocked && !capped) c.allocation = Allocation::Overlapping;
    for (std::size_t a = m.groups - c.ranked; a < m.groups && level >= 2; ++a)
      c.done_at[a] = level == 2 ? 1 : dice.between(0.01 * m.population[a], 0.4 * m.population[a]);
  }
  const std::size_t rest = m.groups - c.ranked;
  for (std::size_t a = 0; a < rest; ++a)
    c.quota[a] = rest == 1 ? 1 : dice.between(0.6 / rest, 1.5 / rest);
  if (c.allocation == Allocation::Constant && dice.one_in(5))
    c.uptake = dice.between(0.02, 0.5);
  else if (c.allocation != Allocation::Shared)
    c.guarded = dice.one_in(2);
  if (dice.one_in(4)) c.onset = std::array{7, 10, 14, 21}[dice.below(4)];
  if (stocked) c.stock = draw_stock(c.doses, dice);
  if (capped) draw_caps(c, m.groups, dice);
  if (m.waning > 0 ? !dice.one_in(5) : dice.one_in(4))
    m.vaccine_waning = dice.between(1.0 / 700, 1.0 / 90);
  if (dice.one_in(3)) m.leak = dice.between(0.05, 0.4);
}

void draw_hospital(RuleModel& m, Dice& dice) {
  RuleModel::Hospital& h = m.hospital.emplace(RuleModel::Hospital{});
  if (dice.one_in(3)) h.limit = dice.one_in(3) ? Limit::FreeBeds : Limit::Intake;
  h.pooled = m.groups > 1 && dice.one_in(2);
  h.discharge = dice.between(0.07, 0.2);
  if (h.limit == Limit::FreeBeds) h.turnover = dice.between(0.5, 4);
  // A lockdown lowers the peak.
  const double tightness = dice.log_uniform(0.1, 0.7) * (m.lockdown ? 0.2 : 1);
  const double leaving = tightness * m.gamma * peak_infectious(m) / m.total_population();
  for (std::size_t a = 0; a < m.groups; ++a) {
    h.severe[a] = dice.between(0.01 * (a + 1), 0.04 * (a + 1));
    const double intake = leaving * h.severe[a] * m.population[a];
    h.capacity[h.pooled ? 0 : a] += h.limit == Limit::Intake ? intake : intake / h.discharge;
  }
  for (double& capacity : h.capacity) capacity = rounded(capacity);
}

void draw_lockdown(RuleModel& m, Dice& dice) {
  RuleModel::Lockdown& l = m.lockdown.emplace(RuleModel::Lockdown{});
  l.counts_exposed = m.latency == 0 && dice.one_in(2);
  const double peak = l.counts_exposed ? peak_prevalence(m) : peak_infectious(m);
  const double level = dice.between(0.03 * peak, 0.4 * peak);
  const double critical = m.gamma / m.beta;
  const std::size_t form = dice.below(4);
  if (form == 0) {
    l.tiers.push_back({level, dice.between(0.9 * critical, 1.35 * critical)});
    l.tiers.push_back(
        {dice.between(1.3 * level, 2.2 * level), dice.between(0.4 * critical, 0.8 * critical)});
  } else {
    l.tiers.push_back({level, dice.between(0.45 * critical, 1.1 * critical)});
  }
  if (form == 1) l.release = dice.between(0.25 * level, 0.8 * level);
  if (dice.one_in(4)) l.lag = dice.whole(2, 10);
}

void describe(const RuleModel::Campaign& c, std::vector<std::string>& parts) {
  constexpr std::array names{"shared doses", "constant doses", "priority", "overlapping priority"};
  std::string doses = names.at(static_cast<std::size_t>(c.allocation));
  if (c.ranked > 0)
    doses +=
        fmt::format(" of {} until {}", c.ranked, std::ranges::max(c.done_at) > 0 ? "few" : "0");
  if (c.guarded) doses += " while S > 0";
  if (c.uptake > 0) doses += " up to demand";
  parts.push_back(doses);
  if (c.stock) {
    parts.push_back(fmt::format("{}stock{}", c.stock->buffer > 0 ? "tapered " : "",
                                c.stock->interval > 0 ? " in batches" : ""));
  }
  if (c.cap[0] > 0) parts.emplace_back("group caps");
  if (c.total_cap > 0) parts.emplace_back("total cap");
  if (c.onset > 0) parts.emplace_back("onset delay");
}

}  // namespace

RuleModel RuleModel::draw(unsigned seed) {
  Dice dice(seed);
  RuleModel m;
  m.spelling = dice.below(1U << 30);
  draw_epidemic(m, dice);
  for (;;) {
    const bool doses = !dice.one_in(4);
    const bool stock = doses && dice.one_in(3), caps = doses && dice.one_in(3);
    const bool beds = dice.one_in(3), lockdown = dice.below(5) < 2;
    const int rules = doses + stock + caps + beds + lockdown;
    if (rules < 1 || rules > 3) continue;
    if (doses) draw_campaign(m, stock, caps, dice);
    if (lockdown) draw_lockdown(m, dice);
    if (beds) draw_hospital(m, dice);
    return m;
  }
}

std::string RuleModel::description() const {
  std::vector<std::string> parts{fmt::format("{} group{}", groups, groups > 1 ? "s" : "")};
  if (campaign) describe(*campaign, parts);
  if (hospital) {
    constexpr std::array names{"beds", "intake limit", "intake by free beds"};
    parts.push_back(fmt::format("{}{}", hospital->pooled ? "pooled " : "",
                                names.at(static_cast<std::size_t>(hospital->limit))));
  }
  if (lockdown) {
    parts.push_back(fmt::format(
        "{}{}{}lockdown on {}{}", spirals() ? "spiralling " : "",
        lockdown->lag > 0 ? "lagged " : "", lockdown->tiers.size() > 1 ? "two-tier " : "",
        lockdown->counts_exposed ? "E + I" : "I", lockdown->release > 0 ? " by events" : ""));
  }
  if (latency > 0) parts.emplace_back("latency delay");
  if (leak > 0) parts.emplace_back("leak");
  if (waning > 0 || vaccine_waning > 0) parts.emplace_back("waning");
  if (mortality > 0) parts.emplace_back("deaths");
  return fmt::format("{}", fmt::join(parts, ", "));
}

bool RuleModel::has(Kind kind) const {
  if (kind == E) return latency == 0;
  if (kind == V) return campaign.has_value();
  return kind < H || hospital.has_value();
}

std::string RuleModel::label(std::size_t group) const {
  if (group == 0) return "young";
  if (group + 1 == groups) return "old";
  return group == 1 ? "adult" : "senior";
}

std::string RuleModel::name(Kind kind, std::size_t group) const {
  const std::string letter(1, "SEIRVHU"[kind]);
  return groups == 1 ? letter : fmt::format("{}[{}]", letter, label(group));
}

double RuleModel::total_population() const {
  return std::accumulate(population.begin(), population.end(), 0.0);
}

bool RuleModel::spirals() const {
  return lockdown && !lockdown->counts_exposed && lockdown->release == 0 && lockdown->lag == 0 &&
         latency == 0;
}

}  // namespace epistep::test
