#include "model/sbml/library.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include "epistep/error.hpp"
#include "model/sbml/import.hpp"

namespace epistep::sbml {

void* library_function(const char* name) {
  const auto checked = [](void* found) {
    if (found != nullptr) return found;
    throw InputError(
        fmt::format("reading SBML needs libSBML (on Debian, the package libsbml5): {}", dlerror()));
  };
  static void* const library = checked([] {
    constexpr int mode = RTLD_LAZY | RTLD_LOCAL;
    void* const own = preferred_library.empty() ? nullptr : dlopen(preferred_library.c_str(), mode);
    return own != nullptr ? own : dlopen(EPISTEP_SBML_LIBRARY, mode);
  }());
  return checked(dlsym(library, name));
}

}  // namespace epistep::sbml
