// Fuzzes the model language.
#include <cstdint>

#include "epistep/error.hpp"
#include "exercise.hpp"

namespace {

/// Any path gives this table, so that no input opens a file.
epistep::Data one_table(const std::string& path, const epistep::DataOptions& options) {
  using Numbers = std::vector<double>;
  return epistep::make_data(path,
                            {{"age", std::vector<std::string>{"young", "old"}},
                             {"young", Numbers{1, 2}},
                             {"old", Numbers{3, 4}}},
                            options);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) try {
  const std::string_view text(reinterpret_cast<const char*>(bytes), size);
  epistep::fuzz::exercise(epistep::Model::parse(text, "model", "", one_table));
  return 0;
} catch (const epistep::Error&) {
  return 0;
}
