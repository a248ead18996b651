// The tables at work in the locator. Coarse ones show themselves as depths that gather at their nodes.

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <memory>
#include <random>
#include <sstream>

#include "core/locate/locator.hpp"
#include "tests/earth/models.hpp"
#include "tests/support/files.hpp"

namespace relocd::test {
namespace {

struct DepthTrial {
  EarthOptions earth;
  double deepest_km = 0;
  double farthest_deg = 0;
  double tolerance_km = 0;
};

// The times come from rays shot for each pick, so they owe nothing to the tables that locate them.
Event noise_free_event(const EarthModel& earth, double depth_km, double farthest_deg) {
  const LatLon epicentre{10, 20};
  Event event{
      .origin = {.epicentre = moved(epicentre, {1, -1}), .depth_km = 0.9 * depth_km + 1, .time_s = 0.5}};
  for (int i = 0; i < 6; ++i) {
    const double distance_deg = farthest_deg * std::pow(0.45, i);
    const char* phase = i == 4 ? "S" : "P";
    event.picks.push_back(
        {.arid = i,
         .station = std::to_string(i),
         .position = StationPosition{at_distance(epicentre, distance_deg, 137.5 * i)},
         .phase = phase,
         .time_s = {earth.ray(*earth.find_phase(phase), distance_deg, depth_km, 1e4).back().time_s, 0.1,
                    true}});
  }
  return event;
}

void expect_true_depths(const DepthTrial& trial, int events) {
  const auto earth = std::make_shared<const EarthModel>(trial.earth);
  const Locator locator(earth, {.model_sigma_s = 0},
                        {.depth = DepthPolicy::free, .outliers = false, .reidentify = false});
  std::mt19937_64 random(4);
  std::vector<double> errors_km;
  for (int i = 0; i < events; ++i) {
    const double depth_km = trial.deepest_km * std::pow(std::uniform_real_distribution(0.1, 1.0)(random), 2);
    const Location location = locator.locate(noise_free_event(*earth, depth_km, trial.farthest_deg));
    ASSERT_EQ(location.failure, std::nullopt);
    errors_km.push_back(std::abs(location.fit.hypocentre.depth_km - depth_km));
    EXPECT_LT(errors_km.back(), trial.tolerance_km) << "from " << depth_km << " km";
  }
  testing::Test::RecordProperty("worst_km", std::to_string(std::ranges::max(errors_km)));
}

TEST(NoiseFreeEvents, ReturnToTheirDepthsInTheGlobalModel) {
  expect_true_depths({{.ellipticity = false}, 250, 12, 0.05}, 500);
}

TEST(NoiseFreeEvents, ReturnToTheirDepthsAmongThinLayers) {
  expect_true_depths(
      {{.velocity = {"basin.txt", std::string(kBasinLayers)}, .ellipticity = false}, 20, 0.4, 0.01}, 500);
}

std::map<std::string, Event> calaveras_events(const std::filesystem::path& folder) {
  std::map<std::string, StationPosition> stations;
  for (const auto& row : read_plain_csv(folder / "site.csv")) {
    stations[row.at("sta")] = {{std::stod(row.at("lat")), std::stod(row.at("lon"))}};
  }
  std::map<std::string, Measurement> times;
  for (const auto& row : read_plain_csv(folder / "arrival.csv")) {
    times[row.at("arid")] = {std::stod(row.at("time")), std::stod(row.at("deltim")), true};
  }
  std::map<std::string, Event> events;
  for (const auto& row : read_plain_csv(folder / "origin.csv")) {
    events[row.at("orid")].origin = {.epicentre = LatLon{std::stod(row.at("lat")), std::stod(row.at("lon"))},
                                     .depth_km = std::stod(row.at("depth")),
                                     .time_s = std::stod(row.at("time"))};
  }
  for (const auto& row : read_plain_csv(folder / "assoc.csv")) {
    if (!stations.contains(row.at("sta"))) continue;
    events.at(row.at("orid"))
        .picks.push_back({.station = row.at("sta"),
                          .position = stations.at(row.at("sta")),
                          .phase = row.at("phase"),
                          .time_s = times.at(row.at("arid"))});
  }
  return events;
}

double recorded_median(const std::string& name, std::vector<double> values) {
  std::ranges::sort(values);
  testing::Test::RecordProperty("median_" + name, std::to_string(values[values.size() / 2]));
  return values[values.size() / 2];
}

// The positions of these earthquakes are not known; hypoDD's, from waveform differences, are the best
// estimate. The layers are too slow for the absolute times, by 1 s at 60 km, which puts every event some
// kilometres deeper. Depths are therefore compared after taking off the common shift.
TEST(Calaveras, EventsRelocateInTheirOwnLayers) {
  const auto folder = reference_data("calaveras");
  if (!folder) GTEST_SKIP() << "no reference data";
  const auto events = calaveras_events(*folder);
  const EarthOptions options{.velocity = {"layers.txt", read_file(*folder / "layers.txt")}};
  const Locator locator(std::make_shared<const EarthModel>(options), {}, {.depth = DepthPolicy::free});
  std::vector<double> epicentre_gaps_km;
  std::vector<double> depth_gaps_km;
  std::istringstream lines(read_file(*folder / "hypoDD.reloc"));
  for (std::string line; std::getline(lines, line);) {
    std::string orid;
    Hypocentre estimate;
    std::istringstream(line) >> orid >> estimate.epicentre.lat_deg >> estimate.epicentre.lon_deg >>
        estimate.depth_km;
    const Location location = locator.locate(events.at(orid));
    ASSERT_EQ(location.failure, std::nullopt) << orid;
    epicentre_gaps_km.push_back(distance_km(location.fit.hypocentre.epicentre, estimate.epicentre));
    depth_gaps_km.push_back(location.fit.hypocentre.depth_km - estimate.depth_km);
  }
  ASSERT_EQ(depth_gaps_km.size(), events.size());
  const double shift_km = recorded_median("depth_shift_km", depth_gaps_km);
  for (double& gap_km : depth_gaps_km) gap_km = std::abs(gap_km - shift_km);
  EXPECT_LT(recorded_median("epicentre_km", epicentre_gaps_km), 1.5);
  EXPECT_LT(recorded_median("relative_depth_km", depth_gaps_km), 1);
}

}  // namespace
}  // namespace relocd::test
