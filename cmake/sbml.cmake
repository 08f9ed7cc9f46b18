# Adds the SBML reader to the library.
