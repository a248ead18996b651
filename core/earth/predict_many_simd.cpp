// One path from many sources. Neighbouring sources mostly share a cell of the table, so in place of gathering
// coefficients lane by lane, a cell's patch is broadcast and serves every lane that lies in it.

#include <limits>

#include "core/earth/lane_targets.hpp"
#include "core/earth/path_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/earth/predict_many_simd.cpp"
#include <hwy/foreach_target.h>
// This follows foreach_target.h, which includes this file again for each instruction set.
#include "core/earth/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace relocd::travel::HWY_NAMESPACE {
namespace {

constexpr std::size_t kBlockSources = 64;

HWY_INLINE LaneMask within(Lanes values, Lanes low, Lanes high) {
  return hn::And(values >= low, values <= high);
}

HWY_INLINE Lanes cubic_in_depth(const std::array<double, 4>& c, Lanes z) {
  return hn::MulAdd(z, hn::MulAdd(z, hn::MulAdd(z, all(c[3]), all(c[2])), all(c[1])), all(c[0]));
}

// The sources [first, first + count) of one path.
class SourceBlock {
 public:
  SourceBlock(const PathSet& paths, std::size_t path, const SourceArrays& sources, const PathValues& out)
      : paths_(paths), path_(path), tables_(paths.tables[path]), sources_(sources), out_(out) {}

  void predict(std::size_t first) {
    first_ = first;
    count_ = std::min(kBlockSources, sources_.x.size() - first);
    measure();
    if (!out_.slowness_s_deg.empty()) {
      for (std::size_t i = 0; i < count_; i += kLanes) look_up_lanes<true>(i);
    } else if (!out_.time_s.empty()) {
      for (std::size_t i = 0; i < count_; i += kLanes) look_up_lanes<false>(i);
    }
    for (std::size_t i = 0; tables_.local_deg > 0 && i < count_; ++i) {
      if (tables_.blends_at(distance_deg_[i]))
        predict_source_scalar(paths_, path_, sources_, first + i, out_);
    }
  }

 private:
  struct LaneArrivals {
    Lanes time_s;
    Lanes slowness_s_deg;
  };

  // Lanes past the last source repeat it.
  [[nodiscard]] HWY_INLINE Lanes read(std::span<const double> from, std::size_t i) const {
    if (i + kLanes <= count_) return load(&from[first_ + i]);
    std::array<double, kLanes> padded{};
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      padded[lane] = from[first_ + std::min(i + lane, count_ - 1)];
    return load(padded.data());
  }

  HWY_INLINE void write(Lanes values, std::span<double> to, std::size_t i) const {
    if (to.empty()) return;
    if (i + kLanes <= count_) return store(values, &to[first_ + i]);
    std::array<double, kLanes> padded{};
    store(values, padded.data());
    std::copy_n(padded.begin(), count_ - i, &to[first_ + i]);
  }

  void measure() {
    const LocalFrame station = paths_.station(path_);
    const LaneVec3 up = all(station.up);
    for (std::size_t i = 0; i < count_; i += kLanes) {
      const LaneVec3 source{read(sources_.x, i), read(sources_.y, i), read(sources_.z, i)};
      const Lanes north = dot(source, all(station.north));
      const Lanes east = dot(source, all(station.east));
      const Lanes cosine = dot(source, up);
      const Lanes sine = hn::Sqrt(hn::MulAdd(north, north, east * east));
      const Lanes per_sine = reciprocal_sine(sine);
      const LaneVec3 harmonics =
          lane_harmonics(source.z, hn::NegMulAdd(cosine, source.z, up.z) * per_sine,
                         east * all(station.north.z) * per_sine, paths_.ellipticity ? 1 : 0);
      store(upper_angle_deg(sine, cosine), &distance_deg_[i]);
      store(read(sources_.depth_km, i), &depth_km_[i]);
      store(harmonics.x, &harmonics_[0][i]);
      store(harmonics.y, &harmonics_[1][i]);
      store(harmonics.z, &harmonics_[2][i]);
      if (out_.back_azimuth_deg.empty()) continue;
      write(azimuth_deg(up, all(station.east.x), all(station.east.y), source, way()), out_.back_azimuth_deg,
            i);
    }
  }

  [[nodiscard]] HWY_INLINE Lanes way() const { return all(paths_.column(PathSet::way)[path_]); }

  HWY_INLINE const Band& band_for(const PhaseTable* table, double depth_km) {
    if (table != table_ || !(depth_km > band_->top_km && depth_km <= band_->bottom_km)) {
      table_ = table;
      band_ = &table->band_at(depth_km);
    }
    return *band_;
  }

  // Takes the first lane that has no answer yet, and answers all that share its cell and band.
  template <bool kSlowness>
  HWY_INLINE void look_up_lanes(std::size_t i) {
    const Lanes distance = load(&distance_deg_[i]);
    const Lanes depth = load(&depth_km_[i]);
    const Lanes unanswered = all(std::numeric_limits<double>::infinity());
    LaneArrivals best{unanswered, all(0)};
    LaneMask waiting = distance >= all(0);
    for (std::intptr_t lane = hn::FindFirstTrue(kTag, waiting); lane >= 0;
         lane = hn::FindFirstTrue(kTag, waiting)) {
      const double lead_deg = distance_deg_[i + lane];
      const PathTable& table = tables_.at(lead_deg);
      const Band& band = band_for(table.table, depth_km_[i + lane]);
      const int cell = cell_at(lead_deg);
      const LaneMask local = distance <= all(tables_.local_deg);
      LaneMask served = hn::And(hn::And(distance >= all(kKnotDeg[cell]), distance < all(kKnotDeg[cell + 1])),
                                hn::And(depth > all(band.top_km), depth <= all(band.bottom_km)));
      served = hn::And(served, &table == &tables_.local ? local : hn::Not(local));
      served = hn::And(waiting, hn::Or(served, hn::FirstN(kTag, lane + 1)));
      waiting = hn::AndNot(served, waiting);

      const Lanes z = depth - all(band.origin_km);
      if (const int knot = band.sole_knot[cell]; knot >= 0) {
        keep<kSlowness>(best, evaluate<kSlowness>(&band.knots[knot], cell, i, z, table), served);
        continue;
      }
      for (std::uint32_t k = band.first_patch[cell]; k < band.first_patch[cell + 1]; ++k) {
        const Extent& extent = band.extents[band.patches[k].extent];
        const LaneMask reached =
            within(distance, hn::MulAdd(z, all(extent.first_per_km), all(extent.first_deg)),
                   hn::MulAdd(z, all(extent.last_per_km), all(extent.last_deg)));
        const LaneArrivals rival = evaluate<kSlowness>(&band.knots[band.patches[k].knot], cell, i, z, table);
        keep<kSlowness>(best, rival, hn::And(hn::And(served, reached), rival.time_s < best.time_s));
      }
    }
    const LaneMask answered = best.time_s < unanswered;
    const Lanes none = all(std::numeric_limits<double>::quiet_NaN());
    write(hn::IfThenElse(answered, best.time_s, none), out_.time_s, i);
    if (kSlowness) write(hn::IfThenElse(answered, way() * best.slowness_s_deg, none), out_.slowness_s_deg, i);
  }

  template <bool kSlowness>
  static HWY_INLINE void keep(LaneArrivals& best, const LaneArrivals& rival, LaneMask where) {
    best.time_s = hn::IfThenElse(where, rival.time_s, best.time_s);
    if (kSlowness) best.slowness_s_deg = hn::IfThenElse(where, rival.slowness_s_deg, best.slowness_s_deg);
  }

  template <bool kSlowness>
  HWY_INLINE LaneArrivals evaluate(const Knot* knots, int cell, std::size_t i, Lanes z,
                                   const PathTable& table) const {
    const Knot& a = knots[0];
    const Knot& b = knots[1];
    const Lanes x = load(&distance_deg_[i]) - all(kKnotDeg[cell]);
    const Lanes per_width = all(kCellsPerDeg[cell]);
    const CellCubic square(cubic_in_depth(a.square, z), cubic_in_depth(a.slope, z),
                           cubic_in_depth(b.square, z), cubic_in_depth(b.slope, z), per_width);
    const auto at_knot = [&](const Knot& knot, int k) HWY_ATTR {
      return hn::MulAdd(z, all(knot.terms_per_km[k]), all(knot.terms[k]));
    };
    const auto term = [&](int k) HWY_ATTR {
      return hn::MulAdd(x * per_width, at_knot(b, k) - at_knot(a, k), at_knot(a, k));
    };
    const Lanes h = all(paths_.column(PathSet::elevation_km)[path_]);
    const Lanes raised = hn::MulAdd(h + h, term(0), square.value(x)) + all(table.vertical_square_s2);
    const Lanes time = hn::Sqrt(hn::Max(raised, all(kLeastSquareS2)));
    const LaneVec3 harmonics{load(&harmonics_[0][i]), load(&harmonics_[1][i]), load(&harmonics_[2][i])};
    LaneArrivals arrivals{hn::MulAdd(time, dot(harmonics, {term(1), term(2), term(3)}), time), all(0)};
    if (kSlowness) {
      const Lanes half_slope =
          hn::MulAdd(all(0.5), square.slope(x), h * per_width * (at_knot(b, 0) - at_knot(a, 0)));
      arrivals.slowness_s_deg = hn::IfThenElseZero(raised > all(kLeastSquareS2), half_slope / time);
    }
    return arrivals;
  }

  // Written by measure before they are read.
  alignas(64) std::array<double, kBlockSources> distance_deg_;
  std::array<double, kBlockSources> depth_km_;
  std::array<std::array<double, kBlockSources>, 3> harmonics_;

  const PathSet& paths_;
  std::size_t path_;
  const PathTables& tables_;
  const SourceArrays& sources_;
  const PathValues& out_;
  std::size_t first_ = 0;
  std::size_t count_ = 0;
  const PhaseTable* table_ = nullptr;
  const Band* band_ = nullptr;
};

}  // namespace

void predict_source_blocks(const PathSet& paths, std::size_t path, const SourceArrays& sources,
                           const PathValues& out) {
  SourceBlock block(paths, path, sources, out);
  for (std::size_t first = 0; first < sources.x.size(); first += kBlockSources) block.predict(first);
}

}  // namespace relocd::travel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace relocd::travel {

HWY_EXPORT(predict_source_blocks);

void predict_many_vector(const PathSet& paths, std::size_t path, const SourceArrays& sources,
                         const PathValues& out) {
  HWY_DYNAMIC_DISPATCH(predict_source_blocks)(paths, path, sources, out);
}

}  // namespace relocd::travel
#endif
