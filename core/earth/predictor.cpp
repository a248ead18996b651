#include "core/earth/predictor.hpp"

#include <limits>

#include "core/earth/table_set.hpp"

namespace relocd {

struct Predictor::Paths {
  struct Path {
    const travel::ModelPhase* phase;
    LocalFrame station;
    double elevation_km;
  };
  std::vector<Path> paths;
  bool ellipticity = true;
};

Predictor::Predictor(const EarthModel& earth, std::span<const RayPath> paths) {
  auto made = std::make_shared<Paths>();
  const travel::TableSet& tables = *earth.tables_;
  made->ellipticity = tables.options.ellipticity;
  made->paths.reserve(paths.size());
  for (const RayPath& path : paths) {
    made->paths.push_back({&tables.global[path.phase], local_frame(path.station),
                           tables.options.elevation ? path.elevation_km : 0});
  }
  paths_ = std::move(made);
}

std::size_t Predictor::size() const { return paths_->paths.size(); }

void Predictor::predict(const LocalFrame& epicentre, double depth_km, Observables wanted,
                        Predictions& out) const {
  const std::size_t n = size();
  out.missing.resize(n);
  out.distance_deg.resize(n);
  for (PredictedColumn* column : {&out.time_s, &out.back_azimuth_deg, &out.slowness_s_deg}) {
    for (auto* values : {&column->value, &column->d_north, &column->d_east, &column->d_depth})
      values->resize(n);
  }
  for (std::size_t i = 0; i < n; ++i) {
    const auto& path = paths_->paths[i];
    const double north = dot(path.station.up, epicentre.north);
    const double east = dot(path.station.up, epicentre.east);
    const double cosine = dot(path.station.up, epicentre.up);
    const double sine = std::sqrt(north * north + east * east);
    const double distance = std::min(180.0, kDegPerRad * std::atan2(sine, cosine));
    const double per_sine = sine > 1e-12 ? 1 / sine : 0;
    const double c = north * per_sine;
    const double s = east * per_sine;
    const double up = epicentre.up.z;
    const double ahead = c * epicentre.north.z;
    const double right = -s * epicentre.north.z;
    const double rise_s = path.elevation_km * path.phase->receiver_slowness_s_km;
    travel::CorrectionWeights weights{path.elevation_km, rise_s * rise_s};
    if (paths_->ellipticity) weights.harmonics = travel::harmonics_of(up, ahead, right);
    const auto value = travel::look_up(path.phase->table.band_at(depth_km), distance, depth_km, weights);
    const auto store = [&](PredictedColumn& column, double v, double d_ahead, double d_right,
                           double d_depth) {
      column.value[i] = v;
      column.d_north[i] = c * d_ahead - s * d_right;
      column.d_east[i] = s * d_ahead + c * d_right;
      column.d_depth[i] = d_depth;
    };
    out.missing[i] = value.missing;
    out.distance_deg[i] = distance;
    using std::numbers::sqrt3;
    const auto& sigma = value.ellipticity_s;
    const double on = paths_->ellipticity ? 1 / kEarthRadiusKm : 0;
    const double by_up = on * (3 * up * sigma[0] + sqrt3 * ahead * sigma[1]);
    const double by_ahead = on * sqrt3 * (up * sigma[1] + ahead * sigma[2]);
    const double by_right = -on * sqrt3 * right * sigma[2];
    const double cot = cosine * per_sine;
    store(out.time_s, value.time_s, by_up * ahead - by_ahead * up - value.per_deg / kKmPerDeg,
          (by_up - by_ahead * cot) * right + by_right * (ahead * cot - up), value.per_km);
    if (wanted == Observables::times) continue;
    const bool long_way = path.phase->traits.long_way;
    const double sign = long_way ? -1 : 1;
    store(out.slowness_s_deg, sign * value.slowness_s_deg, -sign * value.slowness_per_deg / kKmPerDeg, 0,
          sign * value.slowness_per_km);
    store(out.back_azimuth_deg, wrap_360(azimuth_deg(path.station, epicentre.up) + (long_way ? 180 : 0)), 0,
          -per_sine / kKmPerDeg, 0);
  }
}

void Predictor::predict_many(std::size_t index, const SourceArrays& sources, const PathValues& out) const {
  const auto& path = paths_->paths[index];
  const double rise_s = path.elevation_km * path.phase->receiver_slowness_s_km;
  const bool long_way = path.phase->traits.long_way;
  for (std::size_t i = 0; i < sources.x.size(); ++i) {
    const Vec3 up{sources.x[i], sources.y[i], sources.z[i]};
    const Vec3 normal = cross(path.station.up, up);
    const double sine = norm(normal);
    const double cosine = dot(up, path.station.up);
    const double per_sine = sine > 1e-12 ? 1 / sine : 0;
    travel::CorrectionWeights weights{path.elevation_km, rise_s * rise_s};
    if (paths_->ellipticity)
      weights.harmonics =
          travel::harmonics_of(up.z, (path.station.up.z - cosine * up.z) * per_sine, normal.z * per_sine);
    const double depth_km = sources.depth_km[i];
    const auto value =
        travel::look_up(path.phase->table.band_at(depth_km),
                        std::min(180.0, kDegPerRad * std::atan2(sine, cosine)), depth_km, weights);
    const double poison = value.missing == NoPrediction::none ? 0 : std::numeric_limits<double>::quiet_NaN();
    if (!out.time_s.empty()) out.time_s[i] = value.time_s + poison;
    if (!out.slowness_s_deg.empty())
      out.slowness_s_deg[i] = (long_way ? -1 : 1) * value.slowness_s_deg + poison;
    if (!out.back_azimuth_deg.empty())
      out.back_azimuth_deg[i] = wrap_360(azimuth_deg(path.station, up) + (long_way ? 180 : 0));
  }
}

}  // namespace relocd
