#include "report/score_cube.hpp"

#include <cmath>
#include <numeric>

namespace entrospec::report {
namespace {

constexpr std::size_t least_score_bins = 24;
/// Of the bytes, for pixels that are kept whole.
constexpr std::size_t whole_share = 12;
/// Each packed row has an offset and a scale.
constexpr std::size_t row_overhead = 2 * sizeof(double);

}  // namespace

std::optional<std::size_t> ScoreCube::bin_for(std::size_t pixels, const PoolModel& model,
                                              std::size_t bytes) {
  const std::size_t each = (bytes - bytes / whole_share) / pixels;
  const std::size_t fixed = 2 * (model.rank + 1) + 2 * row_overhead + 1;
  const std::size_t points = model.factors.points;
  if (each < fixed + std::min(least_score_bins, points)) return std::nullopt;
  return parts_of(points, each - fixed);
}

ScoreCube::ScoreCube(const PoolModel& model, std::size_t bin, std::size_t bytes) : bin_(bin) {
  const std::size_t points = model.factors.points;
  for (std::size_t k = 0; k <= model.rank; ++k)
    loadings_.push_back(binned(std::span(model.factors.output).subspan(k * points, points), bin));
  error_sums_.resize(loadings_.front().size());
  room_ = bytes / whole_share / (2 * error_sums_.size() + 2 * row_overhead);
}

void ScoreCube::add(const CubeRow& row, std::span<const double> scores, bool is_from_scores) {
  std::vector<double> filtered = loadings_.front();
  for (std::size_t k = 0; k < scores.size(); ++k) {
    for (std::size_t j = 0; j < filtered.size(); ++j)
      filtered[j] += scores[k] * loadings_[k + 1][j];
  }
  if (!is_from_scores && whole_pixels_.size() < room_) {
    whole_pixels_.push_back(pixels_);
    whole_.add(filtered = row.filtered);
  } else if (!is_from_scores) {
    ++approximated_;
  }
  std::vector<double> own(scores.begin(), scores.end());
  const double error =
      std::reduce(row.error.begin(), row.error.end()) / static_cast<double>(row.error.size());
  own.push_back(error > 0 ? std::log2(error) : NAN);
  scores_.add(own);
  for (std::size_t j = 0; j < filtered.size(); ++j) {
    if (error > 0) error_sums_[j] += row.error[j] / error;
    filtered[j] = row.raw[j] - filtered[j];
  }
  residuals_.add(filtered);
  ++pixels_;
}

io::Json ScoreCube::json(const std::vector<double>& x) const {
  PackedRows shapes{32};
  for (const std::vector<double>& loading : loadings_) shapes.add(loading);
  std::vector<double> errors = error_sums_;
  const double mean =
      std::reduce(errors.begin(), errors.end()) / static_cast<double>(errors.size());
  for (double& error : errors) error /= mean;
  shapes.add(errors);
  return {{"bin", bin_},
          {"x", doubles_as_text(binned<double>(x, bin_))},
          {"shapes", shapes.json()},
          {"scores", scores_.json()},
          {"residual", residuals_.json()},
          {"whole", whole_.json()},
          {"wholePixels", whole_pixels_}};
}

}  // namespace entrospec::report
