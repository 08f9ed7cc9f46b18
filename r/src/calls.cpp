#include "calls.hpp"

#include <R_ext/Rdynload.h>

#include <cpp11/declarations.hpp>

#include "records.hpp"

namespace epistep::r {
namespace {

template <class Options>
sexp option_names(Call& /*call*/, SEXP /*given*/) {
  std::vector<std::string> names;
  const Options options;
  for_each_field(options, [&](const auto& field) { names.emplace_back(field.name); });
  return to_r(names);
}

sexp list_methods(Call& /*call*/, SEXP /*given*/) { return to_r(methods()); }

sexp suggest(Call& /*call*/, SEXP given) {
  return to_r(suggest_or_list(text_from(element(given, "word"), "word"),
                              texts_from(element(given, "choices"), "choices")));
}

sexp outcome_of(SEXP name, SEXP given) {
  static const std::map<std::string, Function*> functions{
      {"define_model", define_model},
      {"restore_model", restore_model},
      {"list_models", list_models},
      {"list_methods", list_methods},
      {"read_table", read_table},
      {"do_command", do_command},
      {"view_result", view_result},
      {"suggest", suggest},
      {"solver_options", option_names<Solver>},
      {"table_options", option_names<DataOptions>}};
  Call call;
  Items outcome;
  const auto fail = [&](const char* kind, const Error& error) {
    outcome = {{"error", to_r(with_keywords(error.what(), Language::R))},
               {"kind", text_to_r(kind)}};
  };
  try {
    outcome.emplace_back("value", functions.at(text_from(name, "name"))(call, given));
  } catch (const InputError& error) {
    fail("input", error);
  } catch (const ComputationError& error) {
    fail("computation", error);
  } catch (const std::bad_alloc&) {
    fail("computation", ComputationError("there is not enough memory"));
  }
  std::vector<std::string> warnings = call.background.warnings();
  respell(warnings, Language::R);
  outcome.emplace_back("warnings", to_r(warnings));
  return list_to_r(outcome);
}

SEXP call_from_r(SEXP name, SEXP given) {
  BEGIN_CPP11
  return outcome_of(name, given);
  END_CPP11
}

}  // namespace

void Call::wait(SEXP progress) {
  using namespace std::chrono_literals;
  const auto report = [&](double share) {
    if (progress == R_NilValue) return;
    const sexp expression = cpp11::safe[Rf_lang2](progress, to_r(share));
    cpp11::safe[Rf_eval](expression, R_GlobalEnv);
  };
  try {
    while (!background.ends_within(50ms)) {
      cpp11::check_user_interrupt();
      report(background.share());
    }
  } catch (const cpp11::unwind_exception&) {
    background.stop();
    background.ends_within(500ms);
    throw;
  }
  background.finish();
  report(1);
}

}  // namespace epistep::r

extern "C" __attribute__((visibility("default"))) void R_init_epistep(DllInfo* library) {
  static const std::array<R_CallMethodDef, 2> routines{
      {{"call_library",
        reinterpret_cast<DL_FUNC>(reinterpret_cast<void (*)()>(epistep::r::call_from_r)), 2},
       {}}};
  R_registerRoutines(library, nullptr, routines.data(), nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
}
