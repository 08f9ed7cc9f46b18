// Finds the states that stay non-negative, by fixed-point iteration. All are assumed to, and one is
// removed if something may lower it at 0, which may remove others. The rest hold by induction.
#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "model/sbml/passes.hpp"
#include "model/sbml/ranges.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

class Signs {
 public:
  explicit Signs(Document& document) : document_(document), ranges_(document) {}

  void run() {
    for (Entity& entity : document_.entities) {
      if (entity.role == Entity::Role::State && entity.start.low < 0)
        strike_off(entity, entity.name + " starts below 0");
    }
    for (int round = 0; std::exchange(has_changed_, false); ++round) {
      for (const Trigger& event : document_.events) {
        for (const Change& change : event.changes) follow(change, round);
      }
      // The ranges of parameters settle first, so that the cause that is named is the first one.
      if (has_changed_) continue;
      for (const Process& process : document_.processes) follow(process);
    }
    if (lost_.empty()) return;
    const bool is_one = lost_.size() == 1;
    document_.notes.push_back(fmt::format(
        "positivity is not guaranteed for {}, as {}. {} solved as written, as {} that may go "
        "negative and that no conserved total includes",
        some_of(lost_), cause_, is_one ? "It is" : "They are",
        is_one ? "a variable" : "variables"));
  }

 private:
  void set_range(Entity& entity, Interval range) {
    entity.range = range;
    ranges_.emplace(document_);
    has_changed_ = true;
  }

  void strike_off(Entity& state, const std::string& cause) {
    set_range(state, {-unbounded, unbounded});
    if (!std::exchange(state.is_compartment, false)) return;
    if (lost_.empty()) cause_ = cause;
    lost_.push_back(state.name);
  }

  void follow(const Change& change, int round) {
    Entity& target = *change.target;
    const Interval value = ranges_->of(change.value);
    Interval range = target.range;
    if (value.low >= range.low && value.high <= range.high) return;
    if (target.role == Entity::Role::State) {
      strike_off(target, fmt::format("an event may set {} below 0", target.name));
      return;
    }
    // Widen to infinity after a few rounds, or a parameter that each firing changes would never
    // converge.
    const bool gives_up = round >= 3;
    if (value.low < range.low) range.low = !gives_up ? value.low : value.low >= 0 ? 0 : -unbounded;
    if (value.high > range.high) range.high = gives_up ? unbounded : value.high;
    set_range(target, range);
  }

  void follow(const Process& process) {
    for (const auto& [state, count] : process.changes) {
      if (state->range.low < 0) continue;
      const Formula rate = process.is_reaction ? as_change_of(*state, process.rate) : process.rate;
      const Formula gain = count < 0 ? negated(rate) : rate;
      if (ranges_->of(gain).low >= 0 || ranges_->when_empty(gain, *state).low >= 0) continue;
      const std::string subject = process.is_reaction
                                      ? fmt::format("the rate of '{}'", process.name)
                                      : fmt::format("the term {}", shortened(text_of(rate)));
      strike_off(*state,
                 fmt::format("{} {} when {} is empty", subject,
                             count < 0 ? "need not vanish" : "may be negative", state->name));
    }
  }

  static std::string shortened(const std::string& text) {
    return text.size() > 60 ? text.substr(0, 57) + "..." : text;
  }

  Document& document_;
  std::optional<Ranges> ranges_;
  bool has_changed_ = true;
  std::vector<std::string> lost_;
  std::string cause_;
};

}  // namespace

void find_signs(Document& document) { Signs(document).run(); }

}  // namespace epistep::sbml
