#pragma once

// The search for the best of several minima.

#include <optional>
#include <vector>

#include "core/locate/approach.hpp"
#include "core/locate/solution.hpp"

namespace relocd::solver {

/// Points near the minima that the starts lead to, the best first. `given` has the depth to start from and
/// whatever is held; its epicentre counts only if `has_epicentre`.
std::vector<Appraisal> approach_minima(const Task& task, const Trial& given, bool has_epicentre,
                                       Workspace& workspace);

/// The hybrid search about a solution: from a ladder of held depths, from points some way out on evenly
/// spaced azimuths, and from `other_starts`. Moves the solution to the best minimum, and returns those that
/// fit nearly as well, the best first.
std::vector<Alternative> search_around(const Task& task, Solution& solution,
                                       const std::vector<Trial>& other_starts, Workspace& workspace);

/// Few picks can leave a long, level valley of which the ellipse shows nothing. Gives the epicentre of
/// `place`, at the solution's depth, if it lies far outside the ellipse and yet fits within the 90% level.
std::optional<Alternative> as_good_as_solution(const Solution& solution, const Trial& place,
                                               Workspace& workspace);

}  // namespace relocd::solver
