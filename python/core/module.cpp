#include "cli/main.hpp"
#include "core/bindings.hpp"
#include "core/convert.hpp"
#include "model/sbml/import.hpp"

namespace epistep::python {
namespace {

void raise(const char* name, const Error& error) {
  const nb::object type = nb::module_::import_("epistep._errors").attr(name);
  PyErr_SetObject(type.ptr(), text_to_python(with_keywords(error.what())).ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const ComputationError& error) {
    raise("ComputationError", error);
  }
}

/// The name of each field that is shown, and whether it is None if empty.
template <class Result>
nb::object shown_fields() {
  std::map<std::string, bool> shown;
  const Result result{};
  for_each_field(result, [&](const auto& field) {
    if (!field.traits.is_hidden) shown[field.name] = field.traits.empty_is_none;
  });
  return to_python(shown);
}

nb::dict all_shown_fields() {
  nb::dict all;
  all["Check"] = shown_fields<ModelCheck>();
  all["Comparison"] = shown_fields<Comparison>();
  all["Trial"] = shown_fields<Trial>();
  all["Analysis"] = shown_fields<Analysis>();
  all["Branches"] = shown_fields<Branches>();
  all["Scheme"] = shown_fields<SchemeDescription>();
  all["Fit"] = shown_fields<FitResult>();
  all["FittedSeries"] = shown_fields<FittedSeries>();
  all["Sample"] = shown_fields<SampleResult>();
  return all;
}

int run_program(nb::handle given) {
  auto words = from_python<std::vector<std::string>>(given, "arguments");
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  return cli::run_program(arguments);
}

}  // namespace
}  // namespace epistep::python

NB_MODULE(_core, module) {
  using namespace epistep::python;
  // A model that is still in a cache or a traceback at exit is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  module.attr("version") = to_python(epistep::version());
  module.attr("shown_fields") = all_shown_fields();
  module.def("run_program", run_program);
  module.def("prefer_libsbml",
             [](nb::handle path) { epistep::sbml::preferred_library = text_from(path, "path"); });
  bind_inputs(module);
  bind_work(module);
  bind_decisions(module);
  bind_outputs(module);
}
