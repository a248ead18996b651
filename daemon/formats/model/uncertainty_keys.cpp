#include "daemon/formats/model/section.hpp"

namespace relocd::formats {

void bind_keys(Section& section, UncertaintyOptions& options) {
  section.number("confidence", options.confidence, {0.01, 0.999999});
  section.number("k", options.k, {0, std::numeric_limits<double>::infinity()});
  section.number("site_radius_km", options.site_radius_km, {0, 20100});
  section.choice("held_depth_ellipse", options.held_depth_ellipse,
                 {{"usual", HeldDepthEllipse::usual}, {"modified", HeldDepthEllipse::modified}});
}

void bind_keys(Section& section, GridOptions& options) {
  section.choice(
      "when", options.when,
      {{"always", GridsWhen::always}, {"near_site", GridsWhen::near_site}, {"never", GridsWhen::never}});
  section.integer("nodes", options.nodes, {33, 257});
  section.number("max_half_width_km", options.max_half_width_km, {0.001, 10000});
}

}  // namespace relocd::formats
