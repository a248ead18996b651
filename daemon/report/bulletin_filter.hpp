#pragma once

// Which events the bulletin list shows, as its address says.

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace relocd::report {

/// The message names the field and says what it takes.
struct BadFilter : std::runtime_error {
  using std::runtime_error::runtime_error;
};

using QueryFields = std::map<std::string, std::string>;

/// The fields of "a=1&b=two+words" that are not blank. Throws BadFilter for a bad escape, for what is not
/// printable UTF-8, and for a field that is given twice.
QueryFields parse_query(std::string_view query);
std::string format_query(const QueryFields& fields);

/// A place in the list, which runs from the latest event back.
struct BulletinPosition {
  double time_s = 0;
  std::int64_t input_orid = 0;
};

/// What is empty selects everything.
struct BulletinFilter {
  std::optional<double> since_s, until_s;
  std::optional<double> lat_deg, lon_deg, radius_km;
  std::optional<double> min_depth_km, max_depth_km;
  std::optional<std::string> search;  ///< Part of an event's name.
  std::optional<std::int64_t> id;     ///< `search` as an evid or an orid, if it is a number.
  std::optional<std::string> site;    ///< The event may be at the site of this name.
  std::optional<std::string> show;    ///< "located", "failed", "site" or "surface".
  std::optional<BulletinPosition> after;
};

/// Throws BadFilter, also for a field that it does not know: ignoring one would list events not asked for.
BulletinFilter filter_of(const QueryFields& fields);

/// The whole of `text` as a whole number.
std::optional<std::int64_t> id_in(std::string_view text);

}  // namespace relocd::report
