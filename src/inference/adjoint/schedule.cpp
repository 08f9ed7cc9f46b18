#include "inference/adjoint/schedule.hpp"

#include <algorithm>

#include "integrate/discontinuities.hpp"
#include "schemes/system.hpp"

namespace epistep {
namespace {

constexpr std::size_t most_stops = 1'000'000;

std::vector<double> series_times(const Definition& model) {
  std::vector<double> times;
  for (const TimeSeries& series : model.series)
    std::ranges::copy(series.times, std::back_inserter(times));
  std::ranges::sort(times);
  return times;
}

void add_switch_times(const AdjointPrograms& programs, std::vector<double>& times) {
  const AdjointEquations& equations = programs.equations;
  if (equations.switches.size() == 0) return;
  const Task task(equations.model,
                  {.from = programs.times.front(), .until = programs.times.back()});
  std::vector<double> values = equations.known;
  for (double t = task.from; t < task.until;) {
    const double after = t + programs.closest;
    t = task.until;
    for (const TimeSeries& series : equations.model.series)
      t = std::min(t, series.move_to(after, values));
    // A new search each time, as the pieces of series are not among what it remembers by.
    t = std::min(t,
                 DiscontinuityTimes(equations.switches, {}, task).next(after, {values.data(), 1}));
    times.push_back(t);
    if (times.size() > most_stops) throw NoAdjoint{"a rate jumps too often"};
  }
}

class ScheduleWriter {
 public:
  ScheduleWriter(const AdjointPrograms& programs, AdjointSchedule& schedule)
      : programs_(programs),
        schedule_(schedule),
        width_(programs.equations.past.size()),
        closest_(programs.closest),
        breakpoints_(series_times(programs.equations.model)) {
    for (std::size_t e = 0; e < programs.equations.events.size(); ++e) {
      for (const double time : programs.equations.events[e].times) due_.emplace(time, e);
    }
    // The past before the start is read as that of a step.
    schedule.store_rows = programs.output_rows + AdjointPrograms::stages * width_;
    add(AdjointPrograms::first_past, programs.times.front() + closest_, programs.output_rows);
  }

  void arrive(double t) {
    const bool is_row = row_ < programs_.times.size() && programs_.times[row_] <= t + closest_;
    if (is_row) add(AdjointPrograms::left_outputs, programs_.output_time(row_, true), row_);
    std::vector<std::size_t> firing;
    for (; !due_.empty() && due_.begin()->first <= t + closest_; due_.erase(due_.begin()))
      firing.push_back(due_.begin()->second);
    std::ranges::sort(firing);
    for (const std::size_t e : firing) add(AdjointPrograms::first_event + e, t, 0);
    if (is_row) add(AdjointPrograms::right_outputs, t, row_++);
  }

  void step(double from, double to) {
    add({AdjointPrograms::step,
         {from + closest_, (from + to) / 2, to - closest_},
         to - from,
         0,
         schedule_.store_rows,
         0});
    step_edges_.emplace_back(from, to);
    schedule_.store_rows += AdjointPrograms::stages * width_;
  }

 private:
  void add(std::size_t part, double t, std::size_t row) { add({part, {t, t, t}, 0, 0, row, 0}); }

  void add(AdjointSchedule::Action action) {
    if (!programs_.parts[action.part].forward) return;
    action.side = action.part == AdjointPrograms::left_outputs && action.row > 0
                      ? action.times[0]
                      : action.times[0] + closest_;
    action.epoch = std::ranges::upper_bound(breakpoints_, action.side) - breakpoints_.begin();
    action.first_lookup = schedule_.lookups.size();
    for (const double t : action.times) {
      for (const double delay : schedule_.delays)
        schedule_.lookups.push_back(lookup((action.h > 0 ? t : action.side) - delay));
    }
    schedule_.actions.push_back(action);
  }

  AdjointSchedule::Lookup lookup(double t) const {
    const std::size_t after =
        std::ranges::upper_bound(step_edges_, t, {}, [](auto each) { return each.first; }) -
        step_edges_.begin();
    AdjointSchedule::Lookup result{programs_.output_rows + after * AdjointPrograms::stages * width_,
                                   {1, 0, 0}};
    if (after == 0) return result;
    const auto [from, to] = step_edges_[after - 1];
    for (std::size_t k = 0; k < result.weights.size(); ++k)
      result.weights.at(k) = lagrange({0, 0.5, 1}, k, (t - from) / (to - from), false);
    return result;
  }

  const AdjointPrograms& programs_;
  AdjointSchedule& schedule_;
  std::size_t width_;
  double closest_;
  std::vector<double> breakpoints_;
  std::multimap<double, std::size_t> due_;
  std::vector<std::pair<double, double>> step_edges_;
  std::size_t row_ = 0;
};

}  // namespace

std::vector<double> AdjointSchedule::stops(const AdjointPrograms& programs) {
  const AdjointEquations& equations = programs.equations;
  const double from = programs.times.front();
  std::vector<double> jumps = series_times(equations.model);
  jumps.push_back(from);
  for (const AdjointEquations::TimedEvent& event : equations.events)
    std::ranges::copy(event.times, std::back_inserter(jumps));
  add_switch_times(programs, jumps);
  std::erase_if(jumps, [&](double t) { return t < from || t > programs.times.back(); });
  // A jump comes again after a delay, and once more as a kink.
  std::set<double> echoes{0};
  for (const AdjointEquations::Past& each : equations.past)
    echoes.insert({each.delay, 2 * each.delay});
  if (jumps.size() * echoes.size() > most_stops)
    throw NoAdjoint{"it has too many different delays"};
  std::set<double> all(programs.times.begin(), programs.times.end());
  const double closest = 8 * programs.closest;
  for (const double echo : echoes) {
    for (const double jump : jumps) {
      const auto next = all.lower_bound(jump + echo - closest);
      if (next != all.end() && *next > jump + echo + closest) all.insert(jump + echo);
    }
  }
  return {all.begin(), all.end()};
}

AdjointSchedule::AdjointSchedule(const AdjointPrograms& programs, double longest_step) {
  for (const AdjointEquations::Past& each : programs.equations.past) {
    delay_places.push_back(std::ranges::find(delays, each.delay) - delays.begin());
    if (delay_places.back() == delays.size()) delays.push_back(each.delay);
    longest_step = std::min(longest_step, each.delay);
  }
  ScheduleWriter writer(programs, *this);
  const std::vector<double> all = stops(programs);
  writer.arrive(all.front());
  for (std::size_t s = 1; s < all.size(); ++s) {
    const double count = std::ceil((all[s] - all[s - 1]) / longest_step * (1 - 1e-9));
    for (std::size_t k = 0; static_cast<double>(k) < count; ++k) {
      const auto edge = [&](std::size_t place) {
        return std::lerp(all[s - 1], all[s], static_cast<double>(place) / count);
      };
      writer.step(edge(k), edge(k + 1));
    }
    writer.arrive(all[s]);
  }
}

}  // namespace epistep
