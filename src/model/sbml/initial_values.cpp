// In SBML, an initial assignment may use the value that anything has at the start. A parameter of
// the language may use only parameters, and follows them when an event sets them.
#include <fmt/format.h>

#include <map>

#include "model/sbml/order.hpp"
#include "model/sbml/passes.hpp"
#include "model/sbml/ranges.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

/// A parameter that is 0 in the file may be set by the user, so its range includes positive values.
Interval with_room_to_switch_on(Interval range) {
  constexpr double a_little = 1e-20;
  return range.low == 0 && range.high == 0 ? Interval(0, a_little) : range;
}

class Starter {
 public:
  explicit Starter(Document& document) : document_(document) {}

  void run() {
    order();
    // By index, as this adds entities.
    for (std::size_t k = 0; k < document_.entities.size(); ++k) {  // NOLINT(modernize-loop-convert)
      Entity& entity = document_.entities[k];
      if (!entity.rule) entity.initial = at_start(entity.initial, entity);
    }
    order();
    Ranges start(document_, Ranges::View::Start);
    Ranges run(document_);
    for (Entity* entity : document_.order) {
      const Formula value = value_of(*entity);
      if (value) entity->start = start.of(value);
      if (entity->role == Entity::Role::State) {
        entity->range = {0, unbounded};
      } else if (entity->initial && !entity->rule) {
        entity->range = with_room_to_switch_on(run.of(value));
      }
    }
    if (split_.empty()) return;
    document_.notes.push_back(
        fmt::format("parameters are computed from initial values; for them to follow, --set {}",
                    some_of(split_)));
  }

 private:
  void order() { document_.order = in_order_of_use(document_, value_of); }

  Formula at_start(const Formula& formula, const Entity& owner) {
    return replace(formula, [&](const Formula& part) -> Formula {
      // Whatever differed before the start has been spelled out.
      if (part->is_call("lag")) return at_start((*part)[0], owner);
      if (part->kind != Math::Kind::Name) return nullptr;
      Entity* const used = document_.find(part->text);
      if (used == nullptr) return number(0);
      const bool is_allowed = used->role == Entity::Role::Constant ||
                              (owner.role == Entity::Role::State && !used->uses_time);
      return is_allowed ? part : parameter_for(*used);
    });
  }

  Formula parameter_for(Entity& entity) {
    Formula& parameter = parameters_[&entity];
    if (parameter) return parameter;
    parameter = named(document_.fresh_name(entity.name + "_initial"));
    document_.add({.name = parameter->text, .line = entity.line, .initial = value_of(entity)});
    if (!entity.rule) {
      entity.initial = parameter;
      split_.push_back(parameter->text);
    }
    return parameter;
  }

  Document& document_;
  std::map<const Entity*, Formula> parameters_;
  std::vector<std::string> split_;
};

}  // namespace

void settle_initial_values(Document& document) { Starter(document).run(); }

}  // namespace epistep::sbml
