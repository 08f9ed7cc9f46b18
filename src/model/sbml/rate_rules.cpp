// Finds the flows in rate rules. Terms are grouped by their factors that depend on the state, and
// within a group, what one rule gains is matched with what another loses. So -k * E pairs with both
// p * k * E and (1 - p) * k * E, and -(gamma + mu) * I with gamma * I, leaving a death.
#include <algorithm>
#include <cmath>
#include <map>

#include "model/sbml/passes.hpp"
#include "model/sbml/ranges.hpp"
#include "model/sbml/terms.hpp"

namespace epistep::sbml {
namespace {

using Polynomial = std::map<std::string, Monomial>;

/// What one state gains or loses in a group, as a multiple of the group's factors.
struct Share {
  Entity* state;
  std::vector<Monomial> terms{};  ///< As written,
  Polynomial polynomial{};        ///< and multiplied out.
  bool is_paired = false;
};

struct Group {
  std::vector<Part> factors;
  std::vector<Share> losses{};
  std::vector<Share> gains{};
};

void accumulate(Polynomial& total, const std::string& key, const Monomial& term, double sign) {
  Monomial& known = total.try_emplace(key, Monomial{0, term.factors}).first->second;
  known.count += sign * term.count;
  // 0.7 and 0.3 make 1.
  if (std::abs(known.count) <= 1e-15 * std::abs(term.count)) total.erase(key);
}

/// Subtracts the gains from the loss, if each term left is a fraction of a term of the loss.
bool take(Share& loss, const std::vector<Share*>& gains) {
  Polynomial rest = loss.polynomial;
  for (const Share* gain : gains) {
    for (const auto& [key, term] : gain->polynomial) accumulate(rest, key, term, -1);
  }
  for (const auto& [key, term] : rest) {
    const auto before = loss.polynomial.find(key);
    if (before == loss.polynomial.end() || !(term.count / before->second.count > 0) ||
        term.count / before->second.count > 1)
      return false;
  }
  loss.polynomial = std::move(rest);
  loss.terms.clear();
  for (const auto& [key, term] : loss.polynomial) loss.terms.push_back(term);
  return true;
}

class Pairing {
 public:
  explicit Pairing(Document& document) : document_(document), ranges_(document) {}

  void run() {
    for (Entity& entity : document_.entities) {
      if (!entity.derivative) continue;
      // Do not expand a factor such as 1 - v if its sign is known: its separate terms would be
      // flows out of other states.
      const auto opens = [&](const Formula& sum) {
        const bool subtracts = std::ranges::any_of(sum->parts, &Part::inverted);
        return uses_state(sum) && (!subtracts || !ranges_.has_one_sign(sum));
      };
      for (const Monomial& term : multiply_out(entity.derivative, opens)) add(entity, term);
    }
    for (Group& group : groups_) {
      // If a term also feeds a cumulative count, prefer as the flow's target a state that has
      // outflows.
      std::ranges::stable_partition(
          group.gains, [&](const Share& gain) { return with_losses_.contains(gain.state); });
      for (Share& loss : group.losses) pair(group, loss);
      for (const Share& gain : group.gains) {
        if (!gain.is_paired) add_process(group, gain, {{gain.state, 1}});
      }
    }
  }

 private:
  bool uses_state(const Formula& formula) const {
    return any_part(formula, [&](const Math& math) {
      return math.kind == Math::Kind::Name && math.text != "t" &&
             document_.find(math.text)->uses_state;
    });
  }

  void add(Entity& state, const Monomial& term) {
    if (term.count == 0) return;
    Monomial changing;
    Monomial coefficient{std::abs(term.count)};
    for (const Part& part : term.factors)
      (uses_state(part.formula) ? changing : coefficient).factors.push_back(part);
    const auto [place, is_new] = places_.emplace(changing.key(), groups_.size());
    if (is_new) groups_.push_back({changing.factors});
    Group& group = groups_[place->second];
    if (term.count < 0) with_losses_.insert(&state);
    std::vector<Share>& shares = term.count < 0 ? group.losses : group.gains;
    if (shares.empty() || shares.back().state != &state) shares.push_back({&state});
    shares.back().terms.push_back(coefficient);
    for (const Monomial& each :
         multiply_out(coefficient.formula(), [](const Formula& /*sum*/) { return true; }))
      accumulate(shares.back().polynomial, each.key(), each, 1);
  }

  void pair(Group& group, Share& loss) {
    std::vector<Share*> open;
    for (Share& gain : group.gains) {
      if (!gain.is_paired && gain.state != loss.state) open.push_back(&gain);
    }
    const auto join = [&](const std::vector<Share*>& gains) {
      const auto is_paired = [](const Share* gain) { return gain->is_paired; };
      if (loss.terms.empty() || std::ranges::any_of(gains, is_paired) || !take(loss, gains)) return;
      for (Share* gain : gains) {
        gain->is_paired = gain->state->is_compartment = loss.state->is_compartment = true;
        add_process(group, *gain, {{loss.state, -1}, {gain->state, 1}});
      }
    };
    constexpr std::size_t most_for_twos = 20;
    if (!open.empty()) join(open);
    for (Share* gain : open) join({gain});
    for (std::size_t a = 0; a < open.size() && open.size() <= most_for_twos; ++a) {
      for (std::size_t b = a + 1; b < open.size(); ++b) join({open[a], open[b]});
    }
    if (!loss.terms.empty()) add_process(group, loss, {{loss.state, -1}});
  }

  void add_process(const Group& group, const Share& share, std::vector<Process::Change> changes) {
    Monomial rate =
        share.terms.size() == 1 ? share.terms[0] : Monomial{1, {{sum_of_monomials(share.terms)}}};
    rate.factors.insert(rate.factors.end(), group.factors.begin(), group.factors.end());
    document_.processes.push_back({.rate = rate.formula(), .changes = std::move(changes)});
  }

  Document& document_;
  Ranges ranges_;
  std::vector<Group> groups_;
  std::map<std::string, std::size_t> places_;
  std::set<const Entity*> with_losses_;
};

}  // namespace

void pair_rate_rules(Document& document) { Pairing(document).run(); }

}  // namespace epistep::sbml
