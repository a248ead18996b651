#pragma once

#include <cmath>
#include <vector>

#include "core/earth/geodesy.hpp"
#include "daemon/cli/command.hpp"

namespace relocd::cli {

struct Circle {
  LatLon centre;
  double radius_km = 0;
};

/// From the numbers of --near.
inline Circle circle_option(const std::vector<double>& near) {
  if (near.size() != 3) throw UsageError("--near takes three numbers: LAT,LON,KM");
  if (!(std::abs(near[0]) <= 90 && std::abs(near[1]) <= 360 && near[2] > 0 && near[2] <= 1e5)) {
    throw UsageError(
        "--near needs a latitude within 90, a longitude within 360 and a radius from above 0 to 100000 km");
  }
  return {{near[0], wrap_180(near[1])}, near[2]};
}

}  // namespace relocd::cli
