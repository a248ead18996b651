#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/earth/geodesy.hpp"

namespace relocd {

/// A place or time with which solutions are compared. What is empty stays out of the comparison.
struct KnownSite {
  std::string name;
  std::optional<LatLon> epicentre;
  std::optional<double> depth_km;
  std::optional<double> time_s;
};

/// Known sites, arranged for finding those that matter to one solution.
class SiteCatalogue {
 public:
  SiteCatalogue() = default;
  explicit SiteCatalogue(std::vector<KnownSite> sites);

 private:
  std::vector<KnownSite> sites_;
};

}  // namespace relocd
