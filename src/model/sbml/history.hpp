// What `delay` sees before the start. In the language, a state then has its initial value. In SBML,
// initial assignments hold for all earlier times too, and nothing changes at a rate (Level 3
// Version 2, section 3.4.8).
#pragma once

#include <map>

#include "model/sbml/document.hpp"

namespace epistep::sbml {

class History {
 public:
  explicit History(Document& document);

  /// With a formula of its own for the times before the start, in each lag that needs one.
  Formula spelled_out(const Formula& formula);

 private:
  bool changes_before_start(const Formula& formula) const;
  Formula before_start(const Formula& formula, const Formula& time, const Formula& delay,
                       int depth);

  const Document& document_;
  /// The rule or the initial value of each entity that changes before the start, or is a rate.
  std::map<const Entity*, Formula> changing_;
  std::size_t work_ = 0;
};

}  // namespace epistep::sbml
