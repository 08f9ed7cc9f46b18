// The library in brief: a model from text, one run, and a sweep.
#include <epistep/epistep.hpp>
#include <iostream>

int main() try {
  const auto model = epistep::Model::parse(R"(
    time 0 to 14 days
    parameter beta = 1.67
    parameter gamma = 0.44
    compartment S = 762
    compartment I = 1
    compartment R = 0
    infection: S -> I @ beta * S * I / (S + I + R)
    recovery:  I -> R @ gamma * I
  )");

  const epistep::RunResult run = epistep::run(model, {.every = 1});
  std::cout << "In bed on day " << run.time().back() << ": " << run["I"].back() << "\n\n";

  const epistep::SweepResult sweep = epistep::sweep(
      model,
      {.vary = {epistep::Variation::parse("beta=1:2:5")}, .measures = {"peak(I)", "peak_time(I)"}});
  sweep.write_csv(std::cout);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
