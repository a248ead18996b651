#include "core/relocate/simulate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "core/earth/predictor.hpp"

namespace relocd {
namespace {

double draw_uniform(std::mt19937_64& random) { return std::uniform_real_distribution()(random); }

/// A defining measurement of `truth`.
Measurement measure(double truth, double sigma, bool noise, std::mt19937_64& random) {
  const double error =
      sigma * std::normal_distribution()(random);  // Drawn either way, so both give the same picks.
  return {.value = truth + (noise ? error : 0), .sigma = sigma, .defining = true};
}

std::vector<RayPath> paths_to(const SimulatedStation& station, const EarthModel& earth,
                              const std::vector<PhaseChance>& phases) {
  std::vector<RayPath> paths;
  for (const PhaseChance& wanted : phases) {
    const std::optional<PhaseId> phase = earth.find_phase(wanted.phase);
    if (!phase)
      throw std::invalid_argument(fmt::format("\"{}\" is not a phase with a travel time", wanted.phase));
    paths.push_back({*phase, station.position.point, station.position.elevation_km});
  }
  return paths;
}

}  // namespace

LatLon random_point(std::mt19937_64& random, LatLon centre, double radius_km) {
  // The area of a cap goes as the square of the sine of half its radius.
  const double half_angle = std::min(radius_km / kEarthRadiusKm, std::numbers::pi) / 2;
  const double length_km =
      2 * kEarthRadiusKm * std::asin(std::sin(half_angle) * std::sqrt(draw_uniform(random)));
  const double azimuth = 2 * std::numbers::pi * draw_uniform(random);
  return moved(centre, {length_km * std::cos(azimuth), length_km * std::sin(azimuth)});
}

std::vector<SimulatedStation> random_network(int count, std::mt19937_64& random, LatLon centre,
                                             double radius_km) {
  std::vector<SimulatedStation> network;
  for (int i = 1; i <= count; ++i) {
    const LatLon point = random_point(random, centre, radius_km);
    network.push_back({fmt::format("SIM{:03}", i), {point, draw_uniform(random)}});
  }
  return network;
}

Event simulate_event(const EarthModel& earth, const Hypocentre& truth,
                     const std::vector<SimulatedStation>& network, const SimulationOptions& options,
                     std::mt19937_64& random) {
  constexpr double kStartVelocityKmS = 8;  // Turns the start's error in place into one in time.
  Event event;
  event.origin.epicentre = random_point(random, truth.epicentre, options.start_error_km);
  event.origin.depth_km = options.start_depth_km;
  event.origin.time_s =
      truth.time_s + (2 * draw_uniform(random) - 1) * options.start_error_km / kStartVelocityKmS;

  std::vector<std::size_t> order(network.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);

  const LocalFrame source = local_frame(truth.epicentre);
  Predictions predicted;
  for (const std::size_t index : order) {
    const SimulatedStation& station = network[index];
    Predictor(earth, paths_to(station, earth, options.phases))
        .predict(source, truth.depth_km, Observables::all, predicted);
    for (std::size_t i = 0; i < options.phases.size(); ++i) {
      if (std::ssize(event.picks) >= options.picks) return event;
      if (predicted.missing[i] != NoPrediction::none || draw_uniform(random) >= options.phases[i].chance)
        continue;
      Pick pick{.arid = std::ssize(event.picks) + 1,
                .station = station.code,
                .position = station.position,
                .phase = options.phases[i].phase,
                .time_s = measure(truth.time_s + predicted.time_s.value[i], options.pick_sigma_s,
                                  options.noise, random)};
      if (draw_uniform(random) < options.array_share) {
        pick.back_azimuth_deg =
            measure(predicted.back_azimuth_deg.value[i], options.azimuth_sigma_deg, options.noise, random);
        pick.back_azimuth_deg.value = wrap_360(*pick.back_azimuth_deg.value);
        pick.slowness_s_deg =
            measure(predicted.slowness_s_deg.value[i], options.slowness_sigma_s_deg, options.noise, random);
      }
      event.picks.push_back(std::move(pick));
    }
  }
  return event;
}

}  // namespace relocd
