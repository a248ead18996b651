#pragma once

// Simulated events for the real locator.

#include <functional>
#include <random>
#include <string>
#include <vector>

#include "core/locate/locator.hpp"
#include "core/relocate/simulate.hpp"

namespace relocd::test {

inline const std::shared_ptr<const EarthModel>& scene_earth() {
  static const auto earth = std::make_shared<const EarthModel>(EarthOptions{});
  return earth;
}

/// Takes the picks' stated errors for the whole truth, and every pick for good.
inline Locator plain_locator(double norm = 2) {
  return {scene_earth(),
          {.model_sigma_s = 0, .norm = norm},
          {.depth = DepthPolicy::free, .outliers = false, .reidentify = false}};
}

struct Sighting {
  double distance_km = 0;
  double azimuth_deg = 0;
  std::string phase = "P";
};

/// Exact picks of stated error `sigma_s`, and an input origin at the truth.
inline Event exact_event(const Hypocentre& truth, const std::vector<Sighting>& sightings, double sigma_s) {
  std::vector<RayPath> paths;
  for (const auto& [km, azimuth_deg, phase] : sightings) {
    const Offset offset{km * std::cos(azimuth_deg * kRadPerDeg), km * std::sin(azimuth_deg * kRadPerDeg)};
    paths.push_back({*scene_earth()->find_phase(phase), moved(truth.epicentre, offset)});
  }
  Predictions predicted;
  Predictor(*scene_earth(), paths)
      .predict(local_frame(truth.epicentre), truth.depth_km, Observables::times, predicted);
  Event event{.origin = {1, truth.epicentre, truth.depth_km, truth.time_s}};
  for (std::size_t i = 0; i < paths.size(); ++i) {
    event.picks.push_back({.arid = static_cast<std::int64_t>(i + 1),
                           .station = "S" + std::to_string(i),
                           .position = StationPosition{paths[i].station},
                           .phase = sightings[i].phase,
                           .time_s = {truth.time_s + predicted.time_s.value[i], sigma_s, true}});
  }
  return event;
}

/// `draw` gives an error in standard deviations.
inline Event with_noise(Event event, const std::function<double()>& draw) {
  for (Pick& pick : event.picks) *pick.time_s.value += *pick.time_s.sigma * draw();
  return event;
}

/// Stations on a spiral from 3,300 to 9,500 km, with P at each and pP at every third.
inline std::vector<Sighting> teleseismic_sightings(int stations) {
  std::vector<Sighting> sightings;
  for (int i = 0; i < stations; ++i) {
    sightings.push_back({3300 + 6200.0 * i / stations, 137.5 * i});
    if (i % 3 == 0) sightings.push_back({sightings.back().distance_km, sightings.back().azimuth_deg, "pP"});
  }
  return sightings;
}

/// P and S at four stations within 10 km of one another, 120 km away. Distance is far better known than
/// direction, so the region is an arc.
inline std::vector<Sighting> one_sided_sightings() {
  std::vector<Sighting> sightings;
  for (const auto& [km, azimuth_deg] : {std::pair{116.0, -0.7}, {120, 2}, {125, 0}, {121, -2.3}}) {
    sightings.insert(sightings.end(), {{km, azimuth_deg, "Pg"}, {km, azimuth_deg, "Sg"}});
  }
  return sightings;
}

}  // namespace relocd::test
