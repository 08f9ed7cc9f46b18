#include "cli/main.hpp"
#include "core/bindings.hpp"
#include "core/convert.hpp"

namespace epistep::python {
namespace {

void raise(const char* name, const Error& error) {
  const nb::object type = nb::module_::import_("epistep._errors").attr(name);
  PyErr_SetObject(type.ptr(), text_to_python(error.what()).ptr());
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
  module.def("run_program", run_program);
  bind_inputs(module);
  bind_work(module);
  bind_outputs(module);
}
