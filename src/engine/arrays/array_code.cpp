#include "engine/arrays/array_code.hpp"

#include <utility>

namespace epistep {

bool ArrayCode::WholeStep::is_array(std::size_t k) const {
  using Kind = ArrayInstruction::Kind;
  if (kind == Kind::Map) return (shared >> k & 1U) == 0;
  return kind == Kind::Sum ? k % 2 == 0 || k / 2 >= shared : kind == Kind::Fold;
}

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
  std::vector<Entry>& entries = entries_[varies ? 1 : 0];
  entries.push_back({step, static_cast<std::uint32_t>(sources_.size()),
                     static_cast<std::uint32_t>(sources.size())});
  sources_.insert(sources_.end(), sources.begin(), sources.end());
  if (entries.size() < ArrayInstruction::sums_together) return;
  const std::span<Entry> last = std::span(entries).last(ArrayInstruction::sums_together);
  if (!can_run_together(last)) return;
  for (Entry& each : last) each.is_together = true;
}

void ArrayCode::add_loop(MachineLoop loop, std::shared_ptr<void> memory) {
  add(true, {.kind = ArrayInstruction::Kind::Loop, .loop = loop}, std::array{Address{0}, scratch});
  loops_.push_back(std::move(memory));
}

std::vector<ArrayCode::WholeStep> ArrayCode::take_varying_steps() {
  std::vector<WholeStep> steps;
  for (const auto& [step, first, count, is_together] : std::exchange(entries_[1], {}))
    steps.push_back({step, {sources_.begin() + first, sources_.begin() + first + count}});
  return steps;
}

/// Whether they are sums of the same arrays, with numbers that none of them writes.
bool ArrayCode::can_run_together(std::span<const Entry> entries) const {
  const Entry& lead = entries.front();
  const Address results = lead.step.result;
  const std::size_t length = lead.step.length;
  for (std::size_t s = 0; const auto& [step, first, count, is_together] : entries) {
    if (is_together || step.kind != ArrayInstruction::Kind::Sum || step.length != length ||
        count != lead.count || count != 2 * step.shared || step.result != results + length * s++)
      return false;
    for (std::size_t k = 0; k < count; ++k) {
      const Address source = sources_[first + k];
      if ((k % 2 == 0 && source != sources_[lead.first + k]) ||
          (source + (k % 2 == 0 ? length : 1) > results && source < step.result))
        return false;
    }
  }
  return true;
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
    for (const auto& [step, first, count, is_together] : entries) {
      const double* const* const sources = &sources_[first];
      const auto operand = [&, known = count](std::size_t k) { return sources[k < known ? k : 0]; };
      // An operand that is not used is read all the same, so it stays in one place.
      const bool is_map = step.kind == ArrayInstruction::Kind::Map;
      const std::uint32_t unused = is_map ? 7U >> count << count : 0;
      instructions_.push_back({is_together ? ArrayInstruction::Kind::Sums : step.kind,
                               step.op,
                               step.result < scratch,
                               step.length,
                               step.shared | unused,
                               count,
                               locate(step.result),
                               {operand(0), operand(1), operand(2)},
                               sources,
                               step.loop});
    }
  }
}

}  // namespace epistep
