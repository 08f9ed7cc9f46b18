#include "graph/graph.hpp"

#include <algorithm>
#include <limits>
#include <queue>

#include "support/huge_pages.hpp"

namespace epistep {
namespace {

constexpr NodeId vacant = std::numeric_limits<NodeId>::max();

bool is_same(const Node& a, const Node& b) {
  return a.op == b.op && a.operand[0] == b.operand[0] && a.operand[1] == b.operand[1] &&
         a.operand[2] == b.operand[2];
}

/// The nodes of neighbouring strata are looked up in turn, and differ only in their slot or their
/// oldest operand. So the last bits of that choose among buckets that lie close in memory.
std::uint32_t hash(const Node& node) {
  const auto [a, b, c] = node.operand;
  const NodeId oldest = std::min({a, arity(node.op) > 1 ? b : a, arity(node.op) > 2 ? c : a});
  const NodeId near = node.op == Op::Constant ? 0 : oldest % 32;
  auto state = static_cast<std::uint64_t>(node.op);
  for (const NodeId operand : {a, b, c}) {
    state = (state ^ (operand == oldest ? operand - near : operand)) * 0x9E3779B97F4A7C15U;
    state ^= state >> 29U;
  }
  return static_cast<std::uint32_t>(state) + 2 * near;
}

}  // namespace

NodeId Graph::constant(double value) {
  const auto bits = std::bit_cast<std::array<NodeId, 2>>(value);
  return intern({Op::Constant, 0, {bits[0], bits[1], 0}});
}

NodeId Graph::input(Slot slot, Dependence dependence) {
  return intern({Op::Input, dependence, {slot, 0, 0}});
}

std::optional<double> Graph::value(NodeId id) const {
  if (nodes_[id].op != Op::Constant) return {};
  return nodes_[id].value();
}

NodeId Graph::make(Op op, NodeId a, NodeId b, NodeId c) {
  Node node{op, 0, {a, arity(op) > 1 ? b : 0, arity(op) > 2 ? c : 0}};
  for (const NodeId operand : node.operands()) node.dependence |= nodes_[operand].dependence;
  if (node.dependence == 0) {
    return constant(apply(op, nodes_[a].value(), nodes_[b].value(), nodes_[c].value()));
  }
  if (const auto simpler = simplify(op, a, b, c)) return *simpler;
  return intern(node);
}

std::optional<NodeId> Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
  const auto negated = [&](NodeId id) { return nodes_[id].op == Op::Negate; };
  const auto inner = [&](NodeId id) { return nodes_[id].operand[0]; };
  switch (op) {
    case Op::Copy: return a;
    case Op::Negate:
      if (negated(a)) return inner(a);
      break;
    case Op::Add:
      if (is(a, 0)) return b;
      if (is(b, 0)) return a;
      if (negated(b)) return make(Op::Subtract, a, inner(b));
      if (negated(a)) return make(Op::Subtract, b, inner(a));
      break;
    case Op::Subtract:
      if (is(b, 0)) return a;
      if (is(a, 0)) return make(Op::Negate, b);
      if (negated(b)) return make(Op::Add, a, inner(b));
      break;
    case Op::Multiply:
      if (is(a, 0) || is(b, 1)) return a;
      if (is(b, 0) || is(a, 1)) return b;
      if (is(a, -1)) return make(Op::Negate, b);
      if (is(b, -1)) return make(Op::Negate, a);
      break;
    case Op::Ratio:
      if (value(b).value_or(0) != 0) return make(Op::Divide, a, b);
      [[fallthrough]];
    case Op::Divide:
      if (is(a, 0) || is(b, 1)) return a;
      break;
    case Op::Power:
      if (is(b, 0)) return constant(1);
      if (is(b, 1)) return a;
      break;
    case Op::Min:
    case Op::Max:
    case Op::Lesser:
    case Op::Greater:
      if (a == b) return a;
      break;
    case Op::MultiplyAdd:
      if (is(a, 0) || is(b, 0)) return c;
      if (is(c, 0)) return make(Op::Multiply, a, b);
      break;
    case Op::Select:
      if (const auto condition = value(a)) return *condition != 0 ? b : c;
      if (b == c) return b;
      break;
    default: break;
  }
  return {};
}

template <class Matches>
Graph::Bucket& Graph::bucket(std::uint32_t hash, const Matches& matches) {
  const std::size_t mask = buckets_.size() - 1;
  for (std::size_t place = hash & mask;; place = (place + 1) & mask) {
    Bucket& each = buckets_[place];
    if (each.id == vacant || (each.hash == hash && matches(each.id))) return each;
  }
}

NodeId Graph::intern(const Node& node) {
  const auto add = [&] {
    append_in_huge_pages(nodes_, node);
    append_in_huge_pages(links_, {vacant, vacant});
    return static_cast<NodeId>(nodes_.size() - 1);
  };
  if (arity(node.op) > 0) {
    const NodeId newest = std::ranges::max(node.operands());
    constexpr int longest_list = 20;
    NodeId user = links_[newest].first_user;
    if (user == vacant) return links_[newest].first_user = add();
    for (int length = 1;; ++length, user = links_[user].next) {
      if (is_same(nodes_[user], node)) return user;
      if (length == longest_list) break;
      if (links_[user].next == vacant) return links_[user].next = add();
    }
  }
  if (2 * hashed_ >= buckets_.size()) {
    std::vector<Bucket> old(std::max<std::size_t>(256, 2 * buckets_.size()), {vacant, 0});
    old.swap(buckets_);
    for (const Bucket each : old) {
      if (each.id != vacant) bucket(each.hash, [](NodeId) { return false; }) = each;
    }
  }
  const std::uint32_t own_hash = hash(node);
  Bucket& found = bucket(own_hash, [&](NodeId id) { return is_same(nodes_[id], node); });
  if (found.id == vacant) {
    found = {add(), own_hash};
    ++hashed_;
  }
  return found.id;
}

std::vector<NodeId> Graph::reachable(std::span<const NodeId> roots) const {
  // A search from the newest node down costs in proportion to what it finds, which suits one small
  // expression in a large graph. Once it has found much, a plain scan finishes faster.
  std::vector<NodeId> found;
  std::priority_queue<NodeId> pending(roots.begin(), roots.end());
  while (!pending.empty() && found.size() + pending.size() < nodes_.size() / 64) {
    const NodeId id = pending.top();
    pending.pop();
    if (!found.empty() && found.back() == id) continue;
    found.push_back(id);
    for (const NodeId operand : nodes_[id].operands()) pending.push(operand);
  }
  if (!pending.empty()) {
    std::vector<char> needed(pending.top() + 1);
    for (; !pending.empty(); pending.pop()) needed[pending.top()] = 1;
    for (auto id = static_cast<NodeId>(needed.size()); id-- > 0;) {
      if (needed[id] == 0 || (!found.empty() && found.back() == id)) continue;
      found.push_back(id);
      for (const NodeId operand : nodes_[id].operands()) needed[operand] = 1;
    }
  }
  std::ranges::reverse(found);
  return found;
}

std::vector<Slot> Graph::inputs(std::span<const NodeId> roots) const {
  std::vector<Slot> slots;
  for (const NodeId id : reachable(roots)) {
    if (nodes_[id].op == Op::Input) slots.push_back(nodes_[id].slot());
  }
  std::ranges::sort(slots);
  return slots;
}

}  // namespace epistep
