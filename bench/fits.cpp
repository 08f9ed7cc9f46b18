// B4: least-squares fits from one first guess, beside SciPy in a process of its own.
#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "epistep/epistep.hpp"
#include "harness.hpp"

namespace bench {
namespace {

namespace fs = std::filesystem;

/// How far a sum of squares may lie above the least.
constexpr double excess = 1e-5;

struct Problem {
  std::string name;
  std::string model;
  epistep::Data data;
  epistep::FitOptions options;
  /// The times of the peer's rows, and the counts. One of incidence starts with a NaN.
  std::vector<std::pair<double, double>> rows{};
};

/// By an accurate solution, whoever found the estimates.
double sum_of_squares(const Problem& problem, const epistep::Model& model,
                      const std::vector<double>& estimates) {
  epistep::FitOptions options = problem.options;
  options.run.solver.tol = 1e-10;
  // A fit holds its unknowns within their bounds, and these leave no room.
  for (std::size_t j = 0; j < estimates.size(); ++j) {
    options.run.parameters[options.estimate[j].name] = estimates[j];
    options.estimate[j].lower = estimates[j];
    options.estimate[j].upper = estimates[j] + 1e-12 * std::abs(estimates[j]) + 1e-100;
  }
  return epistep::fit(model, problem.data, options).rss;
}

/// The seconds and the name of SciPy's fastest setup that reaches that sum of squares.
std::pair<double, std::string> fastest_peer(const Problem& problem, const epistep::Model& model,
                                            double allowed) {
  const fs::path folder = fs::temp_directory_path() / fmt::format("epistep-bench-{}", getpid());
  fs::create_directory(folder);
  {
    std::ofstream values(folder / "values");
    for (const auto& [time, count] : problem.rows) values << fmt::format("{} {}\n", time, count);
  }
  setenv("FOLDER", folder.c_str(), 1);
  setenv("SOURCE", EPISTEP_SOURCE, 1);
  const std::string command = R"("$SOURCE/build/tools/bin/python" "$SOURCE/bench/scipy_fits.py" )" +
                              problem.name + R"( "$FOLDER/values" >"$FOLDER/found")";
  const int status = std::system(command.c_str());
  std::ifstream found(folder / "found");
  fs::remove_all(folder);
  if (status != 0) throw std::runtime_error("SciPy's fits have failed; 'make bench' installs it");
  std::pair<double, std::string> best{HUGE_VAL, ""};
  std::pair<double, std::string> each;
  while (found >> each.second >> each.first) {
    std::vector<double> estimates(problem.options.estimate.size());
    for (double& estimate : estimates) found >> estimate;
    if (each < best && sum_of_squares(problem, model, estimates) <= allowed) best = each;
  }
  if (best.second.empty()) throw std::runtime_error("no setup of SciPy reaches the optimum");
  return best;
}

void race_fits(Problem problem, double target) {
  epistep::FitOptions usual = problem.options;
  problem.options.starts = problem.options.threads = 1;
  problem.options.intervals = false;
  const epistep::Model model = epistep::Model::load(problem.model);
  const auto fit_at = [&](const epistep::Model& which, std::optional<double> tol) {
    epistep::FitOptions options = problem.options;
    options.run.solver.tol = tol;
    std::vector<double> estimates;
    for (const auto& estimate : epistep::fit(which, problem.data, options).estimates)
      estimates.push_back(estimate.value);
    return estimates;
  };
  const double least = sum_of_squares(problem, model, fit_at(model, 1e-10));
  const auto above_least = [&](std::optional<double> each) {
    return sum_of_squares(problem, model, fit_at(model, each)) / least - 1;
  };
  // A loose tolerance may cost more iterations, so like the peer it gets the fastest that suffices.
  double tol = 1e-10;
  double fastest = HUGE_VAL;
  for (const double each : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7}) {
    if (above_least(each) > excess) continue;
    const double time = race({[&] { fit_at(model, each); }}, 3)[0];
    if (time < fastest) tol = each;
    fastest = std::min(fastest, time);
  }
  const auto [peer, setup] = fastest_peer(problem, model, least * (1 + excess));
  const std::vector<double> times =
      race({[&] { fit_at(model, tol); }, [&] { fit_at(epistep::Model::load(problem.model), {}); },
            [&] { fit_at(model, {}); }},
           7);
  check_agreement("epistep's sum of squares above the least", above_least(tol), excess);
  check_agreement("  at its default tolerance", above_least({}), excess);
  figure("SciPy, " + setup, peer * 1e3, "ms");
  figure("epistep at its default tolerance", times[2] * 1e3, "ms");
  target_at_least("times faster than SciPy", peer / times[2], against_scalar(target));
  figure("  with reading the model and building its step", peer / times[1], "");
  figure(fmt::format("  at --tol {:.0e}", tol), peer / times[0], "");
  figure("a default fit, with 32 starts and intervals",
         seconds([&] { epistep::fit(epistep::Model::load(problem.model), problem.data, usual); }),
         "s");
}

}  // namespace

void fits() {
  heading("B4  Least squares: beta and gamma of the boarding school");
  Problem school{"school",
                 "boarding-school",
                 epistep::read_data(EPISTEP_SOURCE "/examples/boarding-school.csv"),
                 {.run = {.parameters = {{"beta", 1}, {"gamma", 0.5}}},
                  .observe = {{"in_bed", "I"}},
                  .estimate = {{"beta"}, {"gamma"}}}};
  for (const double count : school.data["in_bed"].values)
    school.rows.emplace_back(school.rows.size() + 1, count);
  race_fits(school, 30);

  heading("B4  Least squares: five unknowns of RSV in New South Wales, 2014 to 2019");
  const char* const path = std::getenv("EPISTEP_RSV_DATA");
  if (path == nullptr) {
    fmt::print("  skipped: set EPISTEP_RSV_DATA to the file that docs/rsv.md names\n");
    return;
  }
  Problem rsv{"rsv",
              EPISTEP_SOURCE "/examples/rsv-nsw.epi",
              epistep::read_data(path),
              {.run = {.parameters = {{"phase", -0.2}}, .until = 16},
               .observe = {{"npos", "reported * incidence(infection)"}},
               .estimate = {{"b0", 40, 400}, {"b1", 0, 1}, {"phase", -1, 1}, {"scale"}, {"trend"}},
               .since = 10}};
  const epistep::Calendar calendar = *epistep::Model::load(rsv.model).calendar();
  for (std::size_t row = 0; row < rsv.data.lines.size(); ++row) {
    const double time = (rsv.data["date"].values[row] - calendar.start) / calendar.days_per_unit;
    if (time < 10) rsv.rows = {{time, std::nan("")}};
    if (time >= 10 && time <= 16) rsv.rows.emplace_back(time, rsv.data["npos"].values[row]);
  }
  race_fits(rsv, 60);
}

}  // namespace bench
