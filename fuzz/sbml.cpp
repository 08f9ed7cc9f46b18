// Fuzzes the conversion of SBML.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "epistep/error.hpp"
#include "exercise.hpp"

namespace {

/// A file may give NaN, which equals nothing.
bool are_same(const epistep::Parameters& left, const epistep::Parameters& right) {
  return std::ranges::equal(left, right, [](const auto& a, const auto& b) {
    return a == b || (a.first == b.first && std::isnan(a.second) && std::isnan(b.second));
  });
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) try {
  using namespace epistep;
  const auto no_table = [](const std::string& /*path*/, const DataOptions& /*options*/) -> Data {
    throw InputError("there is no table");
  };
  const Model model =
      Model::parse({reinterpret_cast<const char*>(bytes), size}, "model", "", no_table);
  try {
    fuzz::require(
        are_same(Model::parse(model.text(), "model", "", no_table).values(), model.values()),
        "the converted model has the same values");
  } catch (const InputError& error) {
    fuzz::require(false, error.what());
  }
  fuzz::exercise(model);
  return 0;
} catch (const epistep::Error&) {
  return 0;
}

/// libSBML loses parts of a formula that it rejects.
extern "C" __attribute__((visibility("default"))) const char* __lsan_default_suppressions() {
  return "leak:readMathML";
}
