#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "core/earth/earth_options.hpp"

namespace relocd {

/// A phase known to an EarthModel.
enum class PhaseId : std::uint16_t {};

/// Why a phase has no predicted time.
enum class NoPrediction : std::uint8_t {
  none,  ///< It has one.
  unknown_phase,
  before_branch,  ///< The station is nearer than the phase's first distance.
  past_branch,    ///< The station is beyond its last.
  shadow_zone,
  source_depth,  ///< The phase does not leave a source at this depth.
};

/// A clause for people, such as "in a shadow zone".
std::string_view explain(NoPrediction reason);

/// The IASPEI name for a bulletin's spelling ("PN", "P*", "PKIKP"). Empty if it is no phase with a travel
/// time.
std::optional<std::string_view> standard_phase_name(std::string_view spelling);

/// The arrival of one phase in the spherical model, at a receiver at sea level.
struct Arrival {
  NoPrediction missing = NoPrediction::none;  ///< The numbers mean nothing unless this is `none`.
  double time_s = 0;
  double slowness_s_deg = 0;  ///< ∂time/∂distance
  double dtdz_s_km = 0;       ///< ∂time/∂depth
};

/// A velocity model and its travel-time tables, each built when first needed. Safe to share between threads.
class EarthModel {
 public:
  /// Throws std::invalid_argument, naming the file and line, if a model's text is bad.
  explicit EarthModel(const EarthOptions& options);
  ~EarthModel();

  /// Takes any spelling that standard_phase_name does.
  [[nodiscard]] std::optional<PhaseId> find_phase(std::string_view spelling) const;
  [[nodiscard]] std::string_view phase_name(PhaseId phase) const;

  /// A negative depth is above the surface.
  [[nodiscard]] Arrival arrival(PhaseId phase, double distance_deg, double depth_km) const;

 private:
  struct Tables;
  std::unique_ptr<Tables> tables_;
};

}  // namespace relocd
