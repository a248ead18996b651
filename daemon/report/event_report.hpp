#pragma once

// All that the page of one result shows.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/uncertainty/uncertainty.hpp"

namespace relocd::report {

/// The input origin, as the database has it now.
struct GivenOrigin {
  std::int64_t orid = 0;
  std::string author;
  std::optional<LatLon> epicentre;
  std::optional<double> depth_km;
  std::optional<double> time_s;
  std::optional<Ellipse> ellipse;
  std::optional<double> confidence;  ///< Of that ellipse.
  std::string magnitudes;            ///< "mb 5.2, Ms 3.2"
};

struct PickReport {
  std::int64_t arid = 0;
  std::string station;
  std::string input_phase;
  std::optional<double> time_s;
  /// In a failed result, distance and azimuth are from the input epicentre.
  PickFit fit;

  [[nodiscard]] bool used() const {
    return fit.time_s.used || fit.back_azimuth_deg.used || fit.slowness_s_deg.used;
  }
};

struct SiteReport {
  KnownSite site;
  Colocation comparison;

  /// The non-linear index, or failing that the linear one.
  [[nodiscard]] std::optional<double> index() const {
    return comparison.nonlinear_index ? comparison.nonlinear_index : comparison.linear_index;
  }
};

/// Δχ² about a solution.
struct MisfitMaps {
  std::vector<ResidualGrid> planes;     ///< Horizontal, major and minor.
  std::optional<ResidualGrid> profile;  ///< Against depth.
  /// Against the epicentre, as the non-linear index of a site that gives nothing else measures it.
  std::optional<ResidualGrid> epicentre;
  std::optional<double> moho_km;
};

struct SolutionReport {
  std::int64_t orid = 0;
  Location location;        ///< Without its covariance, picks and misfit.
  Uncertainty uncertainty;  ///< Without its indices, grids and four-dimensional ellipsoid.
  bool poor_fit = false;    ///< As in relocd.solution.
  std::vector<SiteReport> sites;
  bool any_known_sites = false;
  bool sites_pending = false;  ///< Sites have been edited, and `sites` may lack some that matter.
  double site_radius_km = 0;
  MisfitMaps maps;
  bool misfit_lost = false;  ///< It cannot be had again, so only stored grids can be shown.

  [[nodiscard]] const Hypocentre& hypocentre() const { return location.fit.hypocentre; }
  [[nodiscard]] double confidence() const { return uncertainty.errors.confidence; }
};

/// Another relocation of the same event.
struct RelatedResult {
  std::int64_t orid = 0;  ///< The input's, if it failed.
  std::int64_t input_orid = 0;
  std::string model;
  std::string state;
  std::optional<Hypocentre> hypocentre;
  std::optional<Ellipse> ellipse;
};

struct EventReport {
  std::optional<std::int64_t> evid;
  std::string event_name;
  std::string model;
  std::string state = "current";  ///< Or "superseded" or "trial".
  double solved_s = 0;
  GivenOrigin input;
  bool input_changed = false;  ///< Since this result was found.

  std::optional<SolutionReport> solution;
  std::string failure;  ///< Why there is no solution.
  std::vector<PickReport> picks;
  std::vector<RelatedResult> related;

  /// The relocated origin, or the input of a failure.
  [[nodiscard]] std::int64_t orid() const { return solution ? solution->orid : input.orid; }
};

}  // namespace relocd::report
