#include "integrate/stochastic/incremental_tape.hpp"

#include <bit>
#include <cmath>

namespace epistep {

IncrementalTape::IncrementalTape(Tape formulas)
    : tape(std::move(formulas)), users(tape.nodes().size()), outputs_at(users.size()) {
  for (NodeId id = 0; id < users.size(); ++id) {
    const Node& node = tape.nodes()[id];
    for (const NodeId operand : node.operands()) users[operand].push_back(id);
    if (node.op == Op::Input) input_of[node.slot()] = inputs.emplace_back(id);
  }
  for (std::uint32_t k = 0; k < tape.size(); ++k) outputs_at[tape.outputs()[k]].push_back(k);
}

IncrementalValues::IncrementalValues(const IncrementalTape& formulas)
    : formulas_(&formulas),
      values_(formulas.users.size(), Interval(std::nan(""))),
      is_moving_(values_.size()),
      is_marked_(values_.size()),
      points_(values_.size()) {
  for (NodeId id = 0; id < values_.size(); ++id) {
    const Node& node = formulas.tape.nodes()[id];
    if (node.op == Op::Constant) change(id, Interval(node.value()));
  }
}

void IncrementalValues::change(NodeId id, Interval value) {
  if (value.low == values_[id].low && value.high == values_[id].high) return;
  values_[id] = value;
  for (const std::uint32_t output : formulas_->outputs_at[id]) changed_.push_back(output);
  for (const NodeId user : formulas_->users[id]) {
    if (is_marked_[user]) continue;
    is_marked_[user] = true;
    marked_.push_back(user);
    std::ranges::push_heap(marked_, std::greater());
  }
}

void IncrementalValues::set(Slot slot, Interval value) {
  const auto found = formulas_->input_of.find(slot);
  if (found != formulas_->input_of.end()) change(found->second, value);
}

void IncrementalValues::set_moving(Slot slot) {
  const auto found = formulas_->input_of.find(slot);
  if (found == formulas_->input_of.end()) return;
  for (open_ = {found->second}; !open_.empty();) {
    const NodeId id = open_.back();
    open_.pop_back();
    if (is_moving_[id]) continue;
    is_moving_[id] = true;
    std::ranges::copy(formulas_->users[id], std::back_inserter(open_));
  }
}

const std::vector<std::uint32_t>& IncrementalValues::update() {
  while (!marked_.empty()) {
    std::ranges::pop_heap(marked_, std::greater());
    const NodeId id = marked_.back();
    marked_.pop_back();
    is_marked_[id] = false;
    const Node& node = formulas_->tape.nodes()[id];
    const Interval a = values_[node.operand[0]];
    const Interval b = arity(node.op) > 1 ? values_[node.operand[1]] : a;
    const Interval c = arity(node.op) > 2 ? values_[node.operand[2]] : a;
    const bool is_point = a.is_point() && b.is_point() && c.is_point();
    change(id, is_point ? Interval(apply(node.op, a.low, b.low, c.low)) : apply(node.op, a, b, c));
  }
  // They are handed over in the other list, so that the next changes start afresh.
  open_.clear();
  std::swap(open_, changed_);
  return open_;
}

double IncrementalValues::at_point(std::size_t output, const std::function<double(Slot)>& read) {
  const std::vector<Node>& nodes = formulas_->tape.nodes();
  const NodeId root = formulas_->tape.outputs()[output];
  const auto is_known = [&](NodeId id) { return values_[id].is_point() && !is_moving_[id]; };
  if (is_known(root)) return values_[root].low;
  open_ = {root};
  for (std::size_t k = 0; k < open_.size(); ++k) {
    for (const NodeId operand : nodes[open_[k]].operands()) {
      points_[operand] = values_[operand].low;
      if (is_known(operand) || is_marked_[operand]) continue;
      is_marked_[operand] = true;
      open_.push_back(operand);
    }
  }
  std::ranges::sort(open_);
  for (const NodeId id : open_) {
    const Node& node = nodes[id];
    const auto& [a, b, c] = node.operand;
    points_[id] = node.op == Op::Input      ? read(node.slot())
                  : node.op == Op::Constant ? node.value()
                                            : apply(node.op, points_[a], points_[b], points_[c]);
    is_marked_[id] = false;
  }
  return points_[root];
}

SumTree::SumTree(std::size_t count) : leaves_(std::bit_ceil(count)), sums_(2 * leaves_) {}

void SumTree::set(std::size_t k, double weight) {
  sums_[k += leaves_] = weight;
  for (k /= 2; k > 0; k /= 2) sums_[k] = sums_[2 * k] + sums_[2 * k + 1];
}

std::pair<std::size_t, double> SumTree::find(double point) const {
  std::size_t k = 1;
  while (k < leaves_) {
    k *= 2;
    // Rounding must not lead to a weight of 0.
    if (point >= sums_[k] && sums_[k + 1] > 0) point -= sums_[k++];
  }
  return {k - leaves_, point};
}

}  // namespace epistep
