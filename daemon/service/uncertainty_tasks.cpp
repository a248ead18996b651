#include "daemon/service/uncertainty_tasks.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "daemon/db/loading.hpp"
#include "daemon/db/uncertainty_queues.hpp"
#include "daemon/db/uncertainty_store.hpp"
#include "daemon/service/interruptible_misfit.hpp"
#include "daemon/service/tasks.hpp"
#include "daemon/service/waiting.hpp"

namespace relocd::service {
namespace {

constexpr int kComparisonsAtOnce = 100;

// Empty unless the stored χ² comes out again: a map of another misfit would look just as convincing. An edit
// of the input's origin or assoc rows leaves the misfit as it was. One of an arrival, a station or the
// solution's own assoc rows shows in χ².
std::optional<Location> restore_faithfully(const Locator& locator, const db::StoredSolution& stored,
                                           const db::SolutionRecord& record) {
  Location location = locator.restore(stored.event);
  // Restoring alone can move χ² by some tenths of a percent.
  const double tolerance = stored.input_changed ? 1e-3 : 0.05;
  if (location.failure || std::abs(location.fit.chi2 - record.chi2) > tolerance * (1 + record.chi2))
    return std::nullopt;
  if (record.depth_held_by_locator) location.depth_kind = DepthKind::held_by_locator;
  location.alternatives = record.alternatives;
  return location;
}

db::Comparison compare_again(const db::QueuedComparison& queued, const Model& model,
                             const std::optional<Location>& location, const SiteCatalogue& sites) {
  db::Comparison result{.orid = queued.orid};
  if (location) {
    const DepthAnalysis depth = analyse_depth(*location, model.uncertainty);
    result.colocations =
        colocate(comparand_of(*location, depth, model.uncertainty), &*location, sites, model.uncertainty);
    if (!queued.has_grids && wants_grids(model.grids.when, result.colocations)) {
      result.grids = default_grids(*location, depth, model.uncertainty, model.grids);
    }
  } else {
    result.colocations = colocate(queued.solution, nullptr, sites, model.uncertainty);
  }
  std::erase_if(result.colocations,
                [&](const Colocation& index) { return queued.sites_done.contains(index.site); });
  return result;
}

bool compare_queued_solutions(const TaskContext& context) {
  db::Connection& connection = context.connection;
  if (!db::comparisons_are_queued(connection)) return false;
  const std::shared_ptr<const KnownSites> sites = context.known_sites.get(connection);

  db::Transaction transaction(connection);
  const auto queued = db::claim_comparisons(connection, kComparisonsAtOnce);
  if (!queued) return false;
  std::vector<std::int64_t> orids;
  for (const db::QueuedComparison& entry : *queued) orids.push_back(entry.orid);
  auto restored = restore_solutions(connection, context.relocators, orids);

  const Model fallback;  // For a solution whose CSS rows someone has deleted.
  std::vector<db::Comparison> comparisons;
  for (const db::QueuedComparison& entry : *queued) {
    const auto& [relocator, location] = restored[entry.orid];
    comparisons.push_back(
        compare_again(entry, relocator ? relocator->model() : fallback, location, sites->catalogue));
  }
  if (db::store_comparisons(connection, comparisons, sites->version)) transaction.commit();
  return true;
}

}  // namespace

std::map<std::int64_t, RestoredSolution> restore_solutions(db::Connection& connection, Relocators& relocators,
                                                           const std::vector<std::int64_t>& orids) {
  connection.exec(db::kPlanByIndex);
  const std::map<std::int64_t, db::SolutionRecord> records = db::load_solution_records(connection, orids);
  std::map<std::int64_t, RestoredSolution> restored;
  for (const db::StoredSolution& stored : db::load_solutions(connection, orids)) {
    const auto record = records.find(stored.orid);
    if (record == records.end()) continue;
    const std::shared_ptr<const Relocator> relocator = relocators.get(connection, stored.model);
    restored[stored.orid] = {relocator, restore_faithfully(relocator->locator(), stored, record->second)};
  }
  return restored;
}

bool follow_known_sites(const TaskContext& context) {
  const bool applied = db::apply_site_changes(context.connection);
  return compare_queued_solutions(context) || applied;
}

ResidualGrid grid_of_solution(db::Connection& connection, Relocators& relocators, std::int64_t orid,
                              const GridRequest& request, const std::function<void()>& checkpoint) {
  auto [relocator, location] = restore_solutions(connection, relocators, {orid})[orid];
  if (!relocator) throw std::runtime_error(fmt::format("orid {} is not a relocated origin", orid));
  if (!location) {
    throw std::runtime_error(
        fmt::format("the picks or stations of orid {} have been edited since it was located; ask for the "
                    "current solution",
                    orid));
  }
  location->misfit = interruptible(location->misfit, checkpoint);
  const Model& model = relocator->model();
  return requested_grid(*location, analyse_depth(*location, model.uncertainty), model.uncertainty,
                        model.grids, request);
}

bool answer_grid_request(const TaskContext& context) {
  db::Connection& connection = context.connection;
  if (!db::grids_are_requested(connection)) return false;
  db::Transaction transaction(connection);
  const std::optional<db::GridJob> job = db::claim_grid_job(connection);
  if (!job) return false;

  const auto checkpoint = [&, began = Clock::now()] {
    if (context.stop.stop_requested()) throw std::runtime_error("the daemon is stopping");
    if (seconds_since(began) > context.limit_s) {
      throw std::runtime_error(
          fmt::format("it took longer than the daemon's --solve-limit of {} s; ask for fewer nodes or "
                      "trials, or use `relocd grid`",
                      context.limit_s));
    }
  };
  std::optional<std::string> failure;
  try {
    db::store_grid(connection, job->orid,
                   grid_of_solution(connection, context.relocators, job->orid, job->request, checkpoint));
  } catch (const db::ConnectionLost&) {
    throw;
  } catch (const db::SqlError&) {
    throw;
  } catch (const std::exception& error) {
    if (context.stop.stop_requested()) return true;  // The request stays, for the next daemon.
    failure = error.what();
    spdlog::warn("grid request {}: {}", job->id, *failure);
  }
  db::finish_grid_job(connection, job->id, failure);
  transaction.commit();
  return true;
}

}  // namespace relocd::service
