// A model as its author wrote it: one entry for a name or a flow, however many strata it has.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/definition.hpp"

namespace epistep {

/// A name, with all its strata.
struct Family {
  std::string name;
  std::size_t first = 0;  ///< Among the parameters, states or lets.
  std::size_t count = 1;
  std::vector<std::string> indices{};

  /// "I[age]"
  std::string full_name() const;
};

/// In declared order.
std::vector<Family> families(const Definition& model, Symbol::Kind kind);

struct WrittenFlow {
  std::string name;   ///< Without subscripts. It may be empty.
  std::string route;  ///< "S[a] → E[a]"
  std::string rate;
  std::string delay;     ///< "after tau", if it has one.
  std::string survival;  ///< "surviving 0.9", likewise.
  std::string noise{};
};

/// Where its statement begins, and for an inferred flow the names of its two ends.
using FlowKey = std::pair<std::size_t, std::string>;
FlowKey flow_key(const Flow& flow);

std::map<FlowKey, WrittenFlow> written_flows(const Definition& model);

/// The text at a place on one line, without comments.
std::string written_text(const Definition& model, Place place);

}  // namespace epistep
