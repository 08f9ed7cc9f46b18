// The functions that R calls.
#pragma once

#include "bindings/background_work.hpp"
#include "vectors.hpp"

namespace epistep::r {

/// One call from R. Its warnings and its error go back as values, of which R makes conditions.
class Call {
 public:
  /// Does `work` in a thread of its own, and answers an interrupt meanwhile. The work must own all
  /// that it uses. `progress` is NULL, or an R function that takes the share that is done.
  template <class Work>
  auto wait_for(Work work, SEXP progress = R_NilValue) {
    const auto result = std::make_shared<std::optional<decltype(work())>>();
    background.start([result, work = std::move(work)] { result->emplace(work()); });
    wait(progress);
    return std::move(**result);
  }

  BackgroundWork background;

 private:
  void wait(SEXP progress);
};

// Each takes the named list of its arguments.
using Function = sexp(Call& call, SEXP given);
Function define_model, restore_model, list_models, read_table, do_command, view_result;

/// From the external pointer that `define_model` gave.
Model model_from(SEXP pointer);

}  // namespace epistep::r
