#include "measure/raw_sums.hpp"

#include <cfloat>
#include <numeric>

#include "align/shifter.hpp"
#include "measure/weighted_sum.hpp"

namespace entrospec::measure {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;

constexpr std::size_t most_tiles = 512, most_tile_values = std::size_t{1} << 18;
/// So few spectra are each a tile.
constexpr std::size_t most_lone_spectra = 32;
/// Each adds its time to the fit of the shapes. More gained nothing in bench/measure.py.
constexpr std::size_t most_kinds = 6;
/// A kind is split where its areas spread by so many times the variance of their noise.
constexpr double least_spread = 2;
/// A shifted spectrum lacks the points at one end. Those that are summed differ by at most this
/// share of the axis, or lie in so many classes.
constexpr double shift_class_share = 0.1, most_shift_classes = 3;

/// Splits sets of points at their mean, along the row in which they spread most.
std::vector<std::vector<std::size_t>> split_by_spread(std::vector<std::size_t> all,
                                                      const MatrixXd& scores,
                                                      const ArrayXd& sizes) {
  std::vector<std::vector<std::size_t>> kinds{std::move(all)};
  while (kinds.size() < most_kinds) {
    double most = 0;
    std::tuple<std::size_t, Index, double> cut;
    for (std::size_t k = 0; k < kinds.size(); ++k) {
      for (Index row = 0; row < scores.rows(); ++row) {
        const ArrayXd own = scores(row, kinds[k]).transpose();
        const double mean = (own * sizes(kinds[k])).sum() / sizes(kinds[k]).sum();
        const double excess = ((own - mean).square() * sizes(kinds[k])).sum() -
                              least_spread * static_cast<double>(own.size());
        if (excess > most && own.minCoeff() < mean && mean <= own.maxCoeff())
          std::tie(most, cut) = std::pair(excess, std::tuple(k, row, mean));
      }
    }
    if (most == 0) break;
    std::vector<std::size_t>& kind = kinds[std::get<0>(cut)];
    const auto upper = std::ranges::stable_partition(
        kind, [&](Index i) { return scores(std::get<1>(cut), i) < std::get<2>(cut); });
    std::vector<std::size_t> parted(upper.begin(), upper.end());
    kind.resize(kind.size() - parted.size());
    kinds.push_back(std::move(parted));
  }
  return kinds;
}

}  // namespace

RawSums::Tiling::Tiling(const io::Region& region)
    : columns(pipeline::as_map(region).columns()), lines(region.spectra() / columns) {
  const std::size_t most = std::clamp<std::size_t>(most_tile_values / region.points, 1, most_tiles);
  if (region.spectra() > most_lone_spectra) side = 2;
  while (across() * down() > most) side += 1 + side / 16;
}

std::size_t RawSums::Tiling::half_of(std::size_t pixel) const {
  const std::size_t line = pixel / columns;
  const std::size_t column = pixel % columns;
  return 2 * (line / side * across() + column / side) + (line + column) % 2;
}

RawSums::RawSums(const pipeline::PreparedRegion& prepared, const PixelShifts& shifts, double step,
                 const Sharing& sharing, const pipeline::Progress& progress)
    : tiling_(prepared.region),
      step_(step),
      tile_widening_(
          sum_widening(sharing, static_cast<std::ptrdiff_t>(tiling_.side),
                       static_cast<std::ptrdiff_t>(std::min(tiling_.side, tiling_.lines)))),
      whole_widening_(sum_widening(sharing, static_cast<std::ptrdiff_t>(tiling_.columns),
                                   static_cast<std::ptrdiff_t>(tiling_.lines))),
      moved_by_(tiling_.across() * tiling_.down()) {
  const io::Region raw = without_shifts(raw_values(prepared), shifts, step);
  const ArrayXd none = ArrayXd::Zero(static_cast<Index>(raw.points));
  halves_.assign(2 * moved_by_.size(), {none, none});
  const auto add = [&](std::size_t pixel, const double* row) {
    Half& half = halves_[tiling_.half_of(pixel)];
    double* const total = half.total.data();
    double* const present = half.present.data();
#pragma omp simd
    for (std::size_t j = 0; j < raw.points; ++j) {
      const bool is_there = std::abs(row[j]) <= DBL_MAX;
      total[j] += is_there ? row[j] : 0;
      present[j] += is_there ? 1 : 0;
    }
    half.blank += std::all_of(row, row + raw.points, [](double y) { return y == 0; }) ? 1 : 0;
    const double shift = shifts.at(pixel) / step;
    half.least_shift = std::min(half.least_shift, shift);
    half.most_shift = std::max(half.most_shift, shift);
  };
  // One worker has all of a tile, so the sums are the same for any number of them.
  const std::size_t at_once = io::handy_chunk(raw);
  for_each_chunk({0, raw.spectra()}, tiling_.side * (tiling_.lines > 1 ? tiling_.columns : 1),
                 thread_count(prepared.options.threads), [&](int /*worker*/, Chunk tiles) {
                   std::vector<double> rows(std::min(at_once, tiles.count) * raw.points);
                   for_each_chunk(tiles, at_once, 1, [&](int /*worker*/, Chunk chunk) {
                     if (progress) progress(0, raw.spectra());
                     io::read_rows(raw, chunk, rows.data());
                     for (std::size_t i = 0; i < chunk.count; ++i)
                       add(chunk.first + i, &rows[i * raw.points]);
                   });
                 });
  sum_whole();
}

void RawSums::sum_whole() {
  Members all(halves_.size());
  std::iota(all.begin(), all.end(), 0);
  whole_ = mean_of(all, whole_widening_);
}

std::size_t RawSums::blank_spectra() const {
  std::size_t count = 0;
  for (const Half& half : halves_) count += half.blank;
  return count;
}

std::vector<RawMean> RawSums::tiles() const {
  std::vector<RawMean> means;
  for (std::size_t k = 0; k < halves_.size(); k += 2)
    means.push_back(mean_of({k, k + 1}, tile_widening_));
  return means;
}

Index RawSums::tiles_across() const { return static_cast<Index>(tiling_.across()); }

EnergyShifts RawSums::move_tiles(const Eigen::VectorXd& shifts) {
  const auto points = static_cast<std::size_t>(whole_.values.size());
  const Shifter shifter({}, points);
  for (std::size_t k = 0; k < halves_.size(); ++k) {
    Half& half = halves_[k];
    const double shift = shifts[static_cast<Index>(k / 2)];
    if (k % 2 == 0) moved_by_[k / 2] += shift;
    ArrayXd mean = half.total / half.present;
    shifter.take_out({mean.data(), points}, shift / step_, {mean.data(), points});
    half.total = (half.present > 0).select(mean * half.present, 0);
    half.least_shift += shift / step_;
    half.most_shift += shift / step_;
  }
  sum_whole();
  return {tiling_.columns, tiling_.side, tiling_.across(), moved_by_};
}

RawMean RawSums::mean_of(const Members& members, double widening) const {
  ArrayXd total = ArrayXd::Zero(halves_.front().total.size());
  ArrayXd present = total;
  for (const std::size_t k : members) {
    total += halves_[k].total;
    present += halves_[k].present;
  }
  const double spectra = present.maxCoeff();
  return {(2 * present > spectra).select(total / present, NAN), widening / present.max(1), spectra};
}

std::vector<RawSums::Members> RawSums::by_shift(Members members) const {
  const auto shift_of = [&](std::size_t k) {
    return (halves_[k].least_shift + halves_[k].most_shift) / 2;
  };
  std::ranges::stable_sort(members, {}, shift_of);
  const double least = shift_of(members.front());
  const double size = std::max(shift_class_share * static_cast<double>(whole_.values.size()),
                               (shift_of(members.back()) - least) / most_shift_classes);
  std::vector<Members> classes(static_cast<std::size_t>(most_shift_classes));
  for (const std::size_t k : members)
    classes[std::min(static_cast<std::size_t>((shift_of(k) - least) / size), classes.size() - 1)]
        .push_back(k);
  std::erase(classes, Members{});
  return classes;
}

std::vector<RawMean> RawSums::kinds(const MatrixXd& estimators, std::size_t first) const {
  const auto has_spectra = [&](std::size_t k) { return halves_[k].present.maxCoeff() > 0; };
  Members used;
  MatrixXd scores(estimators.cols(), halves_.size());
  ArrayXd sizes(halves_.size());
  const ArrayXd usual = whole_.values.isFinite().select(whole_.values, 0);
  for (std::size_t k = 0; k < halves_.size(); ++k) {
    if (!has_spectra(k)) continue;
    used.push_back(k);
    const Half& other = halves_[has_spectra(k ^ 1U) ? k ^ 1U : k];
    const ArrayXd mean = (other.present > 0).select(other.total / other.present, usual);
    const auto column = static_cast<Index>(k);
    sizes[column] = other.present.maxCoeff() / tile_widening_;
    for (Index row = 0; row < scores.rows(); ++row)
      scores(row, column) = dot(&estimators(0, row), mean.data() + first, estimators.rows());
  }
  std::vector<RawMean> means;
  if (used.empty()) return {whole_};
  for (const Members& kind : split_by_spread(used, scores, sizes)) {
    for (const Members& members : by_shift(kind)) {
      ArrayXd& values = means.emplace_back(mean_of(members, tile_widening_)).values;
      for (const std::size_t k : members) {
        const auto beyond = [&](double shift) {
          return std::clamp<Index>(std::llround(shift), 0, values.size());
        };
        values.head(beyond(-halves_[k].least_shift)).setConstant(NAN);
        values.tail(beyond(halves_[k].most_shift)).setConstant(NAN);
      }
    }
  }
  return means;
}

}  // namespace entrospec::measure
