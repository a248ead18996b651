#pragma once

#include <map>
#include <optional>
#include <string>

namespace relocd {

/// A built-in model by its name, or a user's file together with its content.
struct ModelSource {
  std::string name;  ///< "ak135", "iasp91", or the file's name, for messages.
  std::string text;  ///< Empty for a built-in model.

  bool operator==(const ModelSource&) const = default;
};

/// A second velocity model, for short paths to the stations inside a circle.
struct LocalModel {
  ModelSource velocity;  ///< No name: there is no local model.
  std::optional<double> lat_deg;
  std::optional<double> lon_deg;
  std::optional<double> radius_km;
  /// Paths up to this long are wholly local. The global model takes over gradually by 1.5 times the length.
  double max_distance_km = 150;

  bool operator==(const LocalModel&) const = default;
};

/// Everything that decides a prediction.
struct EarthOptions {
  ModelSource velocity{.name = "ak135"};
  /// LocSAT-format tables, each under a line "==> prefix.PHASE <==". They replace the phases that they name.
  ModelSource tables;
  std::string tables_prefix;  ///< Which of them to take, if they have more than one prefix.
  LocalModel local;
  bool ellipticity = true;
  /// Adds the flattening of the arc along which a wave is diffracted, which published corrections leave out.
  bool diffraction_ellipticity = false;
  bool elevation = true;
  std::optional<double> water_depth_km;  ///< Above the source. Without it pwP has no prediction.
  /// For the phases that run along the surface.
  std::map<std::string, double> group_velocity_km_s{{"Lg", 3.5},  {"Rg", 3.0},  {"LR", 3.2}, {"LQ", 3.6},
                                                    {"H", 1.485}, {"T", 1.485}, {"I", 0.3}};

  bool operator==(const EarthOptions&) const = default;
};

}  // namespace relocd
