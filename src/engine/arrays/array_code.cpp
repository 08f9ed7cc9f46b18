#include "engine/arrays/array_code.hpp"

namespace epistep {

ArrayCode::Address ArrayCode::take(std::size_t length) {
  if (length >= widest_vector)
    scratch_size_ = (scratch_size_ + widest_vector - 1) / widest_vector * widest_vector;
  const Address first = scratch + scratch_size_;
  scratch_size_ += length;
  return first;
}

ArrayCode::Address ArrayCode::constant(double value) {
  return constants_.emplace_back(take(1), value).first;
}

ArrayCode::Address ArrayCode::spread(Address number, bool varies) {
  const auto [entry, is_new] = spreads_.try_emplace(number);
  if (is_new) {
    entry->second = take(widest_vector);
    add(varies, {.kind = ArrayInstruction::Kind::Spread, .result = entry->second}, {&number, 1});
  }
  return entry->second;
}

void ArrayCode::add(bool varies, const Step& step, std::span<const Address> sources) {
  entries_[varies ? 1 : 0].push_back({step, static_cast<std::uint32_t>(sources_.size()),
                                      static_cast<std::uint32_t>(sources.size())});
  sources_.insert(sources_.end(), sources.begin(), sources.end());
}

ArrayCode::Bound::Bound(const ArrayCode& code, Frame& frame)
    : scratch_(code.scratch_size_, 1), varying_(code.entries_[0].size()) {
  const auto locate = [&](Address address) {
    return address < scratch ? frame.row(address) : scratch_.row(address - scratch);
  };
  for (const auto& [address, value] : code.constants_) *locate(address) = value;
  sources_.reserve(code.sources_.size());
  for (const Address address : code.sources_) sources_.push_back(locate(address));
  instructions_.reserve(varying_ + code.entries_[1].size());
  for (const std::vector<Entry>& entries : code.entries_) {
    for (const auto& [step, first, count] : entries) {
      const double* const* const sources = &sources_[first];
      const auto operand = [&, known = count](std::size_t k) { return sources[k < known ? k : 0]; };
      // An operand that is not used is read all the same, so it stays in one place.
      const bool is_map = step.kind == ArrayInstruction::Kind::Map;
      const std::uint32_t unused = is_map ? 7U >> count << count : 0;
      instructions_.push_back({step.kind,
                               step.op,
                               step.result < scratch,
                               step.length,
                               step.shared | unused,
                               count,
                               locate(step.result),
                               {operand(0), operand(1), operand(2)},
                               sources});
    }
  }
}

}  // namespace epistep
