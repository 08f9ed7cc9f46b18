// The school's bootstrap filter as a scalar loop over the standard library's samplers.
// Prints the processor seconds that the runs took, then the log-likelihood of each.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <ctime>
#include <limits>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

constexpr int boys = 763;
constexpr double infection_rate = 1.8;
constexpr double recovery_rate = 0.48;
constexpr int steps_a_day = 10;

using Binomial = std::binomial_distribution<int>;

struct Particle {
  int susceptible = boys - 1;
  int ill = 1;
};

class Filter {
 public:
  explicit Filter(std::size_t particles) : now_(particles), next_(particles), sums_(particles) {
    // These depend only on the number who are ill, so no particle need work them out.
    for (int ill = 0; ill <= boys; ++ill) {
      infection_chances_.push_back(-std::expm1(-infection_rate * ill / boys / steps_a_day));
      recoveries_.emplace_back(ill, -std::expm1(-recovery_rate / steps_a_day));
    }
  }

  double log_likelihood(const std::vector<int>& counts) {
    std::ranges::fill(now_, Particle{});
    double total = 0;
    for (const int count : counts) {
      for (Particle& particle : now_) advance_a_day(particle);
      total += weigh(count);
      resample();
    }
    return total;
  }

 private:
  void advance_a_day(Particle& particle) {
    auto& [susceptible, ill] = particle;
    for (int step = 0; step < steps_a_day && ill > 0; ++step) {
      const int infected =
          infections_(random_, Binomial::param_type(susceptible, infection_chances_[ill]));
      susceptible -= infected;
      ill += infected - recoveries_[ill](random_);
    }
  }

  /// Leaves the running sums of the weights in `sums_`, and returns the log of their mean.
  double weigh(int count) {
    const auto log_weight = [count](const Particle& particle) {
      const double mean = particle.ill + 1e-6;
      return count * std::log(mean) - mean;
    };
    std::ranges::transform(now_, sums_.begin(), log_weight);
    const double most = std::ranges::max(sums_);
    double sum = 0;
    for (double& each : sums_) each = sum += std::exp(each - most);
    return most + std::log(sum / static_cast<double>(sums_.size())) - std::lgamma(count + 1.0);
  }

  /// Systematic: evenly spaced points, from one random offset.
  void resample() {
    const double spacing = sums_.back() / static_cast<double>(sums_.size());
    const double offset = std::uniform_real_distribution<>()(random_);
    std::size_t parent = 0;
    for (std::size_t k = 0; k < next_.size(); ++k) {
      const double point = (static_cast<double>(k) + offset) * spacing;
      while (parent + 1 < sums_.size() && sums_[parent] <= point) ++parent;
      next_[k] = now_[parent];
    }
    now_.swap(next_);
  }

  std::mt19937_64 random_;
  /// Kept between draws, as it holds a spare normal variate.
  Binomial infections_;
  std::vector<double> infection_chances_;
  std::vector<Binomial> recoveries_;
  std::vector<Particle> now_;
  std::vector<Particle> next_;
  std::vector<double> sums_;
};

int whole_number(const std::string& text, int least) {
  int value = 0;
  const char* const last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, value);
  if (error != std::errc() || end != last || value < least) {
    throw std::invalid_argument("'" + text + "' is not a whole number from " +
                                std::to_string(least) + " to " +
                                std::to_string(std::numeric_limits<int>::max()));
  }
  return value;
}

}  // namespace

int main(int count, char** arguments) try {
  if (count < 4) {
    std::fputs("usage: school_filter_loop PARTICLES RUNS COUNT...\n", stderr);
    return 2;
  }
  const int particles = whole_number(arguments[1], 1);
  std::vector<double> results(whole_number(arguments[2], 1));
  std::vector<int> counts;
  for (int k = 3; k < count; ++k) counts.push_back(whole_number(arguments[k], 0));

  const std::clock_t before = std::clock();
  Filter filter(particles);
  for (double& result : results) result = filter.log_likelihood(counts);
  std::printf("%.6f\n", static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC);
  for (const double result : results) std::printf("%.6f\n", result);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
