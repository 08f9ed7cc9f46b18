#include "harness.hpp"

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <limits>
#include <stdexcept>

namespace bench {
namespace {

void line(const std::string& what, const std::string& result) {
  fmt::print("  {:<58} {}\n", what, result);
  std::fflush(stdout);
}

}  // namespace

double seconds(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double peak_megabytes(const Work& work) {
  const auto peak = [] {
    std::ifstream status("/proc/self/status");
    double kilobytes = 0;
    for (std::string word; status >> word;) {
      if (word == "VmHWM:" && status >> kilobytes) return kilobytes / 1024;
    }
    throw std::runtime_error("this system does not tell the peak of memory");
  };
  malloc_trim(0);
  // Linux then takes the present size for the peak.
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush))
    throw std::runtime_error("the peak of memory cannot be reset");
  const double before = peak();
  work();
  return peak() - before;
}

std::vector<double> race(const std::vector<Work>& entrants, int rounds) {
  std::vector<double> least(entrants.size(), std::numeric_limits<double>::infinity());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t k = 0; k < entrants.size(); ++k)
      least[k] = std::min(least[k], seconds(entrants[k]));
  }
  return least;
}

double loosest_tolerance(const std::function<double(double)>& error, double allowed) {
  const auto tolerance = [](int k) { return std::pow(10, -k / 3.0); };
  for (int k = 3; k < 39; ++k) {
    if (error(tolerance(k)) <= allowed && error(tolerance(k + 1)) <= allowed) return tolerance(k);
  }
  throw std::runtime_error("no tolerance meets the error");
}

void heading(const std::string& text) { fmt::print("\n{}\n", text); }

void figure(const std::string& what, double value, const std::string& unit) {
  line(what, fmt::format("{:.3g} {}", value, unit));
}

void target_at_least(const std::string& what, double ratio, double least) {
  line(what, fmt::format("{:.2f}  (target: at least {}, {})", ratio, least,
                         ratio >= least ? "met" : "MISSED"));
}

void target_at_most(const std::string& what, double ratio, double most) {
  line(what, fmt::format("{:.2f}  (target: at most {}, {})", ratio, most,
                         ratio <= most ? "met" : "MISSED"));
}

void check_agreement(const std::string& what, double difference, double allowed) {
  line(what, fmt::format("{:.1e}", difference));
  if (!(difference <= allowed)) throw std::runtime_error(what + " is too large");
}

double against_scalar(double target) {
#ifdef __AVX512F__
  return target;
#else
  return target / 2;
#endif
}

}  // namespace bench
