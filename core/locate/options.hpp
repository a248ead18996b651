#pragma once

#include <optional>
#include <string>
#include <vector>

namespace relocd {

/// The errors of picks and of predictions.
struct ErrorOptions {
  double pick_sigma_s = 1.0;            ///< Where a pick gives none.
  std::optional<double> model_sigma_s;  ///< One value for all phases. Empty: by phase and distance.
  double model_sigma_azimuth_deg = 5.0;
  double model_sigma_slowness_s_deg = 0.5;
  double correlated_share =
      0.6;  ///< Of the model variance, shared within a phase as exp(-separation / length).
  double correlation_km = 500.0;
  double norm = 2.0;                     ///< Order of the pick errors' generalised Gaussian, 1 to 2.
  std::vector<std::string> corrections;  ///< Names of correction sets.
};

enum class DepthPolicy { automatic, free };
enum class Starts { many, one };

struct LocateOptions {
  DepthPolicy depth = DepthPolicy::automatic;
  bool outliers = true;
  bool reidentify = true;
  Starts starts = Starts::many;
};

}  // namespace relocd
