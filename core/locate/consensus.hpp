#pragma once

#include <optional>
#include <vector>

#include "core/locate/normal_equations.hpp"

namespace relocd::solver {

/// An observation near one source: its derivatives by Axis and its residual, in standard deviations.
struct LinearRow {
  Vector4 slopes{};
  double residual = 0;
};

/// The step that suits most rows, however wrong the others: among the exact solutions of many smallest sets
/// of rows, the one with the least median residual (Rousseeuw's least median of squares). Reweighting alone
/// cannot find it when the blunders are at the stations with the most leverage. The sets depend on nothing
/// but the rows' values. Empty if no set does better than standing still.
std::optional<Vector4> consensus_step(std::vector<LinearRow> rows, const Held& held);

}  // namespace relocd::solver
