#include "inference/adjoint/adjoint_likelihood.hpp"

#include <algorithm>

namespace epistep {

AdjointLikelihood::AdjointLikelihood(const AdjointPrograms& programs, double longest_step,
                                     std::size_t tape_rows)
    : programs_(programs),
      schedule_(programs, longest_step),
      frame_(programs.equations.slots.slot_count(), Lanes::count),
      store_(schedule_.store_rows),
      store_adjoints_(schedule_.store_rows),
      pieces_(programs.knots.size()) {
  const AdjointEquations& equations = programs.equations;
  const auto bind = [&](const AdjointPrograms::Part& part) {
    return part.forward ? Runners{part.forward->bind(frame_), part.backward->bind(frame_)}
                        : Runners();
  };
  for (const AdjointPrograms::Part& part : programs.parts) runners_.push_back(bind(part));
  start_ = bind(programs.start);
  rows_.reserve(programs.rows.size());
  for (const RowDensities& each : programs.rows) rows_.emplace_back(each);
  if (!equations.carried.empty())
    state_ = {&row(slot_of(equations.carried.front())), equations.carried.size()};
  for (Slot slot = 0; slot < equations.slots.slot_count(); ++slot) {
    if (equations.slots.has_adjoint(slot)) adjoint_slots_.push_back(equations.slots.adjoint(slot));
  }
  for (std::size_t stage = 0; stage < AdjointPrograms::stages; ++stage) {
    for (const Expr each : programs.stage_past.at(stage))
      past_slots_.at(stage).push_back(slot_of(each));
  }
  const std::size_t actions = schedule_.actions.size();
  stretch_ = std::min(std::max<std::size_t>(actions, 1),
                      std::max(tape_rows / std::max<std::size_t>(state_.size(), 1),
                               static_cast<std::size_t>(std::sqrt(actions))));
  tape_.resize(stretch_ * state_.size());
  checkpoints_.resize((actions + stretch_ - 1) / stretch_ * state_.size());
}

double AdjointLikelihood::cost() const {
  const double operation = programs_.is_compiled ? 6e-10 : 2e-9;
  double total = 2e-9 * static_cast<double>(programs_.start.cost);
  for (const Action& action : schedule_.actions)
    total += 3e-8 + operation * static_cast<double>(programs_.parts[action.part].cost);
  for (const RowDensities& each : programs_.rows) total += each.cost();
  return total;
}

/// `visit(slot, row, weight)` gets each term of each past value that the action reads.
template <class Visit>
void AdjointLikelihood::for_each_lookup(const Action& action, const Visit& visit) {
  const std::size_t width = past_slots_[0].size();
  const std::size_t stages = action.part == AdjointPrograms::step ? AdjointPrograms::stages : 1;
  for (std::size_t stage = 0; stage < stages && width > 0; ++stage) {
    const auto* const lookups =
        &schedule_.lookups[action.first_lookup + stage * schedule_.delays.size()];
    for (std::size_t p = 0; p < width; ++p) {
      const auto& [first, weights] = lookups[schedule_.delay_places[p]];
      visit(past_slots_[stage][p], std::array{first + p, first + width + p, first + 2 * width + p},
            weights);
    }
  }
}

void AdjointLikelihood::move_series(const Action& action) {
  epoch_ = action.epoch;
  for (std::size_t s = 0; const TimeSeries& series : programs_.equations.model.series) {
    const Vector& piece = programs_.equations.pieces[s];
    const Vector& knots = programs_.knots[s];
    auto& [from, to] = pieces_[s++] = series.piece_at(action.side);
    // At the very end, a walk needs no further knot.
    if (series.walk) to = std::min(to, knots.size() - 1);
    if (series.walk) from = std::min(from, to);
    const auto value = [&](std::size_t k) {
      return series.walk ? row(slot_of(knots[k])) : Lanes::all(series.values[k]);
    };
    row(slot_of(piece[0])) = Lanes::all(series.times[from]);
    row(slot_of(piece[1])) =
        Lanes::all(from == to ? 0 : 1 / (series.times[to] - series.times[from]));
    row(slot_of(piece[2])) = value(from);
    row(slot_of(piece[3])) = value(to);
  }
}

/// Moves the adjoints of the present pieces of walks to their knots.
void AdjointLikelihood::collect_series() {
  for (std::size_t s = 0; s < pieces_.size(); ++s) {
    const Vector& knots = programs_.knots[s];
    if (knots.empty()) continue;
    const Vector& piece = programs_.equations.pieces[s];
    adjoint(slot_of(knots[pieces_[s].first])) += std::exchange(adjoint(slot_of(piece[2])), {});
    adjoint(slot_of(knots[pieces_[s].second])) += std::exchange(adjoint(slot_of(piece[3])), {});
  }
}

inline void AdjointLikelihood::prepare(const Action& action) {
  if (action.epoch != epoch_) move_series(action);
  if (action.h > 0 && action.h != h_) row(slot_of(programs_.h)) = Lanes::all(h_ = action.h);
  if (programs_.parts[action.part].reads_time || !past_slots_[0].empty()) set_stages(action);
}

/// Their times, and what they read of the past.
void AdjointLikelihood::set_stages(const Action& action) {
  for (std::size_t stage = 0;
       stage < action.times.size() && programs_.parts[action.part].reads_time; ++stage)
    row(slot_of(programs_.stage_times[stage])) = Lanes::all(action.times[stage]);
  for_each_lookup(action, [&](Slot slot, const auto& places, const auto& weights) {
    row(slot) = weights[0] * store_[places[0]] + weights[1] * store_[places[1]] +
                weights[2] * store_[places[2]];
  });
}

void AdjointLikelihood::go_forward(std::size_t first, std::size_t end) {
  for (std::size_t a = first; a < end; ++a) {
    const Action& action = schedule_.actions[a];
    const AdjointPrograms::Part& part = programs_.parts[action.part];
    prepare(action);
    if (part.needs_state) std::ranges::copy(state_, &tape_[(a - first) * state_.size()]);
    runners_[action.part].forward(1);
    for (const auto& [slot, offset] : part.outputs) store_[action.row + offset] = row(slot);
  }
}

void AdjointLikelihood::go_backward(std::size_t first, std::size_t end) {
  for (std::size_t a = end; a-- > first;) {
    const Action& action = schedule_.actions[a];
    const AdjointPrograms::Part& part = programs_.parts[action.part];
    if (action.epoch != epoch_) collect_series();
    prepare(action);
    if (part.needs_state)
      std::copy_n(&tape_[(a - first) * state_.size()], state_.size(), state_.begin());
    for (const auto& [slot, offset] : part.outputs)
      adjoint(slot) = store_adjoints_[action.row + offset];
    runners_[action.part].backward(1);
    for_each_lookup(action, [&](Slot slot, const auto& places, const auto& weights) {
      const Lanes slope = std::exchange(adjoint(slot), {});
      for (std::size_t k = 0; k < places.size(); ++k)
        store_adjoints_[places[k]] += weights[k] * slope;
    });
  }
  collect_series();
}

Lanes AdjointLikelihood::evaluate(const LaneVector& values, LaneVector& gradient) {
  const FlushSubnormals flush;
  const Slot first_value = slot_of(programs_.equations.values.front());
  std::ranges::copy(values, &row(first_value));
  start_.forward(1);
  for (const auto& [slot, place] : programs_.start.outputs) store_[place] = row(slot);
  epoch_.reset();
  const std::size_t actions = schedule_.actions.size();
  const auto checkpoint = [&](std::size_t first) {
    return checkpoints_.data() + first / stretch_ * state_.size();
  };
  for (std::size_t first = 0; first < actions; first += stretch_) {
    std::ranges::copy(state_, checkpoint(first));
    go_forward(first, std::min(first + stretch_, actions));
  }
  const Lanes least = row(slot_of(programs_.least));

  for (const Slot slot : adjoint_slots_) row(slot) = Lanes();
  std::ranges::fill(store_adjoints_, Lanes());
  Lanes value;
  for (RowDensities::Workspace& each : rows_)
    value += each.evaluate(frame_, store_, store_adjoints_);
  for (std::size_t end = actions; end > 0;) {
    const std::size_t first = (end - 1) / stretch_ * stretch_;
    if (end < actions) {
      std::copy_n(checkpoint(first), state_.size(), state_.begin());
      go_forward(first, end);
    }
    go_backward(first, std::exchange(end, first));
  }
  for (const auto& [slot, place] : programs_.start.outputs) adjoint(slot) = store_adjoints_[place];
  start_.backward(1);
  std::copy_n(&adjoint(first_value), gradient.size(), gradient.begin());
  for (std::size_t lane = 0; lane < Lanes::count; ++lane) {
    if (!(least[lane] >= 0 && std::isfinite(value[lane]))) value[lane] = -HUGE_VAL;
  }
  return value;
}

}  // namespace epistep
