#include "daemon/service/event_reports.hpp"

#include <cmath>
#include <utility>

#include "daemon/db/loading.hpp"
#include "daemon/db/report_event.hpp"
#include "daemon/db/uncertainty_store.hpp"
#include "daemon/report/misfit_maps.hpp"

namespace relocd::service {
namespace {

// Empty unless the stored χ² comes out again: a map of another misfit would look just as convincing.
std::optional<Location> location_behind(db::Connection& connection, const Relocator& relocator,
                                        const report::SolutionReport& solution) {
  const std::vector<db::StoredSolution> stored = db::load_solutions(connection, {solution.orid});
  if (stored.empty()) return std::nullopt;
  Location location = relocator.locator().restore(stored[0].event);
  const double chi2 = solution.location.fit.chi2;
  const double tolerance = stored[0].input_changed ? 1e-3 : 0.05;
  if (location.failure || std::abs(location.fit.chi2 - chi2) > tolerance * (1 + chi2)) return std::nullopt;
  location.depth_kind = solution.location.depth_kind;
  location.alternatives = solution.location.alternatives;
  return location;
}

}  // namespace

report::EventReport make_event_report(db::Connection& connection, Relocators& relocators, std::int64_t orid) {
  report::EventReport report = db::load_event_report(connection, orid);
  if (!report.solution) return report;
  report::SolutionReport& solution = *report.solution;
  const std::shared_ptr<const Relocator> relocator = relocators.get(connection, report.model);
  const Model& model = relocator->model();
  solution.site_radius_km = model.uncertainty.site_radius_km;
  solution.location.fit.norm = model.errors.norm;

  if (const std::optional<Location> location = location_behind(connection, *relocator, solution)) {
    solution.maps = report::map_misfit(*location, model.uncertainty, model.grids);
    if (std::exchange(solution.sites_pending, false)) {
      const Comparand comparand =
          comparand_of(*location, analyse_depth(*location, model.uncertainty), model.uncertainty);
      solution.sites = db::load_site_reports(
          connection, colocate(comparand, &*location, db::load_known_sites(connection), model.uncertainty));
    }
  } else {
    solution.misfit_lost = true;
    solution.maps.planes = db::load_stored_planes(connection, solution.orid);
  }
  solution.maps.moho_km = relocator->earth()->moho_km();
  return report;
}

}  // namespace relocd::service
