#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

enum class Engine : std::uint8_t {
  Auto,  ///< The JIT where it repays its compile time.
  Jit,
  Interpreter,
};

/// How to solve a model. The fields follow the flags of the same names, and the default is the
/// method `auto`. A field that the method does not use is an InputError.
struct Solver {
  std::string method{};  ///< If empty: `nsfd` with a step, and `auto` without.
  std::optional<double> step{};
  std::optional<double> tol{};
  std::optional<double> atol{};
  std::string phi{};
  std::optional<double> damping{};
  std::optional<int> corrections{};
  std::optional<double> correction_tol{};
  std::optional<double> theta{};
  std::optional<double> theta_hat{};
  Engine engine = Engine::Auto;
  std::optional<int> order{};

  bool operator==(const Solver&) const = default;
};

/// When a method has a property.
struct Guarantee {
  enum class Kind : std::uint8_t { Never, Conditional, Always };

  Kind kind = Kind::Never;
  std::string_view condition{};

  bool always() const { return kind == Kind::Always; }
};

/// What a method declares about itself, with its default options.
struct Method {
  std::string_view name;
  std::string_view summary;
  int order = 1;
  Guarantee positive;
  Guarantee keeps_totals;
  bool fixed_step = true;  ///< It takes `step`.
  bool adaptive = false;   ///< It takes `tol`.
};

/// Those that solve the equations of any model, and so not `own`, `gillespie` and `binomial`.
std::vector<Method> methods();

}  // namespace epistep
