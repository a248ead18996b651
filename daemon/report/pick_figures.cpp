// The stations about the event, and residuals against distance.

#include <algorithm>
#include <cmath>
#include <map>

#include "daemon/report/axes.hpp"
#include "daemon/report/figures.hpp"
#include "daemon/report/words.hpp"

namespace relocd::report {
namespace {

constexpr std::size_t kMostLabelledStations = 40;
constexpr std::size_t kMostErrorBars = 150;

struct DistanceUnit {
  double per_deg = 1;
  std::string_view suffix = "°";
  std::string_view name = "degrees";
};

DistanceUnit unit_for(double farthest_deg) {
  return farthest_deg < 3 ? DistanceUnit{kKmPerDeg, " km", "km"} : DistanceUnit{};
}

struct StationSpot {
  double distance_deg = 0;
  double azimuth_deg = 0;
  bool used = false;
};

using StationSpots = std::map<std::string, StationSpot>;

StationSpots station_spots(const std::vector<PickReport>& picks) {
  StationSpots spots;
  for (const PickReport& pick : picks) {
    if (!pick.fit.distance_deg || !pick.fit.event_to_station_deg) continue;
    StationSpot& spot = spots[pick.station];
    spot = {*pick.fit.distance_deg, *pick.fit.event_to_station_deg, spot.used || pick.used()};
  }
  return spots;
}

// A polar plot. Where near stations would crowd its middle, the radius goes as the root of the distance.
class StationDial {
 public:
  static constexpr Pixel kCentre{kFigureWidth / 2, 190};
  static constexpr double kRadius = 142;

  explicit StationDial(const StationSpots& spots) {
    std::vector<double> distances;
    for (const auto& [code, spot] : spots) distances.push_back(spot.distance_deg);
    std::ranges::sort(distances);
    rim_deg_ = std::max(1e-3, 1.08 * distances.back());
    by_root_ = distances[distances.size() / 4] < rim_deg_ / 8;
  }

  [[nodiscard]] Pixel at(const StationSpot& spot) const {
    return toward(kCentre, spot.azimuth_deg, radius_of(spot.distance_deg));
  }

  /// The rings are labelled toward `label_deg`.
  void draw(Canvas& canvas, double label_deg) const {
    const DistanceUnit unit = unit_for(rim_deg_);
    const double rim = rim_deg_ * unit.per_deg;
    std::vector<double> rings = round_values(0, rim);
    if (by_root_) rings = {rings[1] / 10, rings[1] / 2, rings[std::min<std::size_t>(2, rings.size() - 1)]};
    for (int azimuth_deg = 0; azimuth_deg < 360; azimuth_deg += 30) {
      canvas.stroke({kCentre, toward(kCentre, azimuth_deg, kRadius)}, {.colour = kRule, .width = 0.7});
      if (azimuth_deg % 90 != 0) continue;
      const Pixel end = toward(kCentre, azimuth_deg, kRadius + 10);
      canvas.text(end, std::string(1, "NESW"[azimuth_deg / 90]), {.colour = kFaint});
      canvas.reserve(end, 6);
    }
    canvas.stroke(circle_about(kCentre, kRadius), {.colour = kFaint});
    for (std::size_t i = 0; i < rings.size(); ++i) {
      const double radius = radius_of(rings[i] / unit.per_deg);
      if (rings[i] == 0) continue;
      canvas.stroke(circle_about(kCentre, radius), {.colour = "#c3c9d1", .width = 0.7});
      if (rings.size() > 4 && i % 2 == 1) continue;
      const Pixel at = toward(kCentre, label_deg, radius);
      canvas.text(at, tick_text(rings[i]) + std::string(unit.suffix), {.colour = kFaint, .halo = true});
      canvas.reserve(at, 10);
    }
    if (by_root_) canvas.explain({"The radius goes as the root of the distance."});
  }

 private:
  [[nodiscard]] double radius_of(double distance_deg) const {
    return kRadius * (by_root_ ? std::sqrt(distance_deg / rim_deg_) : distance_deg / rim_deg_);
  }

  double rim_deg_ = 0;
  bool by_root_ = false;
};

// The widest range of azimuths with no station in use.
std::optional<Interval> widest_gap_deg(const StationSpots& spots) {
  std::vector<double> azimuths;
  for (const auto& [code, spot] : spots) {
    if (spot.used) azimuths.push_back(spot.azimuth_deg);
  }
  if (azimuths.empty()) return std::nullopt;
  std::ranges::sort(azimuths);
  Interval gap{azimuths.back(), azimuths.front() + 360};
  for (std::size_t i = 1; i < azimuths.size(); ++i) {
    if (azimuths[i] - azimuths[i - 1] > gap.high - gap.low) gap = {azimuths[i - 1], azimuths[i]};
  }
  return gap;
}

void draw_gap(Canvas& canvas, const Interval& gap_deg) {
  constexpr std::string_view kGapColour = "#fbeed5";
  Line wedge{StationDial::kCentre};
  for (int i = 0; i <= 90; ++i) {
    wedge.push_back(
        toward(StationDial::kCentre, std::lerp(gap_deg.low, gap_deg.high, i / 90.0), StationDial::kRadius));
  }
  canvas.fill(std::array{wedge}, kGapColour);
  canvas.explain(
      {.text = fmt::format("gap of {:.0f}°", gap_deg.high - gap_deg.low),
       .marker = Marker{.shape = Shape::square, .fill = kGapColour, .edge = kOrange, .radius = 5}});
}

LegendEntry residual_style(const PickReport& pick, bool used) {
  if (!used)
    return {.text = "not used", .marker = Marker{.shape = Shape::cross, .edge = kFaint, .radius = 3.5}};
  const std::string& phase = pick.fit.phase;
  const std::size_t last_leg = phase.find_last_of("PS");
  if (last_leg != std::string::npos && phase[last_leg] == 'P') {
    return {.text = "arrives as P", .marker = Marker{.fill = kBlue, .edge = kPaper}};
  }
  return {.text = "S and others",
          .marker = Marker{.shape = Shape::square, .fill = kVermilion, .edge = kPaper}};
}

struct ResidualSpot {
  const PickReport* pick = nullptr;
  double distance_deg = 0;
  double residual = 0;
  double sigma = 0;
  bool used = false;
};

// Those not used come first, to lie underneath.
std::vector<ResidualSpot> residual_spots(const EventReport& report, ObservationFit PickFit::*kind) {
  std::vector<ResidualSpot> spots;
  for (const PickReport& pick : report.picks) {
    const ObservationFit& fit = pick.fit.*kind;
    if (!fit.residual || !pick.fit.distance_deg) continue;
    const bool weighted = kind == &PickFit::time_s && fit.used && pick.fit.weight > 0;
    spots.push_back(
        {&pick, *pick.fit.distance_deg, *fit.residual, weighted ? 1 / *pick.fit.weight : 0, fit.used});
  }
  std::ranges::stable_sort(spots, {}, &ResidualSpot::used);
  return spots;
}

// Wide enough for all that were used, and for the others unless they would flatten those.
double residual_half_range(const std::vector<ResidualSpot>& spots) {
  double of_used = 0;
  for (const ResidualSpot& spot : spots) {
    if (spot.used) of_used = std::max(of_used, std::abs(spot.residual) + spot.sigma);
  }
  double half_range = std::max(of_used, 0.01);
  for (const ResidualSpot& spot : spots) {
    const double size = std::abs(spot.residual);
    if (of_used == 0 || size < 2.5 * of_used) half_range = std::max(half_range, size);
  }
  return 1.12 * half_range;
}

Markup residuals_figure(const EventReport& report, ObservationFit PickFit::*kind, std::string_view quantity,
                        std::string_view unit) {
  const std::vector<ResidualSpot> spots = residual_spots(report, kind);
  if (spots.empty()) return {};
  const double farthest_deg =
      std::max(1e-3, std::ranges::max(spots, {}, &ResidualSpot::distance_deg).distance_deg);
  const DistanceUnit distance = unit_for(farthest_deg);
  const double half_range = residual_half_range(spots);
  const PlotAxes axes{{0, 1.05 * farthest_deg * distance.per_deg, fmt::format("distance, {}", distance.name)},
                      {half_range, -half_range, fmt::format("observed − predicted, {}", unit)}};
  Canvas canvas(fmt::format("{} residuals against distance", quantity));
  axes.draw_grid(canvas);
  canvas.stroke(axes.level_line(0), {.colour = kFaint});
  axes.draw_frame(canvas);

  constexpr Pen kBarPen{.colour = "#9aa3ad"};
  for (const ResidualSpot& spot : spots) {
    if (spot.sigma == 0 || spots.size() > kMostErrorBars) continue;
    const double x = spot.distance_deg * distance.per_deg;
    canvas.stroke({axes.at({x, spot.residual - spot.sigma}), axes.at({x, spot.residual + spot.sigma})},
                  kBarPen);
    canvas.explain({"± 1 standard error", kBarPen});
  }
  for (const ResidualSpot& spot : spots) {
    LegendEntry style = residual_style(*spot.pick, spot.used);
    const double shown = std::clamp(spot.residual, -0.95 * half_range, 0.95 * half_range);
    if (shown != spot.residual) {
      style = {.text = "not used, off the scale",
               .marker = Marker{Shape::arrow, kPaper, kFaint, 3.5, shown > 0 ? 0.0 : 180.0}};
    }
    canvas.mark(
        axes.at({spot.distance_deg * distance.per_deg, shown}), *style.marker,
        fmt::format("{} {}: {} {}", spot.pick->station, spot.pick->fit.phase, fixed(spot.residual, 2), unit));
    canvas.explain(style);
  }
  return canvas.finish(kBelowPlot);
}

}  // namespace

Markup stations_figure(const EventReport& report) {
  const StationSpots spots = station_spots(report.picks);
  if (spots.empty()) return {};
  Canvas canvas(report.solution ? "Stations by azimuth and distance"
                                : "Stations, seen from the input epicentre");
  const StationDial dial(spots);
  const std::optional<Interval> gap_deg = widest_gap_deg(spots);
  if (gap_deg) draw_gap(canvas, *gap_deg);
  dial.draw(canvas, gap_deg ? (gap_deg->low + gap_deg->high) / 2 : 165);

  for (const bool used : {false, true}) {
    const Marker marker{.shape = Shape::triangle,
                        .fill = used ? kBlue : kPaper,
                        .edge = used ? kPaper : kFaint,
                        .radius = used ? 5.0 : 4.0};
    for (const auto& [code, spot] : spots) {
      if (spot.used != used) continue;
      canvas.mark(
          dial.at(spot), marker,
          fmt::format("{}: {}° away at azimuth {:.0f}°", code, rounded(spot.distance_deg), spot.azimuth_deg));
      canvas.reserve(dial.at(spot), marker.radius);
      canvas.explain({.text = used ? "used" : "not used", .marker = marker});
    }
  }
  canvas.mark(StationDial::kCentre,
              report.solution ? kSolutionMarker : Marker{.fill = kPaper, .edge = kFaint});
  canvas.reserve(StationDial::kCentre, kSolutionMarker.radius);
  if (spots.size() <= kMostLabelledStations) {
    for (const auto& [code, spot] : spots) {
      canvas.label(dial.at(spot), shortened(code, 10), {0, 28, kFigureWidth, 350}, spot.used ? kInk : kFaint);
    }
  }
  return canvas.finish(kBelowPlot + 10);
}

Markup time_residuals_figure(const EventReport& report) {
  return residuals_figure(report, &PickFit::time_s, "Time", "s");
}

Markup azimuth_residuals_figure(const EventReport& report) {
  return residuals_figure(report, &PickFit::back_azimuth_deg, "Back-azimuth", "degrees");
}

Markup slowness_residuals_figure(const EventReport& report) {
  return residuals_figure(report, &PickFit::slowness_s_deg, "Slowness", "s/degree");
}

}  // namespace relocd::report
