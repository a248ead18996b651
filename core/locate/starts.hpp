#pragma once

// Epicentres to start from, found from the picks alone. Each method gives none where the picks do not suit
// it.

#include <optional>
#include <vector>

#include "core/locate/observations.hpp"

namespace relocd::solver {

/// The line ts - tp = (vp/vs - 1)(tp - t₀).
struct WadatiLine {
  double vp_vs = 0;
  double origin_time_s = 0;  ///< After the reference time.
};

/// What one station recorded of the direct waves: its earliest P and its earliest S.
struct DirectArrivals {
  Vec3 station;
  double p_time_s = 0;
  std::optional<double> s_time_s;
};

/// From the times for which `use` is set, in order of P time.
std::vector<DirectArrivals> direct_arrivals(const Observations& observations, const std::vector<bool>& use);

/// Needs three S - P pairs whose P times are spread out. One bad pair among five or more does no harm.
std::optional<WadatiLine> wadati_line(const std::vector<DirectArrivals>& arrivals);

class Starter {
 public:
  /// Distances are worked out for a source at `depth_km`.
  Starter(const Observations& observations, double depth_km);

  /// Beside the station that recorded first. There must be a defining observation.
  [[nodiscard]] Vec3 first_station() const;
  [[nodiscard]] std::vector<Vec3> crossing_azimuths() const;
  /// From the direction and slowness of a plane wave fitted to the first P times.
  [[nodiscard]] std::vector<Vec3> plane_wave() const;
  /// Where the circles of the S - P distances meet.
  [[nodiscard]] std::vector<Vec3> s_minus_p() const;
  /// Where the circles of the P distances meet, given the Wadati line's origin time.
  [[nodiscard]] std::vector<Vec3> wadati() const;
  /// Along a back azimuth, as far as that station's S - P or slowness says.
  [[nodiscard]] std::vector<Vec3> single_station() const;

  /// All of the above.
  [[nodiscard]] std::vector<Vec3> all() const;

  /// Some 500 points over the globe, ever closer together toward the first station.
  [[nodiscard]] std::vector<Vec3> coarse_globe() const;

 private:
  [[nodiscard]] std::optional<double> distance_of_s_minus_p(double lag_s) const;
  [[nodiscard]] std::optional<double> distance_of_slowness(PhaseId phase, double slowness_s_deg) const;

  const Observations& observations_;
  const EarthModel& earth_;
  double depth_km_;
  std::vector<DirectArrivals> arrivals_;
};

}  // namespace relocd::solver
