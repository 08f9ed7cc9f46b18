#include "report/charts/heat_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "report/charts/scale.hpp"

namespace epistep {
namespace {

struct CellEdges {
  CellEdges(const std::string& name, const std::vector<double>& values) : axis{name} {
    constexpr std::size_t most_cells = 60;
    const std::set<double> distinct(values.begin(), values.end());
    std::vector<double> all(distinct.begin(), distinct.end());
    axis.log = suits_log_axis(all);
    if (axis.log)
      std::ranges::transform(all, all.begin(), [](double each) { return std::log(each); });
    const double beyond = all.size() > 1 ? all[1] - all[0] : 1;
    const double last = all.size() > 1 ? all.back() - all[all.size() - 2] : 1;
    edges.push_back(all.front() - beyond / 2);
    const std::size_t stride = (all.size() + most_cells - 1) / most_cells;
    for (std::size_t k = stride; k < all.size(); k += stride)
      edges.push_back((all[k - 1] + all[k]) / 2);
    edges.push_back(all.back() + last / 2);
    if (axis.log)
      std::ranges::transform(edges, edges.begin(), [](double each) { return std::exp(each); });
    axis.low = edges.front();
    axis.high = edges.back();
  }

  std::size_t cells() const { return edges.size() - 1; }
  std::size_t cell_of(double value) const {
    return std::upper_bound(edges.begin() + 1, edges.end() - 1, value) - edges.begin() - 1;
  }

  Axis axis;
  std::vector<double> edges;
};

}  // namespace

Panel heat_map(const Table& runs, std::size_t measure, const std::string& label, bool log) {
  const CellEdges x(runs.names[1], runs.columns[1]);
  const CellEdges y(runs.names[2], runs.columns[2]);
  std::vector<double> means(x.cells() * y.cells());
  std::vector<double> counts(means.size());
  for (std::size_t row = 0; row < runs.rows(); ++row) {
    if (std::isnan(runs.columns[measure][row])) continue;
    const std::size_t cell =
        y.cell_of(runs.columns[2][row]) * x.cells() + x.cell_of(runs.columns[1][row]);
    means[cell] += runs.columns[measure][row];
    ++counts[cell];
  }
  for (std::size_t cell = 0; cell < means.size(); ++cell)
    means[cell] = log ? std::log10(means[cell] / counts[cell]) : means[cell] / counts[cell];
  return {log ? "log10 of " + label : label,
          x.axis,
          y.axis,
          {{"", x.edges, y.edges, Series::Style::Cells, means}}};
}

// Between nine colours of viridis, which stays ordered in grey and with any colour blindness.
std::string heat_colour(double share) {
  constexpr std::array<unsigned, 9> stops{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c,
                                          0x28ae80, 0x5ec962, 0xaddc30, 0xfde725};
  const double place = 8 * std::clamp(share, 0.0, 1.0);
  const std::size_t k = std::min<std::size_t>(static_cast<std::size_t>(place), 7);
  std::string text = "#";
  for (const unsigned shift : {16U, 8U, 0U})
    text += fmt::format("{:02x}", std::lround(std::lerp(stops.at(k) >> shift & 255U,
                                                        stops.at(k + 1) >> shift & 255U,
                                                        place - static_cast<double>(k))));
  return text;
}

}  // namespace epistep
