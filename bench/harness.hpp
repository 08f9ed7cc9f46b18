// Timing and reporting, for workloads that run beside their peers.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace bench {

using Work = std::function<void()>;

double seconds(const Work& work);

/// By how much the work raises the resident memory of the process, at its most.
double peak_megabytes(const Work& work);

/// The least time of each. They take turns, so that a busy spell of the machine hits them alike.
std::vector<double> race(const std::vector<Work>& entrants, int rounds);

/// The loosest tolerance from 0.1 down, in steps of a third of a decade, at which `error` and the
/// next tighter one are within `allowed`. Throws if there is none.
double loosest_tolerance(const std::function<double(double)>& error, double allowed);

void heading(const std::string& text);
void figure(const std::string& what, double value, const std::string& unit);
void target_at_least(const std::string& what, double ratio, double least);
void target_at_most(const std::string& what, double ratio, double most);
/// Throws if answers differ by more than is allowed: a time is worth nothing without them.
void check_agreement(const std::string& what, double difference, double allowed);

/// What a target against a scalar peer comes to on this processor: half, without AVX-512.
double against_scalar(double target);

void fixed_step_sweep();  // B1
void adaptive_sweep();    // B2
void stratified_model();  // B3
void fits();              // B4
void stiff_problems();    // B6
void exact_sir();         // B9

}  // namespace bench
