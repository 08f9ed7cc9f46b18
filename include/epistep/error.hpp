#pragma once

#include <stdexcept>

namespace epistep {

/// The base of everything that epistep throws on purpose. `what()` is written for the user.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A model, option or file is at fault. The command line exits with status 2.
class InputError : public Error {
 public:
  using Error::Error;
};

/// The input was valid, but the work could not be finished. The command line exits with status 1.
class ComputationError : public Error {
 public:
  using Error::Error;
};

}  // namespace epistep
