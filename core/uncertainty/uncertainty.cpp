#include "core/uncertainty/uncertainty.hpp"

#include <algorithm>
#include <cmath>

namespace relocd {
namespace {

// The semi-axes of the linear region in space, as shifts from the solution.
std::vector<Vector4> spatial_semi_axes(const Uncertainty& uncertainty) {
  std::vector<Vector4> axes;
  if (const std::optional<Ellipsoid>& ellipsoid = uncertainty.in_space) {
    for (int i = 0; i < 3; ++i) {
      axes.push_back(ellipsoid->directions[i]);
      for (double& component : axes.back()) component *= ellipsoid->semi_axes[i];
    }
  } else if (uncertainty.ellipse && uncertainty.depth.held) {
    const GridGeometry frame{.azimuth_deg = uncertainty.ellipse->strike_deg};
    for (const Offset& end : {frame.offset(uncertainty.ellipse->semi_major_km, 0),
                              frame.offset(0, uncertainty.ellipse->semi_minor_km)}) {
      axes.push_back({end.north_km, end.east_km});
    }
  }
  return axes;
}

// Probes the ends of the axes and the points midway between them, where the depth limits allow.
std::optional<double> measure_nonlinearity(const Location& location, const std::vector<Vector4>& axes,
                                           double level) {
  const Hypocentre& centre = location.fit.hypocentre;
  const LocalFrame frame = local_frame(centre.epicentre);
  const std::array<double, 2> limits_km = location.misfit->depth_limits_km();
  constexpr std::size_t kMostProbes = 18;
  std::array<double, kMostProbes> x{}, y{}, z{}, depth_km{}, chi2{};
  std::size_t count = 0;
  const auto probe = [&](const Vector4& a, double share_a, const Vector4& b, double share_b) {
    for (const double sign : {-1.0, 1.0}) {
      const auto shift = [&](Axis axis) { return sign * (share_a * a[axis] + share_b * b[axis]); };
      depth_km[count] = centre.depth_km + shift(depth_axis);
      if (shift(depth_axis) != 0 && (depth_km[count] < limits_km[0] || depth_km[count] > limits_km[1]))
        continue;
      const Vec3 up = moved(frame, {shift(north_axis), shift(east_axis)});
      x[count] = up.x;
      y[count] = up.y;
      z[count++] = up.z;
    }
  };
  const double diagonal = std::sqrt(0.5);
  for (std::size_t i = 0; i < axes.size(); ++i) {
    probe(axes[i], 1, axes[i], 0);
    for (std::size_t j = 0; j < i; ++j) {
      probe(axes[i], diagonal, axes[j], diagonal);
      probe(axes[i], diagonal, axes[j], -diagonal);
    }
  }
  if (count == 0) return std::nullopt;

  location.misfit->chi2_over_time(
      {{x.data(), count}, {y.data(), count}, {z.data(), count}, {depth_km.data(), count}},
      {chi2.data(), count});
  double worst = 0;
  for (std::size_t i = 0; i < count; ++i) {
    worst = std::max(worst, std::abs(std::sqrt(std::max(0.0, chi2[i] - location.fit.chi2) / level) - 1));
  }
  return worst;
}

void add_linear_regions(Uncertainty& result, const Location& location, const ErrorScale& scale) {
  const Covariance& covariance = location.fit.covariance;
  const double confidence = result.errors.confidence;
  const double kappa2 = scale.kappa2(1, confidence);
  result.errors.depth_km = half_width_of(covariance, depth_axis, kappa2);
  result.errors.time_s = half_width_of(covariance, time_axis, kappa2);
  result.ellipse = ellipse_of(covariance, scale.kappa2(2, confidence));
  if (covariance.bounded(depth_axis)) {
    result.in_space = ellipsoid_of(covariance, 3, scale.kappa2(3, confidence));
    result.in_space_and_time = ellipsoid_of(covariance, 4, scale.kappa2(4, confidence));
  }
  result.nonlinearity = measure_nonlinearity(location, spatial_semi_axes(result),
                                             scale.chi2_level(result.in_space ? 3 : 2, confidence));
}

}  // namespace

bool wants_grids(GridsWhen when, const std::vector<Colocation>& colocations) {
  if (when != GridsWhen::near_site) return when == GridsWhen::always;
  return std::ranges::any_of(colocations,
                             [](const Colocation& site) { return site.distance_km.has_value(); });
}

Uncertainty describe(const Location& location, const SiteCatalogue& sites, const UncertaintyOptions& options,
                     const GridOptions& grids) {
  Uncertainty result{.errors = {.confidence = options.confidence}, .depth = analyse_depth(location, options)};
  result.comparand = comparand_of(location, result.depth, options);
  if (result.comparand.own.scale) add_linear_regions(result, location, *result.comparand.own.scale);

  const bool modified = result.depth.held && options.held_depth_ellipse == HeldDepthEllipse::modified;
  result.errors.ellipse = modified ? result.depth.held->modified_ellipse : result.ellipse;

  result.colocations = colocate(result.comparand, &location, sites, options);
  if (wants_grids(grids.when, result.colocations))
    result.grids = default_grids(location, result.depth, options, grids);
  return result;
}

}  // namespace relocd
