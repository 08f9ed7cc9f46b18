// libSBML's C interface. The library is loaded when the first SBML file is read: linked in, even
// statically, it and its XML parser add milliseconds to the start of every command.
#pragma once

#include <sbml/SBMLTypes.h>

// Some builds of it have a namespace.
LIBSBML_CPP_NAMESPACE_USE

namespace epistep::sbml {

/// Throws InputError if the library is not installed.
void* library_function(const char* name);

template <class Function, class Use>
Function* cached_function(Use name) {
  static auto* const function = reinterpret_cast<Function*>(library_function(name()));
  return function;
}

}  // namespace epistep::sbml

#define SBML(function) \
  epistep::sbml::cached_function<decltype(::function)>([] { return #function; })
