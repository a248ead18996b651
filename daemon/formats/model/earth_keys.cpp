#include "daemon/formats/model/section.hpp"

namespace relocd::formats {

void bind_keys(Section& section, EarthOptions& options) {
  section.source("velocity", options.velocity, {"ak135", "iasp91"});
  section.flag("ellipticity", options.ellipticity);
  section.flag("elevation", options.elevation);
}

}  // namespace relocd::formats
