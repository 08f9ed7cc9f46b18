// Runs that are paused, copied, reordered, changed and resumed.
#include "integrate/ensemble.hpp"

#include "helpers.hpp"
#include "integrate/reorder.hpp"
#include "model/internals.hpp"

namespace epistep::test {
namespace {

const std::string plain_outbreak =
    "time 0 to 40 | parameter beta = 0.6 | compartment S = 990 | compartment I = 10 | "
    "compartment R = 0 | recovery: I -> R @ 0.2 * I | infection: S -> I @ beta * S * I / 1000";
/// Its steps land on 10, 20 and 30 by themselves.
const std::string eventful_outbreak =
    plain_outbreak +
    " * exp(-lag(I, 3) / 2000) after 1.7 | at 10 every 10: move 0.1 * S from S to R | "
    "when I > 100: beta = 0.8 * beta";
const std::vector<double> betas{0.5, 0.9, 1.4, 0.7, 2.1};

std::vector<Solver> solvers_to_pause() {
  std::vector<Solver> all;
  for (const Engine engine : engines()) {
    all.push_back({.engine = engine});
    all.push_back({.step = 0.25, .engine = engine});
    all.push_back({.method = "rk4", .step = 0.5, .engine = engine});
  }
  return all;
}

/// Ensembles with a run for each of the `betas`, and a row every day.
class Outbreaks {
 public:
  Outbreaks(const std::string& text, const Solver& solver, std::vector<std::string> columns = {})
      : model(model_of(text)), definition_(model.internals().definition) {
    if (columns.empty()) columns = {"I", "incidence(infection)", "cumulative(recovery)"};
    options = {.run = {.every = 1, .columns = columns, .solver = solver},
               .vary = {{"beta", Variation::Kind::List, betas}},
               .measures = {"peak(I)", "peak_time(I)", "final(R)"}};
    task_.emplace(definition_, options.run);
    integrator_ = Integrator::of(model, {.solver = solver,
                                         .columns = columns,
                                         .measures = options.measures,
                                         .single = false,
                                         .varied = {slot("beta")},
                                         .exposes_state = true});
  }

  Slot slot(const std::string& name) const { return definition_.settable_slot(name, ""); }

  std::unique_ptr<Ensemble> start() const {
    std::unique_ptr<Ensemble> ensemble = integrator_->ensemble(*task_);
    std::vector<double> days(41);
    std::iota(days.begin(), days.end(), 0);
    ensemble->record_rows(days);
    std::ranges::copy(betas, ensemble->varied(slot("beta")));
    ensemble->reset(betas.size());
    return ensemble;
  }

  Model model;
  SweepOptions options;

 private:
  const Definition& definition_;
  std::optional<Task> task_;
  std::shared_ptr<const Integrator> integrator_;
};

/// The rows of each column, then the measures.
std::vector<double> outcome(const Ensemble& ensemble, std::size_t lane) {
  EXPECT_TRUE(ensemble.run(lane).has_ended() && !ensemble.run(lane).failure);
  std::vector<double> all;
  for (std::size_t c = 0; c < ensemble.plan.columns.size(); ++c)
    std::ranges::copy(ensemble.rows(lane, c), std::back_inserter(all));
  std::ranges::copy(ensemble.run(lane).measures, std::back_inserter(all));
  return all;
}

std::vector<double> outcome(const SweepResult& result, std::size_t row) {
  std::vector<double> all;
  for (std::size_t c = 0; c < result.curves.names.size(); ++c)
    std::ranges::copy(result.curves.at(row, c), std::back_inserter(all));
  for (std::size_t c = 2; c < result.table.columns.size(); ++c)
    all.push_back(result.table.columns[c][row]);
  return all;
}

/// Pauses at each time and shuffles the runs, with copies. Returns the first run of each lane.
std::vector<std::size_t> finish_shuffled(Ensemble& ensemble, const std::vector<double>& pauses) {
  const std::vector<std::vector<std::size_t>> shuffles{
      {4, 3, 0, 1, 2}, {1, 1, 4, 0, 3}, {3, 2, 2, 4, 0}};
  std::vector<std::size_t> origins{0, 1, 2, 3, 4};
  for (std::size_t k = 0; k < pauses.size(); ++k) {
    ensemble.advance_to(pauses[k]);
    for (std::size_t lane = 0; lane < origins.size(); ++lane)
      EXPECT_EQ(ensemble.run(lane).t, pauses[k]);
    reorder(ensemble, shuffles[k]);
    const std::vector<std::size_t> before = origins;
    for (std::size_t lane = 0; lane < origins.size(); ++lane)
      origins[lane] = before[shuffles[k][lane]];
  }
  ensemble.advance_to(40);
  return origins;
}

}  // namespace

TEST(Ensemble, PausedAndShuffledRunsHaveTheBitsOfASweep) {
  for (const Solver& solver : solvers_to_pause()) {
    const Outbreaks outbreaks(eventful_outbreak, solver);
    const SweepResult unbroken = sweep(outbreaks.model, outbreaks.options);
    const auto ensemble = outbreaks.start();
    const std::vector<std::size_t> origins = finish_shuffled(*ensemble, {10, 20, 30});
    for (std::size_t lane = 0; lane < origins.size(); ++lane)
      EXPECT_EQ(outcome(*ensemble, lane), outcome(unbroken, origins[lane])) << solver.method;
  }
}

TEST(Ensemble, PausesBetweenStepsAreStopsOfTheirOwn) {
  const std::vector pauses{3.3, 17.01, 29.9};
  for (const Solver& solver : solvers_to_pause()) {
    // With columns that are states, the kernel controls the steps and writes the rows.
    for (const Outbreaks& outbreaks :
         {Outbreaks(eventful_outbreak, solver), Outbreaks(plain_outbreak, solver, {"S", "I"})}) {
      const auto shuffled = outbreaks.start();
      const std::vector<std::size_t> origins = finish_shuffled(*shuffled, pauses);
      const auto in_place = outbreaks.start();
      for (const double t : pauses) in_place->advance_to(t);
      in_place->advance_to(40);
      const SweepResult unbroken = sweep(outbreaks.model, outbreaks.options);
      for (std::size_t lane = 0; lane < origins.size(); ++lane) {
        EXPECT_EQ(outcome(*shuffled, lane), outcome(*in_place, origins[lane]));
        EXPECT_CLOSE(shuffled->slots(lane)[outbreaks.slot("R")],
                     unbroken["final(R)"][origins[lane]], solver.step ? 2e-3 : 1e-6);
      }
    }
  }
}

TEST(Ensemble, ASnapshotGoesOnInAnotherEnsembleOrFromAnEarlierTime) {
  for (const Solver& solver : solvers_to_pause()) {
    const Outbreaks outbreaks(eventful_outbreak, solver);
    const auto first = outbreaks.start();
    first->advance_to(12.5);
    const Ensemble::Snapshot snapshot = first->save(2);
    first->advance_to(40);
    const std::vector<double> expected = outcome(*first, 2);

    const auto second = outbreaks.start();
    second->advance_to(12.5);
    second->restore(0, snapshot);
    second->advance_to(40);
    EXPECT_EQ(outcome(*second, 0), expected);
    first->restore(4, snapshot);
    first->advance_to(40);
    EXPECT_EQ(outcome(*first, 4), expected);
  }
}

TEST(Ensemble, SettingAStateOrAParameterActsAsAnEventDoes) {
  for (const Solver& solver : solvers_to_pause()) {
    const std::string base = plain_outbreak + " after 1.7 | when I > 700: move 20 from I to R";
    const Outbreaks by_event(base + " | at 15: I = 800 | at 15: beta = 0.3", solver);
    const SweepResult expected = sweep(by_event.model, by_event.options);
    const Outbreaks by_hand(base, solver);
    const auto ensemble = by_hand.start();
    ensemble->advance_to(15);
    for (std::size_t lane = 0; lane < betas.size(); ++lane) {
      ensemble->set(lane, by_hand.slot("I"), 800);
      ensemble->set(lane, by_hand.slot("beta"), 0.3);
    }
    ensemble->advance_to(40);
    for (std::size_t lane = 0; lane < betas.size(); ++lane) {
      EXPECT_CLOSE(ensemble->rows(lane, 0)[15], 780, 1e-12);
      EXPECT_CLOSE(ensemble->slots(lane)[by_hand.slot("R")], expected["final(R)"][lane], 1e-9);
    }
    EXPECT_REFUSED(by_hand.start()->set(0, by_hand.slot("I"), -1), "I");
  }
}

}  // namespace epistep::test
