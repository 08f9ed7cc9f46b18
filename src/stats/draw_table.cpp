#include "stats/draw_table.hpp"

#include "stats/count_table.hpp"
#include "stats/gamma_table.hpp"

namespace epistep {

std::shared_ptr<const DrawTable> draw_table(RandomDraws::Kind kind, double parameter,
                                            double draws) {
  if (kind == RandomDraws::Kind::Gamma)
    return draws >= GammaTable::least_draws ? std::make_shared<GammaTable>(parameter, draws)
                                            : nullptr;
  return CountTable::may_repay(kind, draws) ? std::make_shared<CountTable>(kind, parameter, draws)
                                            : nullptr;
}

}  // namespace epistep
