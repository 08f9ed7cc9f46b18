// A RuleModel as a model file.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "integrate/rules/models.hpp"
#include "integrate/rules/speller.hpp"

namespace epistep::test {
namespace {

using Allocation = RuleModel::Allocation;
using Limit = RuleModel::Hospital::Limit;

void write_compartments(const RuleModel& m, Speller& out) {
  out.line("time 0 to {} days", m.days);
  if (m.groups > 1) {
    std::vector<std::string> labels;
    std::vector<double> contacts;
    for (std::size_t a = 0; a < m.groups; ++a) {
      labels.push_back(m.label(a));
      contacts.insert(contacts.end(), m.contacts[a].begin(), m.contacts[a].begin() + m.groups);
    }
    out.line("index age = {}", fmt::join(labels, ", "));
    out.line("parameter C[age, age] = {}", fmt::join(contacts, ", "));
  }
  out.parameter("beta", m.beta);
  out.parameter("gamma", m.gamma);
  out.by_group("pop", m.population);
  out.by_group("I0", m.infectious);
  out.line("compartment S[a in age] = pop[a] - I0[a]");
  if (m.has(RuleModel::E)) out.line("compartment E[age] = 0");
  out.line("compartment I[a in age] = I0[a]");
  out.line("compartment R[age] = 0");
  if (m.campaign) out.line("compartment V[age] = 0");
  if (m.hospital) out.line("compartment H[age] = 0\ncompartment U[age] = 0");
}

void write_epidemic(const RuleModel& m, const std::string& beta, Speller& out) {
  out.line("let force[a in age] = {} * {}", beta,
           m.groups > 1 ? "sum(b in age, C[a, b] * I[b] / pop[b])" : "I / pop");
  const char* target = m.latency > 0 ? "I" : "E";
  const char* delay = m.latency > 0 ? " after latency" : "";
  out.line("infection[a in age]: S[a] -> {}[a] @ force[a] * S[a]{}", target, delay);
  if (m.leak > 0)
    out.line("breakthrough[a in age]: V[a] -> {}[a] @ {} * force[a] * V[a]{}", target, m.leak,
             delay);
  if (m.latency > 0)
    out.parameter("latency", m.latency);
  else
    out.line("E -> I @ {} * E", m.sigma);
  if (const auto& h = m.hospital) {
    out.by_group("severe", h->severe);
    out.line("let demand[a in age] = severe[a] * gamma * I[a]");
    out.line("recovery[a in age]: I[a] -> R[a] @ (1 - severe[a]) * gamma * I[a]");
    out.line("H -> R @ {0} * H\nU -> R @ {0} * U", h->discharge);
  } else {
    out.line("I -> R @ gamma * I");
  }
  if (m.waning > 0) out.line("R -> S @ {} * R", m.waning);
  if (m.vaccine_waning > 0) out.line("V -> S @ {} * V", m.vaccine_waning);
  if (std::ranges::max(m.births) > 0) {
    out.by_group("born", m.births);
    out.line("birth[a in age]: -> S[a] @ born[a]");
  }
  if (m.mortality > 0) {
    out.parameter("mu", m.mortality);
    out.line("death[X in (S, {}I, R{}{}), a in age]: X[a] -> @ mu * X[a]",
             m.has(RuleModel::E) ? "E, " : "", m.campaign ? ", V" : "", m.hospital ? ", H, U" : "");
  }
}

/// Returns what stands in place of beta.
std::string write_lockdown(const RuleModel& m, Speller& out) {
  const RuleModel::Lockdown& l = *m.lockdown;
  std::string watched = l.counts_exposed ? "(sum(E) + sum(I))" : "sum(I)";
  const double unit = out.choose(3) == 0 ? m.total_population() : 1;
  if (unit != 1) watched += " / sum(pop)";
  watched = out.maybe_named("prevalence", watched);
  if (l.lag > 0) watched = fmt::format("lag({}, {})", watched, out.number("reporting", l.lag));
  const Condition first = out.above(watched, out.number("alert", l.tiers[0].level / unit));
  const double contact = l.tiers[0].contact;
  if (l.release > 0) {
    const Condition low = !out.above(watched, out.number("release", l.release / unit));
    out.parameter("contact", 1);
    out.line("when {}: contact = {}", first.yes, contact);
    // A trigger that holds at the start would get a warning.
    out.line("when {} {}: contact = 1", low.yes,
             out.choose(3) > 0 ? "and contact < 1" : "initially false");
    return "beta * contact";
  }
  const Condition locked = out.maybe_named("locked", first);
  if (l.tiers.size() == 1) {
    if (out.choose(4) == 0) return fmt::format("beta * (1 - (1 - {}) * ({}))", contact, locked.yes);
    return out.either(locked, fmt::format("{} * beta", contact), "beta");
  }
  const Condition second = out.above(watched, out.number("emergency", l.tiers[1].level / unit));
  const std::string mild = fmt::format("{}", contact),
                    harsh = fmt::format("{}", l.tiers[1].contact);
  switch (out.choose(3)) {
    case 0: return "beta * " + out.either(second, harsh, out.either(locked, mild, "1"));
    case 1: return "beta * " + out.either(locked, out.either(second, harsh, mild), "1");
    default:
      return fmt::format("beta * min(if({}, {}, 1), if({}, {}, 1))", locked.yes, mild, second.yes,
                         harsh);
  }
}

void write_admissions(const RuleModel::Hospital& h, Speller& out) {
  std::string capacity = "capacity[a]";
  if (h.pooled)
    capacity = out.number("capacity", h.capacity[0]);
  else
    out.by_group("capacity", h.capacity);
  const std::string occupied = h.pooled ? "sum(H)" : "H[a]";
  std::string admitted, refused;
  if (h.limit == Limit::Beds) {
    const Condition full = out.maybe_named("full", out.above(occupied, capacity));
    admitted = out.gated({!full}, "demand[a]");
    refused = out.gated({full}, "demand[a]");
  } else {
    if (h.limit == Limit::FreeBeds)
      capacity = fmt::format("{} * max(0, {} - {})", h.turnover, capacity, occupied);
    admitted = h.pooled ? fmt::format("demand[a] * min(1, {} / sum(demand))", capacity)
                        : fmt::format("min(demand[a], {})", capacity);
    refused = h.pooled ? fmt::format("demand[a] * max(0, 1 - {} / sum(demand))", capacity)
                       : fmt::format("max(0, demand[a] - {})", capacity);
  }
  if (out.choose(2) == 0) {
    out.line("let admitted[a in age] = {}", admitted);
    admitted = "admitted[a]";
    refused = "demand[a] - admitted[a]";
  }
  out.line("admission[a in age]: I[a] -> H[a] @ {}", admitted);
  out.line("overflow[a in age]: I[a] -> U[a] @ {}", refused);
}

void write_stock(const RuleModel::Stock& s, const std::string& used, Speller& out) {
  const bool steady = s.supply > 0 && s.interval == 0;
  if (out.choose(2) == 0) {
    out.line("compartment Stock = {}", s.initial);
    out.line("use: Stock -> @ {}", used);
    if (steady) out.line("supply: -> Stock @ {}", s.supply);
    if (s.expiry > 0) out.line("expiry: Stock -> @ {} * Stock", s.expiry);
  } else {
    out.line("variable Stock = {}", s.initial);
    out.line("Stock' = {} - ({}){}", steady ? s.supply : 0, used,
             s.expiry > 0 ? fmt::format(" - {} * Stock", s.expiry) : "");
  }
  if (s.interval > 0) out.line("at {0} every {0}: Stock = Stock + {0} * {1}", s.interval, s.supply);
}

/// The conditions that all groups' doses are subject to.
Conditions write_gate(const RuleModel::Campaign& c, Speller& out) {
  Conditions gate;
  if (c.start > 0) gate.push_back(out.above("t", out.number("rollout", c.start)));
  if (c.stock && c.stock->buffer == 0)
    gate.push_back(out.maybe_named("in_stock", out.above("Stock", "0", true)));
  if (c.total_cap > 0) {
    const std::string target = out.number("target", c.total_cap);
    const Condition covered = out.choose(2) == 0 ? out.above("sum(V) / sum(pop)", target)
                                                 : out.above("sum(V)", target + " * sum(pop)");
    gate.push_back(!out.maybe_named("covered", covered));
  }
  return gate;
}

Condition below_cap(const std::string& a, Speller& out) {
  if (out.choose(2) == 0)
    return !out.above(fmt::format("V[{0}] / pop[{0}]", a), fmt::format("cap[{}]", a));
  return !out.above(fmt::format("V[{}]", a), fmt::format("cap[{0}] * pop[{0}]", a));
}

struct Offer {
  Conditions gate;
  std::string taper;  ///< A last factor.
  std::string delay;
};

/// Returns the rate at which a stock is used.
std::string write_priorities(const RuleModel& m, Offer offer, Speller& out) {
  const RuleModel::Campaign& c = *m.campaign;
  std::vector<std::string> doses;
  for (std::size_t a = m.groups; a-- > 0;) {
    const std::string label = m.label(a), source = m.name(RuleModel::S, a);
    const bool ranked = a + c.ranked >= m.groups;
    Conditions own, all = offer.gate;
    if (ranked || c.guarded) {
      const std::string level = ranked ? out.number("done_" + label, c.done_at[a]) : "0";
      own.push_back(out.above(source, level, c.done_at[a] == 0));
    }
    if (c.cap[a] > 0) own.push_back(below_cap(label, out));
    if (!own.empty()) {
      const Condition open = out.maybe_named("open_" + label, Speller::all_of(own));
      if (!ranked || c.allocation == Allocation::Priority) all.push_back(open);
      if (ranked) offer.gate.push_back(!open);
    }
    const bool whole = ranked || c.quota[a] == 1;
    std::string rate =
        out.gated(all, whole ? "doses" : fmt::format("{} * doses", c.quota[a])) + offer.taper;
    if (c.stock) {
      out.line("let dose_{} = {}", label, rate);
      rate = "dose_" + label;
      doses.push_back(rate);
    }
    out.line("vaccination_{0}: S[{0}] -> V[{0}] @ {1}{2}", label, rate, offer.delay);
  }
  return fmt::format("{}", fmt::join(doses, " + "));
}

/// Returns the rate at which a stock is used.
std::string write_doses(const RuleModel::Campaign& c, Offer offer, Speller& out) {
  Conditions own;
  if (c.guarded) own.push_back(out.above("S[a]", "0", true));
  if (c.cap[0] > 0) own.push_back(below_cap("a", out));
  std::string rate, used = "sum(dose)";
  if (c.allocation == Allocation::Shared) {
    used = out.gated(offer.gate, "doses") + offer.taper;
    used = out.maybe_named("offered", used);
    const std::string share = out.maybe_named("share", "S[a] / sum(S)");
    rate = out.gated(own, used + " * " + share);
  } else {
    out.by_group("quota", c.quota);
    offer.gate.insert(offer.gate.end(), own.begin(), own.end());
    rate = "quota[a] * doses";
    if (c.uptake > 0) rate = fmt::format("min({}, {} * S[a])", rate, c.uptake);
    rate = out.gated(offer.gate, rate) + offer.taper;
    if (c.stock) {
      out.line("let dose[a in age] = {}", rate);
      rate = "dose[a]";
    }
  }
  out.line("vaccination[a in age]: S[a] -> V[a] @ {}{}", rate, offer.delay);
  return used;
}

void write_campaign(const RuleModel& m, Speller& out) {
  const RuleModel::Campaign& c = *m.campaign;
  out.parameter("doses", c.doses);
  if (c.cap[0] > 0) out.by_group("cap", c.cap);
  Offer offer{.gate = write_gate(c, out)};
  if (c.stock && c.stock->buffer > 0)
    offer.taper = fmt::format(" * min(1, Stock / {})", c.stock->buffer);
  if (c.onset > 0) offer.delay = " after " + out.number("onset", c.onset);
  const std::string used =
      c.ranked > 0 ? write_priorities(m, offer, out) : write_doses(c, offer, out);
  if (c.stock) write_stock(*c.stock, used, out);
}

}  // namespace

std::string RuleModel::text() const {
  Speller out(spelling, groups);
  out.line("# {}", description());
  write_compartments(*this, out);
  write_epidemic(*this, lockdown ? write_lockdown(*this, out) : "beta", out);
  if (hospital) write_admissions(*hospital, out);
  if (campaign) write_campaign(*this, out);
  return out.text();
}

std::string RuleModel::text_without_rules() const {
  RuleModel plain = *this;
  plain.campaign.reset();
  plain.leak = plain.vaccine_waning = 0;
  Speller out(spelling, groups);
  write_compartments(plain, out);
  write_epidemic(plain, "beta", out);
  if (hospital) out.line("admission[a in age]: I[a] -> H[a] @ demand[a]");
  return out.text();
}

}  // namespace epistep::test
