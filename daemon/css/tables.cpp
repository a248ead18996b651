#include "daemon/css/tables.hpp"

#include <algorithm>

namespace relocd::css {
namespace {

constexpr double kNaNumber = -999;
constexpr double kNaEpoch = -9999999999.999;
constexpr double kNaCovariance = -999999999.9999;

Column id_column(std::string_view name, std::string_view kind) {
  return {.name = name, .type = Type::id, .width = 8, .kb_width = 9, .id_kind = kind};
}

Column text_column(std::string_view name, int width, int kb_width = 0) {
  return {name, Type::text, width, std::max(width, kb_width)};
}

Column integer_column(std::string_view name, int width, int kb_width = 0) {
  return {name, Type::integer, width, std::max(width, kb_width)};
}

Column day_column(std::string_view name) { return {name, Type::day, 8, 8}; }

Column real_column(std::string_view name, int width, int decimals, double na = -1, int kb_width = 0) {
  return {name, Type::real, width, kb_width > 0 ? kb_width : width, decimals, na};
}

/// From the year 1 to 2286. Anything later is most likely in milliseconds.
Column time_column(std::string_view name, int width = 17, double na = kNaEpoch) {
  return {name, Type::time, width, 17, 5, na, -62135596800, 1e10};
}

Column covariance_column(std::string_view name) { return real_column(name, 15, 4, kNaCovariance); }

Column within(Column column, double low, double high) {
  column.low = low;
  column.high = high;
  return column;
}

Column spread_column(std::string_view name, double high = 10000) {
  return {.name = name, .low = 0, .high = high};
}

std::vector<TableLayout> describe_tables() {
  const Column lat{"lat", Type::real, 9, 11, 4, kNaNumber, -90, 90};
  const Column lon{"lon", Type::real, 9, 11, 4, kNaNumber, -360, 360};
  const Column depth{"depth", Type::real, 9, 9, 4, kNaNumber, -100, 1000};
  const Column elev{"elev", Type::real, 9, 9, 4, kNaNumber, -13, 9};
  const Column time = time_column("time");
  const Column orid = id_column("orid", "orid");
  const Column evid = id_column("evid", "evid");
  const Column arid = id_column("arid", "arid");
  const Column sta = text_column("sta", 6);
  const Column auth = text_column("auth", 15, 20);
  const Column commid = integer_column("commid", 8, 9);

  // clang-format off
  return {
    {"site", "site", {"sta", "ondate"}, {"sta"},
     {sta, day_column("ondate"), day_column("offdate"), lat, lon, elev, text_column("staname", 50),
      text_column("statype", 4), text_column("refsta", 6), real_column("dnorth", 9, 4, 0),
      real_column("deast", 9, 4, 0)}},
    {"affiliation", "affiliation", {"net", "sta", "time"}, {"net", "sta"},
     {text_column("net", 8), sta, time_column("time", 0), time_column("endtime", 0, -kNaEpoch)}},
    {"known_site", "relocd.known_site", {"name"}, {"name"},
     {text_column("name", 0), lat, lon, within(depth, -10, 1000), time, spread_column("radius_km"), spread_column("sigma_km"),
      spread_column("depth_sigma_km"), spread_column("time_sigma_s", 1e9)}},
    {"arrival", "arrival", {"arid"}, {"arid", "sta"},
     {sta, time, arid, day_column("jdate"), integer_column("stassid", 8, 9), integer_column("chanid", 8),
      text_column("chan", 8), text_column("iphase", 8), text_column("stype", 1), real_column("deltim", 6, 3),
      real_column("azimuth", 7, 2), real_column("delaz", 7, 2), real_column("slow", 7, 2),
      real_column("delslo", 7, 2), real_column("ema", 7, 2), real_column("rect", 7, 3),
      real_column("amp", 10, 1, -1, 11), real_column("per", 7, 2), real_column("logat", 7, 2, kNaNumber),
      text_column("clip", 1), text_column("fm", 2), real_column("snr", 10, 2), text_column("qual", 1), auth,
      commid}},
    {"event", "event", {"evid"}, {"evid"},
     {evid, text_column("evname", 15, 32), id_column("prefor", "orid"), auth, commid}},
    {"origin", "origin", {"orid"}, {"orid"},
     {lat, lon, depth, time, orid, evid, day_column("jdate"), integer_column("nass", 4),
      integer_column("ndef", 4), integer_column("ndp", 4), integer_column("grn", 8), integer_column("srn", 8),
      text_column("etype", 7), real_column("depdp", 9, 4, kNaNumber), text_column("dtype", 1),
      real_column("mb", 7, 2, kNaNumber), id_column("mbid", "magid"),
      real_column("ms", 7, 2, kNaNumber), id_column("msid", "magid"),
      real_column("ml", 7, 2, kNaNumber), id_column("mlid", "magid"),
      text_column("algorithm", 15), auth, commid}},
    {"origerr", "origerr", {"orid"}, {"orid"},
     {orid, covariance_column("sxx"), covariance_column("syy"), covariance_column("szz"),
      covariance_column("stt"), covariance_column("sxy"), covariance_column("sxz"), covariance_column("syz"),
      covariance_column("stx"), covariance_column("sty"), covariance_column("stz"), real_column("sdobs", 9, 4),
      real_column("smajax", 9, 4), real_column("sminax", 9, 4), real_column("strike", 6, 2),
      real_column("sdepth", 9, 4), real_column("stime", 8, 2, -1, 6), real_column("conf", 5, 3, 0), commid}},
    {"netmag", "netmag", {"magid"}, {"magid"},
     {id_column("magid", "magid"), text_column("net", 8), orid, evid, text_column("magtype", 6),
      integer_column("nsta", 8), real_column("magnitude", 7, 2, kNaNumber), real_column("uncertainty", 7, 2),
      auth, commid}},
    {"assoc", "assoc", {"orid", "arid"}, {"arid", "orid"},
     {arid, orid, sta, text_column("phase", 8), real_column("belief", 4, 2), real_column("delta", 8, 3),
      real_column("seaz", 7, 2, kNaNumber), real_column("esaz", 7, 2, kNaNumber),
      real_column("timeres", 8, 3, kNaNumber), text_column("timedef", 1), real_column("azres", 7, 1, kNaNumber),
      text_column("azdef", 1), real_column("slores", 7, 2, kNaNumber), text_column("slodef", 1),
      real_column("emares", 7, 1, kNaNumber), real_column("wgt", 6, 3), text_column("vmodel", 15), commid}},
    {"ground_truth", "relocd.ground_truth", {"orid"}, {"orid", "lat", "lon", "gt_km"},
     {orid, lat, within(lon, -180, 360), within(depth, -10, 800), time, spread_column("gt_km", 1000),
      spread_column("gt_depth_km", 1000), spread_column("gt_time_s", 1e6), within({"norm"}, 1, 50),
      {"hard", Type::truth}}},
  };
  // clang-format on
}

}  // namespace

bool TableLayout::is_key(std::string_view column) const { return std::ranges::count(key, column) > 0; }

std::optional<std::size_t> TableLayout::find(std::string_view column) const {
  const auto found = std::ranges::find(columns, column, &Column::name);
  if (found == columns.end()) return std::nullopt;
  return found - columns.begin();
}

const TableLayout& layout_of(Table table) {
  static const std::vector<TableLayout> layouts = describe_tables();
  return layouts[static_cast<std::size_t>(table)];
}

}  // namespace relocd::css
