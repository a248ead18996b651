#include "core/locate/starts.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/locate/kernels.hpp"

namespace relocd::solver {
namespace {

// Each method looks at no more stations than this, the earliest first.
constexpr std::size_t kMostStartStations = 30;

struct StartCircle {
  Vec3 centre;
  double radius_deg = 0;
};

Vec3 along_azimuth(Vec3 from, double azimuth_deg, double distance_deg) {
  const double km = distance_deg * kKmPerDeg;
  return moved(local_frame(from),
               {km * std::cos(azimuth_deg * kRadPerDeg), km * std::sin(azimuth_deg * kRadPerDeg)});
}

/// The first distance at which `excess`, which may have no value, changes sign.
template <class Excess>
std::optional<double> first_root_deg(const Excess& excess) {
  std::optional<double> before;
  double before_deg = 0;
  for (int i = 0; i <= 60; ++i) {
    const double distance_deg = i * i / 20.0;
    const std::optional<double> now = excess(distance_deg);
    if (before && now && (*before > 0) != (*now > 0)) {
      return before_deg + (distance_deg - before_deg) * *before / (*before - *now);
    }
    before = now;
    before_deg = distance_deg;
  }
  return std::nullopt;
}

/// The two points where circles cross; if they do not quite, the point where they come nearest.
void add_crossings(const StartCircle& a, const StartCircle& b, std::vector<Vec3>& points) {
  const Vec3 pole = cross(a.centre, b.centre);
  const double sine2 = dot(pole, pole);
  if (sine2 < 1e-14) return;
  const double cosine = dot(a.centre, b.centre);
  const double cos_a = std::cos(a.radius_deg * kRadPerDeg);
  const double cos_b = std::cos(b.radius_deg * kRadPerDeg);
  const Vec3 foot =
      ((cos_a - cosine * cos_b) / sine2) * a.centre + ((cos_b - cosine * cos_a) / sine2) * b.centre;
  const double aside2 = (1 - dot(foot, foot)) / sine2;
  if (aside2 <= 0) {
    points.push_back((1 / norm(foot)) * foot);
    return;
  }
  points.push_back(foot + std::sqrt(aside2) * pole);
  points.push_back(foot - std::sqrt(aside2) * pole);
}

/// Neighbours among the first few circles are crossed in pairs, so that one bad circle spoils only some.
std::vector<Vec3> crossings_of(const std::vector<StartCircle>& circles) {
  std::vector<Vec3> points;
  for (std::size_t i = 1; i < std::min<std::size_t>(circles.size(), 5); ++i) {
    add_crossings(circles[i - 1], circles[i], points);
  }
  return points;
}

}  // namespace

std::vector<DirectArrivals> direct_arrivals(const Observations& observations, const std::vector<bool>& use) {
  struct Reading {
    Vec3 station;
    bool is_s;
    double time_s;
  };
  std::vector<Reading> readings;
  readings.reserve(use.size());
  for (std::size_t i = 0; i < use.size(); ++i) {
    const Path& path = observations.paths()[observations[i].path];
    if (use[i] && observations[i].quantity == Quantity::time &&
        (path.phase->direct_p || path.phase->direct_s)) {
      readings.push_back({path.station, path.phase->direct_s, observations[i].value});
    }
  }
  std::ranges::sort(readings, {}, [](const Reading& r) {
    return std::tuple(r.station.z, r.station.x, r.station.y, r.is_s, r.time_s);
  });

  std::vector<DirectArrivals> arrivals;
  arrivals.reserve(readings.size());
  for (const Reading& reading : readings) {
    const bool same_station = !arrivals.empty() && norm(arrivals.back().station - reading.station) == 0;
    if (!reading.is_s && !same_station) arrivals.push_back({reading.station, reading.time_s});
    if (reading.is_s && same_station && !arrivals.back().s_time_s &&
        reading.time_s > arrivals.back().p_time_s) {
      arrivals.back().s_time_s = reading.time_s;
    }
  }
  std::ranges::sort(arrivals, {},
                    [](const DirectArrivals& a) { return std::tuple(a.p_time_s, a.station.z); });
  return arrivals;
}

// The Theil-Sen line: the median of the slopes between pairs.
std::optional<WadatiLine> wadati_line(const std::vector<DirectArrivals>& arrivals) {
  std::vector<std::array<double, 2>> points;  // tp and ts - tp
  for (const DirectArrivals& arrival : arrivals) {
    if (arrival.s_time_s && points.size() < kMostStartStations) {
      points.push_back({arrival.p_time_s, *arrival.s_time_s - arrival.p_time_s});
    }
  }
  if (points.size() < 3) return std::nullopt;
  // Over a spread in P time much shorter than S - P itself, the slope is noise.
  const double spread_s = points.back()[0] - points.front()[0];
  if (spread_s < 0.2 * points.front()[1]) return std::nullopt;

  std::vector<double> slopes;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const double apart_s = points[i][0] - points[j][0];
      if (apart_s > 0.1 * spread_s) slopes.push_back((points[i][1] - points[j][1]) / apart_s);
    }
  }
  const double slope = median_of(std::move(slopes));
  if (slope <= 0) return std::nullopt;
  std::vector<double> origins;
  origins.reserve(points.size());
  for (const auto& [p_time_s, lag_s] : points) origins.push_back(p_time_s - lag_s / slope);
  return WadatiLine{1 + slope, median_of(std::move(origins))};
}

Starter::Starter(const Observations& observations, double depth_km)
    : observations_(observations), earth_(*observations.setup().earth), depth_km_(depth_km) {
  std::vector<bool> defining;
  defining.reserve(observations.all().size());
  for (const Observation& observation : observations.all()) defining.push_back(observation.defining);
  arrivals_ = direct_arrivals(observations, defining);
}

Vec3 Starter::first_station() const {
  const auto first = std::ranges::min_element(observations_.all(), {}, [&](const Observation& o) {
    return std::tuple(!o.defining, o.quantity, o.value);
  });
  // Not on it, where the distance has no derivative.
  return along_azimuth(observations_.paths()[first->path].station, 30, 0.02);
}

std::vector<Vec3> Starter::crossing_azimuths() const {
  std::vector<std::array<Vec3, 2>> bearings;  // The station, and the heading from it.
  for (const Observation& observation : observations_.all()) {
    if (!observation.defining || observation.quantity != Quantity::back_azimuth) continue;
    const Vec3 station = observations_.paths()[observation.path].station;
    bearings.push_back({station, along_azimuth(station, observation.value, 90)});
    if (bearings.size() == kMostStartStations) break;
  }
  // Each pair votes for the crossing ahead of it, the more strongly the more squarely its circles cross.
  Vec3 sum;
  for (std::size_t i = 0; i < bearings.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (norm(bearings[i][0] - bearings[j][0]) == 0) continue;
      const Vec3 crossing =
          cross(cross(bearings[i][0], bearings[i][1]), cross(bearings[j][0], bearings[j][1]));
      sum = sum + std::copysign(norm(crossing), dot(crossing, bearings[i][1] + bearings[j][1])) * crossing;
    }
  }
  if (norm(sum) < 1e-12) return {};
  return {(1 / norm(sum)) * sum};
}

std::vector<Vec3> Starter::plane_wave() const {
  const std::size_t count = std::min(arrivals_.size(), kMostStartStations);
  if (count < 3) return {};
  const LocalFrame frame = local_frame(arrivals_.front().station);
  Matrix4 curvature{};
  Vector4 gradient{};
  for (std::size_t i = 0; i < count; ++i) {
    const Offset offset = offset_between(frame, arrivals_[i].station);
    const Vector4 row{offset.north_km, offset.east_km, 0, 1};
    for (int j = 0; j < 4; ++j) {
      gradient[j] += row[j] * arrivals_[i].p_time_s;
      for (int k = 0; k < 4; ++k) curvature[j][k] += row[j] * row[k];
    }
  }
  const Vector4 wave = marquardt_step(curvature, gradient, {false, false, true, false}, 0);
  const double back_azimuth_deg = kDegPerRad * std::atan2(-wave[east_axis], -wave[north_axis]);
  const double slowness_s_deg = kKmPerDeg * std::hypot(wave[north_axis], wave[east_axis]);
  // Crustal waves have one slowness at all distances, so a near point is tried as well.
  std::vector<Vec3> points{along_azimuth(frame.up, back_azimuth_deg, 1)};
  if (const auto distance = distance_of_slowness(observations_.setup().first_p->id, slowness_s_deg)) {
    points.push_back(along_azimuth(frame.up, back_azimuth_deg, *distance));
  }
  return points;
}

std::vector<Vec3> Starter::s_minus_p() const {
  std::vector<StartCircle> circles;
  for (const DirectArrivals& arrival : arrivals_) {
    if (!arrival.s_time_s || circles.size() == 5) continue;
    if (const auto distance = distance_of_s_minus_p(*arrival.s_time_s - arrival.p_time_s)) {
      circles.push_back({arrival.station, *distance});
    }
  }
  return crossings_of(circles);
}

std::vector<Vec3> Starter::wadati() const {
  const std::optional<WadatiLine> line = wadati_line(arrivals_);
  if (!line) return {};
  std::vector<StartCircle> circles;
  for (const DirectArrivals& arrival : std::span(arrivals_).first(3)) {
    const auto distance = first_root_deg([&](double distance_deg) -> std::optional<double> {
      const Arrival p = earth_.arrival(observations_.setup().first_p->id, distance_deg, depth_km_);
      if (p.missing != NoPrediction::none) return std::nullopt;
      return p.time_s - (arrival.p_time_s - line->origin_time_s);
    });
    if (distance) circles.push_back({arrival.station, *distance});
  }
  return crossings_of(circles);
}

std::vector<Vec3> Starter::single_station() const {
  std::vector<Vec3> points;
  for (const Observation& bearing : observations_.all()) {
    if (!bearing.defining || bearing.quantity != Quantity::back_azimuth) continue;
    const Path& path = observations_.paths()[bearing.path];
    const auto add = [&](std::optional<double> distance_deg) {
      if (distance_deg) points.push_back(along_azimuth(path.station, bearing.value, *distance_deg));
    };
    for (const DirectArrivals& arrival : arrivals_) {
      if (arrival.s_time_s && norm(arrival.station - path.station) == 0) {
        add(distance_of_s_minus_p(*arrival.s_time_s - arrival.p_time_s));
      }
    }
    for (const Observation& other : observations_.all()) {
      if (other.defining && other.path == bearing.path && other.quantity == Quantity::slowness) {
        add(distance_of_slowness(path.phase->id, other.value));
      }
    }
    if (points.size() >= kMostStartStations) break;
  }
  return points;
}

std::vector<Vec3> Starter::all() const {
  std::vector<Vec3> points{first_station()};
  for (const std::vector<Vec3>& more :
       {crossing_azimuths(), plane_wave(), s_minus_p(), wadati(), single_station()}) {
    points.insert(points.end(), more.begin(), more.end());
  }
  return points;
}

std::vector<Vec3> Starter::coarse_globe() const {
  const Vec3 centre = first_station();
  std::vector<Vec3> points;
  const auto add_ring = [&](double radius_deg) {
    const int count = std::max(12, static_cast<int>(36 * std::sin(radius_deg * kRadPerDeg)));
    for (int i = 0; i < count; ++i) points.push_back(along_azimuth(centre, 360.0 * i / count, radius_deg));
  };
  for (const double radius_deg : {0.1, 0.3, 0.7, 1.5, 3.0, 6.0}) add_ring(radius_deg);
  for (int radius_deg = 12; radius_deg < 180; radius_deg += 10) add_ring(radius_deg);
  return points;
}

std::optional<double> Starter::distance_of_s_minus_p(double lag_s) const {
  const Setup& setup = observations_.setup();
  const auto excess = [&](double distance_deg) -> std::optional<double> {
    const Arrival p = earth_.arrival(setup.first_p->id, distance_deg, depth_km_);
    const Arrival s = earth_.arrival(setup.first_s->id, distance_deg, depth_km_);
    if (p.missing != NoPrediction::none || s.missing != NoPrediction::none) return std::nullopt;
    return s.time_s - p.time_s - lag_s;
  };
  constexpr double kNextDoorDeg = 0.01;  // For a lag too short for the depth.
  return excess(0).value_or(0) > 0 ? kNextDoorDeg : first_root_deg(excess);
}

std::optional<double> Starter::distance_of_slowness(PhaseId phase, double slowness_s_deg) const {
  // From the surface, since a buried source's upgoing rays have every slowness within a degree.
  return first_root_deg([&](double distance_deg) -> std::optional<double> {
    const Arrival arrival = earth_.arrival(phase, distance_deg, 0);
    if (distance_deg == 0 || arrival.missing != NoPrediction::none) return std::nullopt;
    return std::abs(arrival.slowness_s_deg) - slowness_s_deg;
  });
}

}  // namespace relocd::solver
