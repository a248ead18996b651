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

// First P in flat layers whose velocities rise with depth, by closed forms that share nothing with the
// tables.
class FlatLayers {
 public:
  explicit FlatLayers(const std::string& text) {
    std::istringstream rows(text.substr(text.find('\n')));
    for (double top_km = 0, vp = 0, vs = 0; rows >> top_km >> vp >> vs;) {
      if (!layers_.empty()) layers_.back().bottom_km = top_km;
      layers_.push_back({top_km, kEarthRadiusKm, 1 / vp});
    }
  }

  [[nodiscard]] double time_s(double range_km, double depth_km) const {
    double earliest_s = direct_s(range_km, depth_km);
    for (const Layer& refractor : layers_) {
      if (refractor.top_km <= depth_km) continue;
      const Leg whole = leg(refractor.s_km, refractor.top_km);
      const Leg skipped = leg(refractor.s_km, depth_km);
      if (2 * whole.range_km - skipped.range_km > range_km) continue;
      earliest_s = std::min(earliest_s, refractor.s_km * range_km + 2 * whole.delay_s - skipped.delay_s);
    }
    return earliest_s;
  }

 private:
  struct Layer {
    double top_km = 0;
    double bottom_km = 0;
    double s_km = 0;
  };
  struct Leg {
    double range_km = 0;
    double delay_s = 0;
  };

  // From a depth up to the surface, with horizontal slowness p.
  [[nodiscard]] Leg leg(double p, double depth_km) const {
    Leg sum;
    for (const Layer& layer : layers_) {
      if (layer.top_km >= depth_km) break;
      const double thickness_km = std::min(layer.bottom_km, depth_km) - layer.top_km;
      const double vertical = std::sqrt(layer.s_km * layer.s_km - p * p);
      sum.range_km += thickness_km * p / vertical;
      sum.delay_s += thickness_km * vertical;
    }
    return sum;
  }

  [[nodiscard]] double direct_s(double range_km, double depth_km) const {
    double low = 0;
    double high = std::ranges::lower_bound(layers_, depth_km, {}, &Layer::bottom_km)->s_km;
    for (int i = 0; i < 14; ++i) {
      const double p = (low + high) / 2;
      (leg(p, depth_km).range_km < range_km ? low : high) = p;
    }
    return low * range_km + leg(low, depth_km).delay_s;
  }

  std::vector<Layer> layers_;
};

// The depth, to ½ km, at which P picks fit best with equal weights, a held epicentre and a free origin time.
double depth_by_search_km(const FlatLayers& layers, const Event& event) {
  std::map<double, double> depth_km_by_misfit;
  for (int step = 0; step < 36; ++step) {
    const double depth_km = 0.25 + 0.5 * step;
    double sum_s = 0;
    double squares_s2 = 0;
    for (const Pick& pick : event.picks) {
      const double range_km = distance_km(*event.origin.epicentre, pick.position->point);
      const double residual_s = *pick.time_s.value - *event.origin.time_s - layers.time_s(range_km, depth_km);
      sum_s += residual_s;
      squares_s2 += residual_s * residual_s;
    }
    depth_km_by_misfit[squares_s2 - sum_s * sum_s / static_cast<double>(event.picks.size())] = depth_km;
  }
  return depth_km_by_misfit.begin()->second;
}

// The positions of these earthquakes are not known; hypoDD's, from waveform differences, are the best
// estimate.
class Calaveras : public testing::Test {
 protected:
  void SetUp() override {
    const auto folder = reference_data("calaveras");
    if (!folder) GTEST_SKIP() << "no reference data";
    events = calaveras_events(*folder);
    layers = read_file(*folder / "layers.txt");
    static const auto shared =
        std::make_shared<const EarthModel>(EarthOptions{.velocity = {"layers.txt", layers}});
    earth = shared;
    std::istringstream lines(read_file(*folder / "hypoDD.reloc"));
    for (std::string line; std::getline(lines, line);) {
      std::string orid;
      Hypocentre estimate;
      std::istringstream(line) >> orid >> estimate.epicentre.lat_deg >> estimate.epicentre.lon_deg >>
          estimate.depth_km;
      estimates[orid] = estimate;
    }
    ASSERT_EQ(estimates.size(), events.size());
  }

  std::map<std::string, Event> events;
  std::map<std::string, Hypocentre> estimates;
  std::string layers;
  std::shared_ptr<const EarthModel> earth;
};

// Depths are compared after taking off a common shift, which the next test traces to the layers.
TEST_F(Calaveras, EventsRelocateInTheirOwnLayers) {
  const Locator locator(earth, {}, {.depth = DepthPolicy::free});
  std::vector<double> epicentre_gaps_km;
  std::vector<double> depth_gaps_km;
  for (const auto& [orid, estimate] : estimates) {
    const Location location = locator.locate(events.at(orid));
    ASSERT_EQ(location.failure, std::nullopt) << orid;
    epicentre_gaps_km.push_back(distance_km(location.fit.hypocentre.epicentre, estimate.epicentre));
    depth_gaps_km.push_back(location.fit.hypocentre.depth_km - estimate.depth_km);
  }
  const double shift_km = recorded_median("depth_shift_km", depth_gaps_km);
  for (double& gap_km : depth_gaps_km) gap_km = std::abs(gap_km - shift_km);
  EXPECT_LT(recorded_median("epicentre_km", epicentre_gaps_km), 1.5);
  EXPECT_LT(recorded_median("relative_depth_km", depth_gaps_km), 1);
}

// With no S picks, distant stations or error model, a search that shares nothing with the locator finds the
// same depths as it does, and they too are far beneath hypoDD's.
TEST_F(Calaveras, ThePicksThemselvesAskForDeeperSourcesInTheseLayers) {
  const Locator locator(earth, {.model_sigma_s = 0},
                        {.depth = DepthPolicy::free, .outliers = false, .reidentify = false});
  const FlatLayers flat(layers);
  std::vector<double> shifts_km;
  std::vector<double> disagreements_km;
  for (const auto& [orid, estimate] : estimates) {
    Event event = events.at(orid);
    event.origin.epicentre = estimate.epicentre;
    event.origin.hold_epicentre = true;
    std::erase_if(event.picks, [&](const Pick& pick) {
      return pick.phase != "P" || distance_km(*event.origin.epicentre, pick.position->point) > 60;
    });
    for (Pick& pick : event.picks) pick.time_s.sigma = 0.3;
    const double searched_km = depth_by_search_km(flat, event);
    shifts_km.push_back(searched_km - estimate.depth_km);
    disagreements_km.push_back(std::abs(locator.locate(event).fit.hypocentre.depth_km - searched_km));
  }
  EXPECT_GT(recorded_median("searched_shift_km", shifts_km), 4);
  EXPECT_LT(recorded_median("disagreement_km", disagreements_km), 0.25);
}

}  // namespace
}  // namespace relocd::test
