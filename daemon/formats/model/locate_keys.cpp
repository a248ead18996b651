#include "daemon/formats/model/section.hpp"

namespace relocd::formats {

void bind_keys(Section& section, ErrorOptions& options) {
  section.number("pick_sigma_s", options.pick_sigma_s, {1e-6, 1e4});
  section.number("model_sigma_s", options.model_sigma_s, {0, 1e4});
  section.number("model_sigma_azimuth_deg", options.model_sigma_azimuth_deg, {0, 180});
  section.number("model_sigma_slowness_s_deg", options.model_sigma_slowness_s_deg, {0, 1e3});
  section.number("correlated_share", options.correlated_share, {0, 1});
  section.number("correlation_km", options.correlation_km, {1e-3, 1e6});
  section.number("norm", options.norm, {1, 2});
  section.texts("corrections", options.corrections);
}

void bind_keys(Section& section, LocateOptions& options) {
  section.choice("depth", options.depth, {{"auto", DepthPolicy::automatic}, {"free", DepthPolicy::free}});
  section.flag("outliers", options.outliers);
  section.flag("reidentify", options.reidentify);
  section.choice("starts", options.starts, {{"many", Starts::many}, {"one", Starts::one}});
}

}  // namespace relocd::formats
