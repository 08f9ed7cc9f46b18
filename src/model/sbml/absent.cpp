// Stands in for the SBML import in a build without libSBML.
#include "epistep/error.hpp"
#include "model/sbml/import.hpp"

namespace epistep::sbml {

Conversion convert(std::string_view /*xml*/, const std::string& file, bool /*counts*/) {
  throw InputError(file +
                   " is XML, but this epistep was built without libSBML; install that, and build "
                   "again to read SBML");
}

}  // namespace epistep::sbml
