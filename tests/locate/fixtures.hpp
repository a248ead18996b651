#pragma once

#include <memory>
#include <random>
#include <string>
#include <vector>

#include "core/earth/predictor.hpp"
#include "core/relocate/simulate.hpp"
#include "tests/locate/scoring.hpp"

namespace relocd::test {

/// One for the whole program, since its tables are built as they are used.
inline const std::shared_ptr<const EarthModel>& ak135() {
  static const auto earth = std::make_shared<const EarthModel>(EarthOptions{});
  return earth;
}

inline Locator default_locator() { return {ak135(), {}, {}}; }
inline Locator plain_locator() { return {ak135(), pick_errors_only(), plain_options()}; }

/// A pick with the time, back azimuth and slowness that `truth` predicts. Only the time is defining.
inline Pick exact_pick(const Hypocentre& truth, LatLon station, const std::string& phase,
                       double sigma_s = 0.5) {
  const RayPath path{*ak135()->find_phase(phase), station};
  Predictions predicted;
  Predictor(*ak135(), {&path, 1})
      .predict(local_frame(truth.epicentre), truth.depth_km, Observables::all, predicted);
  if (predicted.missing[0] != NoPrediction::none)
    throw std::logic_error("the test asks for a phase that does not arrive");
  return {.station = fmt::format("{:.4f}/{:.4f}", station.lat_deg, station.lon_deg),
          .position = StationPosition{station},
          .phase = phase,
          .time_s = {truth.time_s + predicted.time_s.value[0], sigma_s, true},
          .back_azimuth_deg = {predicted.back_azimuth_deg.value[0], 2.0},
          .slowness_s_deg = {predicted.slowness_s_deg.value[0], 0.2}};
}

inline LatLon toward(LatLon from, double azimuth_deg, double km) {
  return moved(from, {km * std::cos(azimuth_deg * kRadPerDeg), km * std::sin(azimuth_deg * kRadPerDeg)});
}

/// Exact picks of each phase at `stations` stations, spread in azimuth and from `near_km` to `far_km`. The
/// input origin is some 30 km off.
inline Event spiral_event(const Hypocentre& truth, int stations, double near_km, double far_km,
                          const std::vector<std::string>& phases = {"P"}) {
  Event event{
      .origin = {.epicentre = moved(truth.epicentre, {20, -25}), .depth_km = 10, .time_s = truth.time_s + 2}};
  for (int i = 0; i < stations; ++i) {
    const LatLon station =
        toward(truth.epicentre, 137.5 * i, near_km + (far_km - near_km) * i / (stations - 1));
    for (const std::string& phase : phases) event.picks.push_back(exact_pick(truth, station, phase));
  }
  return event;
}

/// Events anywhere on the globe, most of them shallow, recorded by a global network.
inline std::vector<KnownEvent> simulated_events(int count, const SimulationOptions& options,
                                                std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const std::vector<SimulatedStation> network = random_network(300, random);
  std::uniform_real_distribution<double> uniform;
  std::vector<KnownEvent> events;
  for (int i = 0; i < count; ++i) {
    const double depth_km = 2 + (uniform(random) < 0.7 ? 60 : 600) * uniform(random);
    const Hypocentre truth{random_point(random), depth_km, 1.6e9 + 1e4 * i};
    events.push_back({simulate_event(*ak135(), truth, network, options, random), truth});
  }
  return events;
}

}  // namespace relocd::test
