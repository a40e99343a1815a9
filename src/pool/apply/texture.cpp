#include "pool/apply/texture.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dense/product.hpp"
#include "dense/solvers.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

/// Of each size. More keep no more of the particles of bench/maps.py.
constexpr Index rarest_in_tile = 8;
/// Few boxes miss some of the texture. So up to one unit of noise is added to it: half of that
/// where there are so many boxes for each score, and never less than the second.
constexpr double boxes_for_a_score = 4, least_texture = 0.3;

}  // namespace

struct ScoreSums::Corners {
  std::array<const double*, 4> at;
  double operator()(int k) const { return at[0][k] - at[1][k] - at[2][k] + at[3][k]; }
};

template <class Real>
ScoreSums::ScoreSums(HeldScores<Real>& scores)
    : held(scores.box),
      rank(std::min<int>(static_cast<int>(scores.model.rank), kernels::max_mixed_scores)),
      sharing_(scores.model.pixels.sharing),
      sums_(corner(held.right, held.bottom) + corner(held.left + 1, held.top)) {
  using kernels::Scores;
  for (long y = held.top; y < held.bottom; ++y) {
    std::vector<double> along(rank + 2);
    for (long x = held.left; x < held.right; ++x) {
      if (const kernels::Planes<Real> pixel = scores[held.place_of(x, y)];
          is_usual(scores.model, pixel)) {
        for (int k = 0; k < rank; ++k) {
          along[k] += pixel(Scores::estimate, k);
          along.back() += pixel(Scores::noise, k);
        }
        ++along[rank];
      }
      std::transform(along.begin(), along.end(), &sums_[corner(x + 1, y)],
                     &sums_[corner(x + 1, y + 1)], std::plus());
    }
  }
}

long ScoreSums::corner(long x, long y) const {
  return ((y - held.top) * (held.width() + 1) + x - held.left) * (rank + 2);
}

ScoreSums::Corners ScoreSums::over(const Box& box) const {
  return {{&sums_[corner(box.right, box.bottom)], &sums_[corner(box.left, box.bottom)],
           &sums_[corner(box.right, box.top)], &sums_[corner(box.left, box.top)]}};
}

ScoreVector ScoreSums::contrast(const Box& box) const {
  const long ring = (std::max(box.width(), box.height()) + 1) / 2;
  const Corners inner = over(box);
  const Corners outer = over(box.grown(ring, ring).within(held));
  const double count = inner(rank);
  const double around = outer(rank) - count;
  ScoreVector found = ScoreVector::Zero(rank);
  if (count < 1 || around < count / 4) return found;
  const double unit =
      std::sqrt(rank / (inner(rank + 1) * sum_widening(sharing_, box.width(), box.height())));
  const double ratio = count / around;
  for (int k = 0; k < rank; ++k) found[k] = (inner(k) - (outer(k) - inner(k)) * ratio) * unit;
  return found;
}

Texture::Texture(const ScoreSums& sums, long side) : side_(side) {
  const Box& held = sums.held;
  for (long y = held.top; y < held.bottom; y += side / 2) {
    for (long x = held.left; x < held.right; x += side / 2)
      boxes_.push_back(Box{x, y, x + side, y + side}.within(held));
  }
  contrasts_.resize(sums.rank, std::ssize(boxes_));
  for (Index i = 0; i < contrasts_.cols(); ++i) contrasts_.col(i) = sums.contrast(boxes_[i]);
  products_ = dense::product(contrasts_, contrasts_.transpose());
}

MatrixXd Texture::precision_of(const MatrixXd& products, double count) {
  const Index rank = products.rows();
  if (rank == 0) return {};
  const double prior = boxes_for_a_score * static_cast<double>(rank);
  MatrixXd covariance = products / std::max(count, 1.0);
  covariance.diagonal().array() += std::max(prior / (prior + count), least_texture);
  return dense::factorise_positive(covariance)(MatrixXd::Identity(rank, rank));
}

std::vector<Box> Texture::rarest_boxes() const {
  if (contrasts_.size() == 0) return {};
  const auto count = static_cast<double>(boxes_.size());
  const Eigen::VectorXd rarity = dense::product(precision_of(products_, count), contrasts_)
                                     .cwiseProduct(contrasts_)
                                     .colwise()
                                     .sum();
  std::vector<Index> order(boxes_.size());
  std::iota(order.begin(), order.end(), 0);
  const auto most = std::min<Index>(std::ssize(order), rarest_in_tile);
  std::ranges::partial_sort(order, order.begin() + most, std::greater(),
                            [&](Index i) { return std::pair(rarity[i], i); });
  std::vector<Box> rarest(most);
  std::transform(order.begin(), order.begin() + most, rarest.begin(),
                 [&](Index i) { return boxes_[i]; });
  return rarest;
}

MatrixXd Texture::precision_apart_from(const Box& box) const {
  const long margin = side_ / 4;
  const Box near = box.grown(margin, margin);
  MatrixXd products = products_;
  auto count = static_cast<double>(boxes_.size());
  // The boxes come by lines.
  const auto first = std::ranges::upper_bound(boxes_, near.top, {}, &Box::bottom) - boxes_.begin();
  for (Index i = first; i < contrasts_.cols() && boxes_[i].top < near.bottom; ++i) {
    if (boxes_[i].within(near).pixels() == 0) continue;
    products -= contrasts_.col(i).lazyProduct(contrasts_.col(i).transpose());
    --count;
  }
  return precision_of(products, count);
}

template ScoreSums::ScoreSums(HeldScores<float>&);
template ScoreSums::ScoreSums(HeldScores<double>&);

}  // namespace entrospec
