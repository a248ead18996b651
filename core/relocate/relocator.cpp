#include "core/relocate/relocator.hpp"

#include <utility>

namespace relocd {

Relocator::Relocator(Model model)
    : model_(std::move(model)),
      earth_(std::make_shared<const EarthModel>(model_.earth)),
      locator_(earth_, model_.errors, model_.locate) {}

Relocation Relocator::relocate(const Event& event, const SiteCatalogue& sites) const {
  Relocation result{.location = locator_.locate(event)};
  if (!result.location.failure) {
    result.uncertainty = describe(result.location, sites, model_.uncertainty, model_.grids);
  }
  return result;
}

}  // namespace relocd
