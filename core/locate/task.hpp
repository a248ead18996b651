#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/locate/observations.hpp"

namespace relocd::solver {

/// One event on its way through the locator.
struct Task {
  const Event& event;
  std::shared_ptr<const Observations> observations;  ///< Under the bulletin's phase names.
  Held held{};
  std::vector<TraceStep>* trace = nullptr;

  [[nodiscard]] const Setup& setup() const { return observations->setup(); }
  [[nodiscard]] const LocateOptions& options() const { return setup().options; }
  [[nodiscard]] int unknowns() const { return static_cast<int>(std::count(held.begin(), held.end(), false)); }
};

}  // namespace relocd::solver
