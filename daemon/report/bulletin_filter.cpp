#include "daemon/report/bulletin_filter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <vector>

#include "daemon/css/time.hpp"
#include "daemon/report/markup.hpp"

namespace relocd::report {
namespace {

std::vector<std::string_view> pieces_between(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    pieces.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

template <class T, class... Base>
std::optional<T> number_filling(std::string_view text, Base... base) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base...);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::string url_decoded(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      plain += text[i] == '+' ? ' ' : text[i];
      continue;
    }
    const std::optional<unsigned> byte = number_filling<unsigned>(text.substr(i + 1, 2), 16);
    i += 2;
    if (!byte || i >= text.size())
      throw BadFilter("The address has a % without two hexadecimal digits after it.");
    plain += static_cast<char>(*byte);
  }
  if (printable(plain) != plain) throw BadFilter("The address holds something that is not printable UTF-8.");
  return std::string(without_blanks(plain));
}

[[noreturn]] void refuse_field(std::string_view name, std::string_view value, std::string_view wanted) {
  throw BadFilter(fmt::format("“{}” takes {}, not “{}”.", name, wanted, value));
}

std::optional<double> number_between(std::string_view text, double low, double high) {
  const std::optional<double> value = number_filling<double>(without_blanks(text));
  return value && *value >= low && *value <= high ? value : std::nullopt;
}

double filter_time(const std::string& name, const std::string& value) {
  const std::optional<double> time_s = css::parse_iso_time(value);
  if (!time_s) refuse_field(name, value, "a date or time such as 1998-05-11 or 1998-05-11 10:13");
  return *time_s;
}

double filter_depth(const std::string& name, const std::string& value) {
  const std::optional<double> depth_km = number_between(value, -100, 6371);
  if (!depth_km) refuse_field(name, value, "a depth in km");
  return *depth_km;
}

void set_filter_circle(BulletinFilter& filter, const std::string& value) {
  if (const std::vector<std::string_view> parts = pieces_between(value, ','); parts.size() == 3) {
    filter.lat_deg = number_between(parts[0], -90, 90);
    filter.lon_deg = number_between(parts[1], -360, 360);
    filter.radius_km = number_between(parts[2], 0, 1e5);
  }
  if (!filter.lat_deg || !filter.lon_deg || !filter.radius_km) {
    refuse_field("near", value, "a latitude, a longitude and kilometres, such as 27.1,71.8,200");
  }
}

BulletinPosition filter_position(const std::string& value) {
  const std::vector<std::string_view> parts = pieces_between(value, ',');
  const std::optional<double> time_s = number_between(parts.front(), -1e300, 1e300);
  const std::optional<std::int64_t> orid = id_in(parts.back());
  if (parts.size() != 2 || !time_s || !orid) refuse_field("after", value, "an epoch time and an orid");
  return {*time_s, *orid};
}

}  // namespace

std::optional<std::int64_t> id_in(std::string_view text) { return number_filling<std::int64_t>(text); }

QueryFields parse_query(std::string_view query) {
  QueryFields fields;
  for (const std::string_view field : pieces_between(query, '&')) {
    const std::size_t equals = field.find('=');
    const std::string name = url_decoded(field.substr(0, equals));
    const std::string value = equals == std::string_view::npos ? "" : url_decoded(field.substr(equals + 1));
    if (!value.empty() && !fields.emplace(name, value).second) {
      throw BadFilter(fmt::format("“{}” is given twice.", name));
    }
  }
  return fields;
}

std::string format_query(const QueryFields& fields) {
  std::string query;
  for (const auto& [name, value] : fields) {
    query += (query.empty() ? "" : "&") + name + "=";
    for (const unsigned char byte : value) {
      const bool plain = std::isalnum(byte) != 0 || byte == '.' || byte == '-' || byte == ',';
      query += plain ? std::string(1, static_cast<char>(byte)) : fmt::format("%{:02X}", byte);
    }
  }
  return query;
}

BulletinFilter filter_of(const QueryFields& fields) {
  constexpr std::array<std::string_view, 4> kShown{"located", "failed", "site", "surface"};
  BulletinFilter filter;
  for (const auto& [name, value] : fields) {
    if (name == "since" || name == "until") {
      (name == "since" ? filter.since_s : filter.until_s) = filter_time(name, value);
    } else if (name == "min_depth" || name == "max_depth") {
      (name == "min_depth" ? filter.min_depth_km : filter.max_depth_km) = filter_depth(name, value);
    } else if (name == "near") {
      set_filter_circle(filter, value);
    } else if (name == "search") {
      filter.search = value;
      filter.id = id_in(value);
    } else if (name == "site") {
      filter.site = value;
    } else if (name == "show") {
      if (std::ranges::count(kShown, value) == 0)
        refuse_field(name, value, "located, failed, site or surface");
      filter.show = value;
    } else if (name == "after") {
      filter.after = filter_position(value);
    } else {
      throw BadFilter(fmt::format("There is no filter “{}”.", name));
    }
  }
  return filter;
}

}  // namespace relocd::report
