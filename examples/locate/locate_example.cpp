// Locates India's nuclear test of 11 May 1998 from six picks, with no database and no starting point. The
// picks are from table 1 of S. Ballard and P. Reeves, "Improved seismic event location using a damped least
// squares algorithm".

#include <cstdio>

#include "core/relocate/relocator.hpp"

int main() {
  relocd::Event event{.origin = {.depth_km = 0, .hold_depth = true}};
  const auto add_pick = [&](const char* station, relocd::LatLon point, const char* phase,
                            double after_10_utc_s) {
    event.picks.push_back({.arid = std::ssize(event.picks) + 1,
                           .station = station,
                           .position = relocd::StationPosition{point},
                           .phase = phase,
                           .time_s = {.value = 894880800 + after_10_utc_s, .defining = true}});
  };
  add_pick("UCH", {42.2, 74.5}, "Sn", 1201.1);
  add_pick("EIL", {29.7, 35.0}, "P", 1217.1);
  add_pick("OBN", {55.1, 36.6}, "P", 1263.4);
  add_pick("HIA", {49.3, 119.7}, "P", 1305.0);
  add_pick("KS31", {37.4, 127.9}, "P", 1344.6);
  add_pick("PDY", {59.6, 112.7}, "PcS", 1647.5);

  const relocd::Relocator relocator({.earth = {.velocity = {.name = "iasp91"}}});
  const relocd::Relocation result = relocator.relocate(event);
  if (result.location.failure) {
    std::printf("not located: %s\n", result.location.failure->c_str());
    return 1;
  }
  const relocd::LatLon epicentre = result.location.fit.hypocentre.epicentre;
  std::printf("%.2f N %.2f E\n", epicentre.lat_deg, epicentre.lon_deg);
  if (const auto& ellipse = result.uncertainty->errors.ellipse) {
    std::printf("90%% ellipse: %.0f by %.0f km, at %.0f degrees\n", ellipse->semi_major_km,
                ellipse->semi_minor_km, ellipse->strike_deg);
  }
}
