// Writes epistep/_keywords.py while the package is built: the solver's options as typed keywords.
#include <fstream>

#include "fields/options.hpp"

namespace epistep {
namespace {

template <class Value>
std::string annotation() {
  if constexpr (std::is_enum_v<Value>) {
    std::string names;
    for (const std::string_view name : names_of(Value{})) ((names += '"') += name) += "\", ";
    return "Literal[" + names.substr(0, names.size() - 2) + "]";
  } else if constexpr (is_a<Value, std::optional>) {
    return std::is_integral_v<typename Value::value_type> ? "int | None" : "float | None";
  } else {
    static_assert(std::is_same_v<Value, std::string>);
    return "str | None";
  }
}

void write_class(std::ostream& out, std::string_view heading, bool of_method) {
  out << "\n\nclass " << heading << ":\n";
  const Solver solver;
  for_each_field(solver, [&]<class Value>(const DeclaredField<Value>& field) {
    if (chooses_method(field.name) != of_method) return;
    out << "    " << field.name << ": " << annotation<std::remove_cvref_t<Value>>() << '\n';
    if (!of_method) out << R"(    """)" << field.traits.help << R"(""")" << '\n';
  });
}

}  // namespace
}  // namespace epistep

int main(int count, char** arguments) {
  if (count != 2) return 2;
  std::ofstream out(arguments[1]);
  out << R"("""Generated from the declarations in src/fields/options.hpp.""")"
      << "\n\nfrom typing import Literal, TypedDict\n";
  epistep::write_class(out, "SchemeKeywords(TypedDict, total=False)", false);
  epistep::write_class(out, "SolverKeywords(SchemeKeywords, total=False)", true);
  out.close();
  return out ? 0 : 1;
}
