#include "core/locate/consensus.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "core/locate/kernels.hpp"

namespace relocd::solver {

std::optional<Vector4> consensus_step(std::vector<LinearRow> rows, const Held& held) {
  // With four rows in ten bad, each set of four has one chance in eight of being clean.
  constexpr int kSets = 80;
  const auto unknowns = static_cast<std::size_t>(std::ranges::count(held, false));
  if (rows.size() < unknowns + 2) return std::nullopt;
  std::ranges::sort(rows, {}, &LinearRow::residual);

  std::vector<double> sizes(rows.size());
  const auto median_after = [&](const Vector4& step) {
    for (std::size_t i = 0; i < rows.size(); ++i)
      sizes[i] = std::abs(rows[i].residual - inner(rows[i].slopes, step));
    return nth_smallest(sizes, (rows.size() + unknowns) / 2);
  };

  std::optional<Vector4> best;
  double least_median = median_after({});
  std::minstd_rand dice;  // The standard fixes its sequence.
  for (int set = 0; set < kSets; ++set) {
    Matrix4 curvature{};
    Vector4 gradient{};
    for (std::size_t k = 0; k < unknowns; ++k) {
      std::swap(rows[k], rows[k + dice() % (rows.size() - k)]);
      for (int i = 0; i < 4; ++i) {
        gradient[i] += rows[k].slopes[i] * rows[k].residual;
        for (int j = 0; j < 4; ++j) curvature[i][j] += rows[k].slopes[i] * rows[k].slopes[j];
      }
    }
    const Vector4 step = marquardt_step(curvature, gradient, held, 0);
    if (const double median = median_after(step); median < least_median) {
      least_median = median;
      best = step;
    }
  }
  return best;
}

}  // namespace relocd::solver
