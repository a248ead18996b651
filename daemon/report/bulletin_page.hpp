#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/uncertainty/ellipsoid.hpp"
#include "daemon/report/bulletin_filter.hpp"

namespace relocd::report {

/// A row of relocd.bulletin. A failure has the time, place and depth of its input, where that gives them.
struct BulletinEntry {
  BulletinPosition position;
  std::int64_t orid = 0;  ///< The input's, for a failure.
  std::optional<std::int64_t> evid;
  std::string name;
  std::optional<std::string> failure;
  std::optional<double> time_s;
  std::optional<LatLon> epicentre;
  std::optional<double> depth_km;
  bool depth_held = false;
  std::optional<Ellipse> ellipse;
  std::optional<int> defining_phases;
  double confidence = 0;
  std::string
      site;  ///< Of those with an epicentre, the one that fits best, or the one that the filter names.
  std::optional<double> site_index;
  std::optional<double> surface_index;
};

struct BulletinListing {
  std::vector<BulletinEntry> entries;
  bool more = false;
  bool sites_pending = false;  ///< Sites have been edited, and some indices are still to be found.
};

/// The page at the root of the site. `fields` fill its form.
std::string bulletin_page(const BulletinListing& listing, const QueryFields& fields);

/// The same with no list, and the reason.
std::string refused_bulletin_page(std::string_view reason, const QueryFields& fields);

}  // namespace relocd::report
