#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "core/earth/earth_model.hpp"
#include "core/locate/event.hpp"

namespace relocd {

/// The radius of a cap that covers the globe.
inline constexpr double kAntipodeKm = 180 * kKmPerDeg;

struct SimulatedStation {
  std::string code;
  StationPosition position;
};

/// Stations scattered evenly within `radius_km` of `centre`: by default, over the globe. Codes start with
/// "SIM".
std::vector<SimulatedStation> random_network(int count, std::mt19937_64& random, LatLon centre = {},
                                             double radius_km = kAntipodeKm);

/// A point drawn evenly from the cap within `radius_km` of `centre`.
LatLon random_point(std::mt19937_64& random, LatLon centre = {}, double radius_km = kAntipodeKm);

/// A phase and the chance that a recording station reports it.
struct PhaseChance {
  std::string phase;
  double chance = 1;
};

struct SimulationOptions {
  int picks = 30;  ///< Fewer if the network runs out of stations.
  std::vector<PhaseChance> phases{{"P", 1}, {"PKPdf", 1}, {"S", 0.2}, {"pP", 0.15}};
  double pick_sigma_s = 0.5;  ///< Stated on each pick.
  double array_share = 0;     ///< Of the picks, those that also give back azimuth and slowness.
  double azimuth_sigma_deg = 5;
  double slowness_sigma_s_deg = 1;
  bool noise = true;           ///< Whether Gaussian errors of the stated sizes are drawn.
  double start_error_km = 50;  ///< How far the input origin may lie from the truth.
  double start_depth_km = 10;
};

/// The picks that stations drawn from `network` would report for a source at `truth`, numbered from arid 1.
Event simulate_event(const EarthModel& earth, const Hypocentre& truth,
                     const std::vector<SimulatedStation>& network, const SimulationOptions& options,
                     std::mt19937_64& random);

}  // namespace relocd
