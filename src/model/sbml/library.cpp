#include "model/sbml/library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include "epistep/error.hpp"

namespace epistep::sbml {

void* library_function(const char* name) {
  const auto checked = [](void* found) {
    if (found != nullptr) return found;
    throw InputError(
        fmt::format("reading SBML needs libSBML (on Debian, the package libsbml5): {}", dlerror()));
  };
  static void* const library = checked(dlopen(EPISTEP_SBML_LIBRARY, RTLD_LAZY | RTLD_LOCAL));
  return checked(dlsym(library, name));
}

}  // namespace epistep::sbml
