#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace relocd::formats {

/// One kind of event as origin.etype, ISF and QuakeML name it. An etype may also be ISF's own code.
struct EventType {
  std::string_view etype;
  std::string_view isf;
  std::string_view quakeml;
};

inline constexpr auto kEventTypes = std::to_array<EventType>({
    {"eq", "ke", "earthquake"},
    {"ex", "uk", "explosion"},
    {"qb", "km", "quarry blast"},
    {"me", "km", "mining explosion"},
    {"km", "km", "mining explosion"},
    {"ke", "ke", "earthquake"},
    {"fe", "fe", "earthquake"},
    {"de", "de", "earthquake"},
    {"kh", "kh", "chemical explosion"},
    {"kn", "kn", "nuclear explosion"},
    {"kx", "kx", "experimental explosion"},
    {"kr", "kr", "rock burst"},
    {"ki", "ki", "induced or triggered event"},
    {"ls", "ls", "landslide"},
});

/// The first type whose `name` is `text`, or one of empty names.
inline EventType event_type_with(std::string_view EventType::*name, std::string_view text) {
  const auto found = std::ranges::find(kEventTypes, text, name);
  return found == kEventTypes.end() ? EventType{} : *found;
}

}  // namespace relocd::formats
